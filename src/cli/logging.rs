//! Log lines on standard error, for people or as JSON. No place in the code can flood them.

use std::{
    collections::HashMap,
    fmt::{self, Write as _},
    io::{self, Write as _},
    sync::Mutex,
    time::{Duration, Instant},
};

use serde_json::Value;
use tracing::{
    Event, Level, Subscriber,
    callsite::Identifier,
    field::{Field, Visit},
};
use tracing_subscriber::{
    Layer,
    filter::{LevelFilter, Targets},
    layer::{Context, SubscriberExt},
    util::SubscriberInitExt,
};

use crate::{
    limits::{LOG_BURST, LOG_REFILL, MAX_LOG_FIELD_CHARS},
    lock::lock,
};

/// Starts logging. Libraries are heard only from warnings up, unless the level asks for detail.
pub(super) fn init(json: bool, level: LevelFilter) {
    let libraries = if level > LevelFilter::INFO { level } else { level.min(LevelFilter::WARN) };
    let targets = Targets::new().with_target(env!("CARGO_CRATE_NAME"), level).with_default(libraries);
    // Its traces are the bytes of each HTTP request, passwords and tokens included.
    let targets = targets.with_target("ureq_proto", libraries.min(LevelFilter::DEBUG));
    // A closed standard error is no reason to stop the service.
    let lines = Lines::new(json, |line: &str| drop(io::stderr().write_all(line.as_bytes())));
    let _ = tracing_subscriber::registry().with(lines).with(targets).try_init();
}

struct Lines<W> {
    json: bool,
    write: W,
    allowances: Mutex<HashMap<Identifier, Allowance>>,
}

impl<W> Lines<W> {
    fn new(json: bool, write: W) -> Self {
        Self { json, write, allowances: Mutex::default() }
    }
}

impl<S: Subscriber, W: Fn(&str) + 'static> Layer<S> for Lines<W> {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let level = *event.metadata().level();
        let mut suppressed = 0;
        if level <= Level::INFO {
            // Ordinary events come in bursts of one a partition.
            let scale = if level == Level::INFO { 10 } else { 1 };
            let mut allowances = lock(&self.allowances);
            let allowance = allowances.entry(event.metadata().callsite()).or_default();
            let Some(count) = allowance.take(Instant::now(), LOG_BURST * scale, LOG_REFILL / scale) else {
                return;
            };
            suppressed = count;
        }
        let mut fields = Fields::default();
        event.record(&mut fields);
        if suppressed > 0 {
            fields.named.push(("suppressed", suppressed.into()));
        }
        let time = format!("{:.3}", jiff::Timestamp::now());
        let line = if self.json { fields.json(&time, level) } else { fields.text(&time, level) };
        (self.write)(&(escape(&line) + "\n"));
    }
}

/// One call site's leaky bucket.
#[derive(Default)]
struct Allowance {
    /// When the bucket will be empty again.
    drained: Option<Instant>,
    suppressed: u64,
}

impl Allowance {
    /// If a line may go out now, how many were held back since the last.
    fn take(&mut self, now: Instant, burst: u32, refill: Duration) -> Option<u64> {
        let drained = self.drained.map_or(now, |drained| drained.max(now)) + refill;
        if drained - now > refill * burst {
            self.suppressed += 1;
            return None;
        }
        self.drained = Some(drained);
        Some(std::mem::take(&mut self.suppressed))
    }
}

#[derive(Default)]
struct Fields {
    message: String,
    named: Vec<(&'static str, Value)>,
}

impl Fields {
    fn text(&self, time: &str, level: Level) -> String {
        let mut line = format!("{time} {level:>5} {}", self.message);
        for (name, value) in &self.named {
            let is_word = |text: &str| !text.is_empty() && !text.contains([' ', '"', '=']);
            let _ = match value {
                Value::String(text) if is_word(text) => write!(line, " {name}={text}"),
                _ => write!(line, " {name}={value}"),
            };
        }
        line
    }

