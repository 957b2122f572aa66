//! The settings that mean the same for a topic and for a file.
//!
//! An entry in one of these tables gives the service its key, and the commands that read files their flag.

use std::time::Duration;

use super::window::{Overlap, Windowing};
use crate::{
    alerts::AlertSettings,
    input::{Mapping, time::TimeFormat},
    limits::{MAX_MEMBERS, MAX_WINDOW_STEPS},
    sampler::{Deletions, Error, Options, Sampler, Spec},
    units::{millis, parse_period, parse_wait, show_duration},
};

pub(crate) struct Setting<T> {
    pub key: &'static str,
    pub flag: &'static str,
    /// Or [`SWITCH`].
    pub value_name: &'static str,
    pub help: &'static str,
    /// Takes `None` for an empty value of the key, which undoes an earlier one.
    pub set: fn(&mut T, Option<&str>) -> Result<(), String>,
}

/// The `value_name` of a flag that takes no value, and sets its key to `true`.
pub(crate) const SWITCH: &str = "";

/// A group of settings that fill one struct.
pub(crate) trait SettingTable: Default + 'static {
    const SETTINGS: &[Setting<Self>];
    /// The keys whose flags only some commands can honour, and so must ask for.
    const ON_REQUEST: &[&str] = &[];
}

impl SettingTable for Mapping {
    const ON_REQUEST: &[&str] = &["input.directed"];
    const SETTINGS: &[Setting<Self>] = &[
        Setting {
            key: "input.source",
            flag: "source",
            value_name: "COLUMN",
            help: "An edge's first end: a column's name, its number from 1, or a JSON pointer",
            set: |mapping, text| set_text(&mut mapping.source, text),
        },
        Setting {
            key: "input.target",
            flag: "target",
            value_name: "COLUMN",
            help: "An edge's second end",
            set: |mapping, text| set_text(&mut mapping.target, text),
        },
        Setting {
            key: "input.edges",
            flag: "edges",
            value_name: "POINTER",
            help: "In JSON, the array that has an edge in each item",
            set: |mapping, text| set_text(&mut mapping.edges, text),
        },
        Setting {
            key: "input.members",
            flag: "members",
            value_name: "COLUMN",
            help: "A list whose items are all joined to each other: a column, several as in 2-, or a JSON pointer such as \
                   /items/*/id",
            set: |mapping, text| set_text(&mut mapping.members, text),
        },
        Setting {
            key: "input.max_members",
            flag: "max-members",
            value_name: "N",
            help: "The most members that a list may have [default: 100]",
            set: |mapping, text| {
                let most = text.map_or(Some(Mapping::USUAL_MAX_MEMBERS), |text| text.trim().parse().ok());
                let most = most.filter(|most| (2..=MAX_MEMBERS).contains(most));
                let most = most.ok_or_else(|| format!("give a whole number from 2 to {MAX_MEMBERS}"))?;
                mapping.max_members = (most != Mapping::USUAL_MAX_MEMBERS).then_some(most);
                Ok(())
            },
        },
        Setting {
            key: "input.time_format",
            flag: "time-format",
            value_name: "FORMAT",
            help: "For times that can't be guessed: a strftime pattern such as '%d/%m/%Y %H:%M', or a unit such as `days`",
            set: |mapping, text| {
                text.map(str::parse::<TimeFormat>).transpose()?;
                set_text(&mut mapping.time_format, text)
            },
        },
        Setting {
            key: "input.directed",
            flag: "directed",
            value_name: SWITCH,
            help: "Keep each edge's direction, for reciprocity, cycles, and top senders and receivers",
            set: |mapping, text| set_switch(&mut mapping.directed, text),
        },
        Setting {
            key: "input.bipartite",
            flag: "bipartite",
            value_name: SWITCH,
            help: "Sources and targets are different nodes even under one id: read them as left:ID and right:ID",
            set: |mapping, text| set_switch(&mut mapping.bipartite, text),
        },
        Setting {
            key: "input.where",
            flag: "where",
            value_name: "CONDITION",
            help: "Count only the records that pass, such as 'status == \"settled\" && amount >= 100'",
            set: |mapping, text| set_text(&mut mapping.only_where, text),
        },
        Setting {
            key: "input.deletions",
            flag: "deletions",
            value_name: "MODE",
            help: "`ignore` them, remove the `edge` that each names, or read the input as a table in which a `row` \
                   replaces the one with its key [default: ignore]",
            set: |mapping, text| {
                let modes = [Deletions::Ignore, Deletions::Edge, Deletions::Row];
                let mode = modes.into_iter().find(|mode| mode.name() == text.unwrap_or("ignore"));
                mode.map(|mode| mapping.deletions = mode).ok_or_else(|| "give ignore, edge or row".to_owned())
            },
        },
        Setting {
            key: "input.delete_when",
            flag: "delete-when",
            value_name: "CONDITION",
            help: "A condition that marks a deletion, such as 'action == \"unfollow\"'",
            set: |mapping, text| set_text(&mut mapping.delete_when, text),
        },
    ];
}

