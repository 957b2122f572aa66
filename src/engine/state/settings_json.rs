//! `#[serde(with = "settings_json")]`. As JSON, the stored settings can grow without a new stored version.
//!
//! A later release leaves a new setting out while it has its default. Where one is there, this release
//! refuses the state, since it would count on as if the setting were not.

use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serializer, de, ser};
use serde_json::Value;

use crate::{engine::stored_settings::StoredSettings, printable::printable};

pub(crate) fn serialize<S: Serializer>(settings: &Arc<StoredSettings>, to: S) -> Result<S::Ok, S::Error> {
    to.serialize_str(&serde_json::to_string(&**settings).map_err(ser::Error::custom)?)
}

pub(crate) fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Arc<StoredSettings>, D::Error> {
    let stored: Value = serde_json::from_str(<&str>::deserialize(from)?).map_err(de::Error::custom)?;
    let settings = StoredSettings::deserialize(&stored).map_err(de::Error::custom)?;
    let understood = serde_json::to_value(&settings).map_err(de::Error::custom)?;
    if let Some(name) = unknown(&stored, &understood) {
        return Err(de::Error::custom(format!("it has the unknown setting {}", printable(name))));
    }
    if settings.window.is_some_and(|window| !window.is_valid()) {
        return Err(de::Error::custom("an impossible window"));
    }
    if settings.alerts.is_some_and(|alerts| !alerts.is_valid()) {
        return Err(de::Error::custom("impossible settings of alerts"));
    }
    Ok(Arc::new(settings))
}

fn unknown<'a>(stored: &'a Value, understood: &Value) -> Option<&'a str> {
    stored.as_object()?.iter().find_map(|(name, value)| match understood.get(name) {
        Some(known) => unknown(value, known),
        None => Some(name.as_str()),
    })
}