    fn json(&self, time: &str, level: Level) -> String {
        let message = Value::from(self.message.as_str());
        let mut line = format!(r#"{{"timestamp":"{time}","level":"{level}","message":{message}"#);
        for (name, value) in &self.named {
            let _ = write!(line, ",{}:{value}", Value::from(*name));
        }
        line + "}"
    }
}

impl Visit for Fields {
    fn record_str(&mut self, field: &Field, value: &str) {
        let text = match value.char_indices().nth(MAX_LOG_FIELD_CHARS) {
            Some((end, _)) => format!("{}…", &value[..end]),
            None => value.to_owned(),
        };
        match field.name() {
            "message" => self.message = text,
            // Where a line of the `log` crate came from.
            name if name.starts_with("log.") => {}
            name => self.named.push((name, text.into())),
        }
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        self.record_str(field, &format!("{value:?}"));
    }

    fn record_i64(&mut self, field: &Field, value: i64) {
        self.named.push((field.name(), value.into()));
    }

    fn record_u64(&mut self, field: &Field, value: u64) {
        if field.name() != "log.line" {
            self.named.push((field.name(), value.into()));
        }
    }

    fn record_f64(&mut self, field: &Field, value: f64) {
        self.named.push((field.name(), value.into()));
    }

    fn record_bool(&mut self, field: &Field, value: bool) {
        self.named.push((field.name(), value.into()));
    }
}

/// Spells out, as JSON would, whatever could start a line, steer a terminal or reorder text.
fn escape(line: &str) -> String {
    let mut escaped = String::with_capacity(line.len() + 1);
    for c in line.chars() {
        match c {
            '\n' => escaped.push_str("\\n"),
            _ if c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}') => {
                let _ = write!(escaped, "\\u{:04x}", u32::from(c));
            }
            _ => escaped.push(c),
        }
    }
    escaped
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use super::*;

    const ODD: &str = "a\nb \u{1b}[2J\u{9b}\u{202e}\"";

    fn logged(json: bool, log: impl FnOnce()) -> Vec<String> {
        let (sender, lines) = mpsc::channel();
        let layer = Lines::new(json, move |line: &str| sender.send(line.to_owned()).unwrap());
        tracing::subscriber::with_default(tracing_subscriber::registry().with(layer), log);
        lines.try_iter().collect()
    }

    #[test]
    fn a_users_text_stays_on_its_line_and_cannot_steer_a_terminal() {
        let lines = logged(false, || tracing::warn!(topic = "edges", partition = 3, key = ODD, "bad {ODD}"));
        let expected = r#" WARN bad a\nb \u001b[2J\u009b\u202e" topic=edges partition=3 key="a\nb \u001b[2J\u009b\u202e\"""#;
        assert_eq!(lines[0].split_once("Z ").unwrap().1, format!("{expected}\n"));
    }

    #[test]
    fn json_lines_keep_their_fields_and_types() {
        let lines = logged(true, || tracing::info!(partition = 3, key = ODD, "restored"));
        let line: Value = serde_json::from_str(&lines[0]).unwrap();
        assert_eq!((&line["level"], &line["message"]), (&"INFO".into(), &"restored".into()));
        assert_eq!((&line["partition"], &line["key"]), (&3.into(), &ODD.into()));
    }

    #[test]
    fn a_flood_from_one_place_does_not_silence_another() {
        let lines = logged(false, || {
            (0..1000).for_each(|_| tracing::warn!("again"));
            tracing::warn!("once");
        });
        assert!((LOG_BURST as usize..100).contains(&lines.len()), "{}", lines.len());
        assert!(lines.last().unwrap().ends_with("once\n"));
    }

    #[test]
    fn the_next_line_counts_those_held_back() {
        let (start, refill) = (Instant::now(), Duration::from_secs(10));
        let mut allowance = Allowance::default();
        let taken = [0, 0, 0, 9, 10, 11].map(|at| allowance.take(start + Duration::from_secs(at), 2, refill));
        assert_eq!(taken, [Some(0), Some(0), None, None, Some(2), None]);
    }
}