impl SettingTable for Window {
    const SETTINGS: &[Setting<Self>] = &[
        Setting {
            key: "window.size",
            flag: "window",
            value_name: "DURATION",
            help: "Estimate each window of this length, such as 1h or 7d; or with `all` and --step, the whole graph \
                   as of each step",
            set: |window, text| {
                let is_all = text.is_some_and(|text| text.eq_ignore_ascii_case("all"));
                window.size = if is_all { Window::ALL } else { parse_period(text.unwrap_or_default())? };
                Ok(())
            },
        },
        Setting {
            key: "window.step",
            flag: "step",
            value_name: "DURATION",
            help: "Let the windows slide: one ends at every multiple of this [default: their length]",
            set: |window, text| text.map(parse_period).transpose().map(|step| window.step = step),
        },
        Setting {
            key: "window.grace",
            flag: "grace",
            value_name: "DURATION",
            help: "How long a window waits for edges that come out of order [default: 1m]",
            set: |window, text| parse_wait(text.unwrap_or_default()).map(|grace| window.grace = grace),
        },
    ];
}

fn set_text(field: &mut Option<String>, text: Option<&str>) -> Result<(), String> {
    *field = text.map(str::to_owned);
    Ok(())
}

fn set_switch(field: &mut bool, text: Option<&str>) -> Result<(), String> {
    text.map_or(Ok(false), parse_switch).map(|is_on| *field = is_on)
}

