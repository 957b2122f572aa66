//! The file, the environment and the flags, flattened to dotted keys.
//!
//! No message here quotes a value, since any of them may be a secret.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
};

use config::{FileFormat, Format, ValueKind};

use super::{BadSettings, Secret, keys, properties, secret::read_text, values::Value};

/// Where settings come from. Each field overrides the one before.
#[derive(Default)]
pub(crate) struct Sources {
    /// Unset, `GRAPHTAP_CONFIG` may name it.
    pub file: Option<PathBuf>,
    pub environment: BTreeMap<String, String>,
    /// The flag as typed, the key that it sets, and the value.
    pub flags: Vec<(&'static str, String, String)>,
}

pub(super) struct Entry {
    pub value: Value,
    pub origin: String,
}

type Entries = BTreeMap<String, Entry>;

impl Sources {
    /// The value that wins for each key, with references to variables and files filled in.
    pub(super) fn entries(&self) -> Result<Entries, BadSettings> {
        let mut entries = Entries::new();
        let named = self.environment.get("GRAPHTAP_CONFIG").filter(|path| !path.is_empty()).map(Path::new);
        if let Some(path) = self.file.as_deref().or(named) {
            let origin = path.display().to_string();
            add_file(&mut entries, path, &origin)
                .map_err(|problem| BadSettings(format!("{origin}: {problem}")))?;
        }
        for (name, text) in &self.environment {
            if let Some(key) = key_of_variable(name) {
                add_text(&mut entries, &key, text, name)?;
            }
        }
        for (flag, key, text) in &self.flags {
            add_text(&mut entries, key, text, flag)?;
        }
        for (key, Entry { value, origin }) in &mut entries {
            self.fill_in(value)
                .map_err(|problem| BadSettings(format!("{key} (from {origin}): {problem}")))?;
        }
        Ok(entries)
    }

    /// Replaces a value that is `${env:NAME}` or `${file:PATH}`.
    fn fill_in(&self, value: &mut Value) -> Result<(), String> {
        let Value::Text(text) = value else { return Ok(()) };
        let reference = text.strip_prefix("${").and_then(|rest| rest.strip_suffix('}')?.split_once(':'));
        *value = match reference {
            Some(("env", name)) => Value::Text(
                self.environment.get(name).ok_or_else(|| format!("the variable {name} is not set"))?.clone(),
            ),
            Some(("file", path)) => Value::File(
                Secret::from_file(Path::new(path)).map_err(|problem| format!("{path}: {problem}"))?,
            ),
            _ => return Ok(()),
        };
        Ok(())
    }
}

fn add_file(entries: &mut Entries, path: &Path, origin: &str) -> Result<(), String> {
    parse_toml(&read_text(path)?)?
        .into_iter()
        .try_for_each(|(key, value)| flatten(entries, &key, value.kind, origin))
}

fn parse_toml(text: &str) -> Result<config::Map<String, config::Value>, String> {
    FileFormat::Toml.parse(None, text).map_err(|error| {
        // The parser quotes the faulty line behind a gutter of `|`.
        let message = error.to_string();
        let quoted =
            |line: &str| line.trim_start_matches(|c: char| c == ' ' || c.is_ascii_digit()).starts_with('|');
        message.lines().filter(|line| !quoted(line)).collect::<Vec<_>>().join(": ")
    })
}

fn flatten(entries: &mut Entries, key: &str, value: ValueKind, origin: &str) -> Result<(), String> {
    let value = match value {
        ValueKind::Table(table) if table.is_empty() && keys::is_table(key) => return Ok(()),
        ValueKind::Table(table) if !table.is_empty() => {
            let mut members = table.into_iter();
            return members.try_for_each(|(name, member)| {
                flatten(entries, &format!("{key}.{name}"), member.kind, origin)
            });
        }
        ValueKind::Table(_) => Value::List(Vec::new()),
        ValueKind::Array(items) => {
            let items: Result<_, _> = items.into_iter().map(config::Value::into_string).collect();
            Value::List(items.map_err(|_| format!("{key} must be a list of strings"))?)
        }
        scalar => Value::Text(scalar.to_string()),
    };
    entries.insert(properties::canonical(key), Entry { value, origin: origin.to_owned() });
    Ok(())
}

/// Text from a variable or a flag stands for itself, unless it is a TOML list, or a TOML table for a section.
fn add_text(entries: &mut Entries, key: &str, text: &str, origin: &str) -> Result<(), BadSettings> {
    let structured = if keys::is_table(key) { '{' } else { '[' };
    let parsed = (text.starts_with(structured) && !keys::is_free_text(key))
        .then(|| parse_toml(&format!("value = {text}")).ok()?.remove("value"))
        .flatten();
    let value = parsed.map_or_else(|| ValueKind::String(text.to_owned()), |value| value.kind);
    flatten(entries, key, value, origin).map_err(|problem| BadSettings(format!("{origin}: {problem}")))
}

/// `None` for a variable that is not ours, such as the `GRAPHTAP_PORT` that Kubernetes sets.
fn key_of_variable(name: &str) -> Option<String> {
    let name = name.strip_prefix("GRAPHTAP_")?.to_ascii_lowercase();
    let key = name.replace("__", ".");
    if let Some(property) = key.strip_prefix(properties::PROPERTY_PREFIX) {
        return Some(format!("{}{}", properties::PROPERTY_PREFIX, property.replace('_', ".")));
    }
    let ours = key.split_once('.').map_or_else(|| keys::is_key(&key), |(section, _)| keys::is_table(section));
    ours.then_some(key)
}
