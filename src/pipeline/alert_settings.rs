//! The keys and flags of the alerts.

use std::str::FromStr;

use super::settings::{Setting, SettingTable};
use crate::{
    alerts::AlertSettings,
    units::{millis, parse_bytes, parse_period},
};

/// Sets a field, or gives it its default again. A value out of range is refused with `$range`.
macro_rules! set {
    ($field:ident, $parse:expr, $range:literal) => {
        |alerts, text| {
            alerts.$field = text.map_or(Ok(AlertSettings::default().$field), $parse)?;
            let alone = AlertSettings { span: AlertSettings::LEAST_SPAN, ..AlertSettings::default() };
            let is_valid = text.is_none() || AlertSettings { $field: alerts.$field, ..alone }.is_valid();
            is_valid.then_some(()).ok_or_else(|| $range.to_owned())
        }
    };
}

impl SettingTable for AlertSettings {
    const ON_REQUEST: &[&str] = &["alerts.memory_per_partition"];
    const SETTINGS: &[Setting<Self>] = &[
        Setting {
            key: "alerts.span",
            flag: "span",
            value_name: "DURATION",
            help: "How far back \"recently\" reaches, such as 1h",
            set: set!(span, |text| parse_period(text).map(millis), "give at least 1s"),
        },
        Setting {
            key: "alerts.memory",
            flag: "memory",
            value_name: "SIZE",
            help: "The budget for the span's edges, and for what is remembered of earlier ones [default: 64MiB]",
            set: set!(memory, parse_bytes, "give at least 64KiB"),
        },
        Setting {
            key: "alerts.memory_per_partition",
            flag: "memory-per-partition",
            value_name: "SIZE",
            help: "The same for all the graphs of a partition [default: 256MiB]",
            set: set!(memory_per_partition, parse_bytes, "give at least 64KiB"),
        },
        Setting {
            key: "alerts.group_size",
            flag: "group-size",
            value_name: "N",
            help: "The fewest nodes of a dense group [default: 8]",
            set: set!(group_size, number, "give a whole number from 6 to 1000"),
        },
        Setting {
            key: "alerts.group_density",
            flag: "group-density",
            value_name: "SHARE",
            help: "The least share of its pairs that must be newly joined [default: 0.65]",
            set: set!(group_density, number, "give a share from 0.5 to 1"),
        },
        Setting {
            key: "alerts.hub_degree",
            flag: "hub-degree",
            value_name: "N",
            help: "The fewest neighbours that a rising hub has in the span [default: 55]",
            set: set!(hub_degree, number, "give a whole number from 3 up"),
        },
        Setting {
            key: "alerts.hub_factor",
            flag: "hub-factor",
            value_name: "FACTOR",
            help: "How many times its usual number that must be [default: 5]",
            set: set!(hub_factor, number, "give a number from 1 to 1000000"),
        },
        Setting {
            key: "alerts.half_life",
            flag: "half-life",
            value_name: "DURATION",
            help: "In this time a node's busiest span counts half as much towards what is usual for it [default: 7d, or \
                   20 spans if that is longer]",
            set: set!(half_life, |text| parse_period(text).map(millis).map(Some), "give a duration"),
        },
    ];
}

fn number<T: FromStr>(text: &str) -> Result<T, String> {
    text.trim().parse().map_err(|_| format!("{text:?} is not a number of the right kind"))
}