pub(crate) fn parse_switch(text: &str) -> Result<bool, String> {
    match text.trim().to_ascii_lowercase().as_str() {
        "true" | "1" => Ok(true),
        "false" | "0" => Ok(false),
        _ => Err(format!("{text:?} is not one of true, false, 1, 0")),
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Window {
    pub size: Duration,
    pub step: Option<Duration>,
    pub grace: Duration,
    /// How long a partition must be quiet before the clock closes its windows.
    pub idle: Duration,
}

impl Default for Window {
    /// `size` has no default: zero stands for unset, which the checks refuse.
    fn default() -> Self {
        Self {
            size: Duration::ZERO,
            step: None,
            grace: Duration::from_secs(60),
            idle: Duration::from_secs(300),
        }
    }
}

impl Window {
    /// The size of a window that reaches back to the first record.
    pub(crate) const ALL: Duration = Duration::MAX;

    pub(crate) fn windowing(self) -> Windowing {
        let step = self.step.unwrap_or(self.size);
        let overlap = if self.size == Self::ALL { Overlap::All } else { Overlap::Sliding(millis(self.size)) };
        Windowing {
            step: millis(step),
            grace: millis(self.grace),
            overlap: (step != self.size).then_some(overlap),
        }
    }

    /// Why these windows can't be had. `name` spells a setting's key as the user would give it.
    pub(crate) fn check(self, deletions: Deletions, name: fn(&'static str) -> String) -> Result<(), String> {
        let (size, step, is_all) = (name("window.size"), name("window.step"), self.size == Self::ALL);
        match self.step {
            _ if !is_all && !deletions.is_ignored() => Err(format!(
                "{} can't go with windows of a finite size, since a deletion may be of an edge from another window; \
                 for the whole graph as of each step, make {size} `all` and give {step}",
                name("input.deletions")
            )),
            None if is_all => Err(format!("{size} is `all`, which needs {step}, such as 1d")),
            Some(length) if length > self.size => Err(format!(
                "{step} is {}, which is longer than {size}, so some edges would be in no window",
                show_duration(length)
            )),
            _ if !self.windowing().is_valid() => {
                Err(format!("a window may have at most {MAX_WINDOW_STEPS} steps; make {step} longer"))
            }
            _ => Ok(()),
        }
    }

    /// Such as `windows of 1d, every 5m`.
    pub(crate) fn describe(self) -> String {
        let size = if self.size == Self::ALL { "all time".to_owned() } else { show_duration(self.size) };
        let step = self.step.map(|step| format!(", every {}", show_duration(step)));
        format!("windows of {size}{}", step.unwrap_or_default())
    }
}

/// The flag for a setting of these tables.
pub(crate) fn flag(key: &'static str) -> String {
    fn find<T: SettingTable>(key: &str) -> Option<&'static str> {
        T::SETTINGS.iter().find(|setting| setting.key == key).map(|setting| setting.flag)
    }
    format!("--{}", find::<Mapping>(key).or(find::<Window>(key)).unwrap_or(key))
}

/// What it takes to count graphs, wherever their edges come from.
#[derive(Clone)]
pub(crate) struct CountSettings {
    pub samplers: Vec<Spec>,
    pub options: Options,
    /// For all the graphs together.
    pub memory_limit: usize,
    pub windowing: Option<Windowing>,
    /// The SPEC `profile` means the method `priority`, as it does to release 0.1.
    pub profile_is_priority: bool,
    /// A condition may turn records away.
    pub filters: bool,
    pub alerts: Option<AlertSettings>,
    /// Node records are published for as long as a graph is exact.
    pub publishes_nodes: bool,
}

impl CountSettings {
    /// For a file, whose memory only the samplers' budgets limit.
    pub(crate) fn unlimited(
        samplers: Vec<Spec>,
        options: Options,
        windowing: Option<Windowing>,
        filters: bool,
    ) -> Self {
        Self {
            samplers,
            options,
            memory_limit: usize::MAX,
            windowing,
            profile_is_priority: false,
            filters,
            alerts: None,
            publishes_nodes: false,
        }
    }

    pub(super) fn new_sampler(&self, index: usize) -> Result<Sampler, Error> {
        let new = if self.profile_is_priority { Sampler::with_priority_for_profile } else { Sampler::new };
        let mut sampler = new(&self.samplers[index], &self.options)?;
        // Only a file's samplers have no budget.
        if self.options.memory.is_none() {
            sampler.expect_one_read();
        }
        // A file without windows is one graph, which is read at its end.
        if self.memory_limit == usize::MAX && self.windowing.is_none() && self.samplers.len() == 1 {
            sampler.allow_backlog();
        }
        Ok(sampler)
    }

    /// The windows, if they overlap. A graph then has one state for all of them.
    #[inline]
    pub(super) fn overlapping(&self) -> Option<Windowing> {
        self.windowing.filter(|windowing| windowing.overlap.is_some())
    }

    /// Whether nodes can leave a graph that goes on.
    pub(crate) fn loses_nodes(&self) -> bool {
        self.windowing.is_some_and(|windowing| !windowing.is_all()) || !self.options.deletions.is_ignored()
    }

    /// The most that a sampler may take.
    #[inline]
    pub(super) fn budget(&self) -> usize {
        self.options.memory.unwrap_or(usize::MAX)
    }
}
