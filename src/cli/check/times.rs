//! Whether a sample's edges would get their windows, and reach the alerts.

use std::time::Duration;

use super::{
    reading::{Reader, Reading},
    report::{Report, pasteable},
};
use crate::{
    alerts::AlertSettings,
    config::Window,
    input::{readings::is_nearly_all, time::doubt},
    pipeline::window::{EventTime, WindowAssigner, WindowEvent},
    units::{rounded_up, show_duration},
};

#[derive(Default)]
struct Outcome {
    /// Records, here and below.
    untimed: usize,
    late: usize,
    refused: usize,
    /// The first that was refused, and why.
    refusal: Option<String>,
    /// How far the latest of the late ones was behind event time, in milliseconds.
    lag: u64,
}

/// Warns of times that are read, but perhaps not as they are meant, or not for long.
pub(super) fn check_spelling(report: &mut Report, reader: &Reader, reading: &Reading) {
    let times = reading.records.iter().filter_map(|read| read.changes.times.first());
    let doubts: Vec<_> = times.map(|&time| doubt(time, "input.time_format")).collect();
    if let Some(pattern) = &reading.lucky_time_pattern {
        let text = format!(
            "the dates begin with the day or the month, so those of a month's first twelve days have two meanings, and \
             would go to {}\nremedy: use\n{}",
            reader.settings.dead_letter_topic(),
            pasteable(&[("input.time_format", pattern)])
        );
        report.warn("times", &text);
    } else if reader.mapping.time_format.is_none()
        && is_nearly_all(doubts.iter().flatten().count(), doubts.len())
    {
        doubts.iter().flatten().take(1).for_each(|doubt| report.warn("times", doubt));
    }
}

/// Returns whether all would.
pub(super) fn check(report: &mut Report, reader: &Reader, window: Window, reading: &Reading) -> bool {
    let (sample, dead_letters) = (reading.sample, reader.settings.dead_letter_topic());
    let Outcome { untimed, late, refused, refusal, lag } = assign(window, reading);
    let none_counts = untimed + refused == reading.with_edges().count();
    report_untimed(report, reader, reading, untimed, none_counts);
    if let Some(refusal) = refusal {
        let text = format!(
            "{} can have no window, and would go to {dead_letters}\n{refusal}\n\
             remedy: check input.time, and the producer's clock",
            sample.part(refused)
        );
        report.fail_if(none_counts, "times", &text);
    }
    // The window of all time takes a late edge in at its next step.
    let loses_late = late > 0 && reader.has_finite_windows();
    if loses_late {
        let step = show_duration(window.step.unwrap_or(window.size));
        let text = format!(
            "{} would be late, and miss windows that have closed: they are out of time order by up to {}, and window.grace is {}\n\
             remedy: raise window.grace. A table's snapshot comes in the order of its keys; to count all its rows, as \
             the whole graph at each step, use\n{}",
            sample.part(late),
            show_duration(rounded_up(lag)),
            show_duration(window.grace),
            pasteable(&[("window.size", "all"), ("window.step", &step)])
        );
        report.warn("times", &text);
    }
    untimed + refused == 0 && !loses_late
}

fn report_untimed(
    report: &mut Report,
    reader: &Reader,
    reading: &Reading,
    untimed: usize,
    none_counts: bool,
) {
    if untimed > 0 {
        let text = format!(
            "{} have no timestamp to give them a {}, and would go to {}\n\
             remedy: set input.time to a field, or give the topic message.timestamp.type=LogAppendTime",
            reading.sample.part(untimed),
            if reader.settings.window.is_some() { "window" } else { "place in the span" },
            reader.settings.dead_letter_topic()
        );
        report.fail_if(none_counts, "times", &text);
    }
}

/// Warns of edges that the alerts would leave out. A span takes late edges as a window with so much grace does.
pub(super) fn check_for_alerts(
    report: &mut Report,
    reader: &Reader,
    alerts: &AlertSettings,
    reading: &Reading,
) {
    let [size, grace] =
        [alerts.step(), alerts.span].map(|millis| Duration::from_millis(millis.unsigned_abs()));
    let Outcome { untimed, late, lag, .. } = assign(Window { size, grace, ..Window::default() }, reading);
    if reader.settings.window.is_none() {
        report_untimed(report, reader, reading, untimed, untimed == reading.with_edges().count());
    }
    if late > 0 {
        let text = format!(
            "{} are out of time order by up to {}, and alerts leave out an edge that is more than alerts.span = {} \
             behind the others of its graph\nremedy: write the records in time order, or raise alerts.span",
            reading.sample.part(late),
            show_duration(rounded_up(lag)),
            alerts.show_span()
        );
        report.warn("times", &text);
    }
}

/// As the service does it, where each partition has its own event time.
fn assign(window: Window, reading: &Reading) -> Outcome {
    let (mut outcome, now) = (Outcome::default(), jiff::Timestamp::now().as_millisecond());
    for partition in reading.records.chunk_by(|a, b| a.sampled.partition == b.sampled.partition) {
        let mut windows = WindowAssigner::new(Some(window.windowing()), EventTime::default());
        for read in partition.iter().filter(|read| read.has_edges()) {
            let (mut changes, timestamp) = (read.changes.clone(), read.sampled.timestamp);
            if changes.times.is_empty() {
                let Some(timestamp) = timestamp else {
                    outcome.untimed += 1;
                    continue;
                };
                changes.set_time(timestamp);
            }
            if let Err(why) = windows.assign_record(&changes, timestamp, Some(now), Ok(())) {
                outcome.refused += 1;
                outcome.refusal.get_or_insert_with(|| format!("at {}: {why}", read.sampled.place()));
            }
            let late = windows.assigned().events.iter().filter_map(|event| match event {
                WindowEvent::Late(index) => Some(changes.times[*index]),
                _ => None,
            });
            if let Some((time, reached)) = late.min().zip(windows.time.watermark.time()) {
                outcome.late += 1;
                outcome.lag = outcome.lag.max(reached.abs_diff(time));
            }
        }
    }
    outcome
}
