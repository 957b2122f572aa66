//! The file, the environment and the flags, flattened to dotted keys.
//!
//! No message here quotes a value, since any of them may be a secret.

use std::{
    collections::BTreeMap,
    fs::File,
    io::Read,
    path::{Path, PathBuf},
};

use config::{FileFormat, Format, ValueKind};

use super::{BadSettings, keys, properties, values::Value};
use crate::limits::MAX_SETTINGS_FILE_BYTES;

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
            if let Value::Text(text) = value {
                self.fill_in(text)
                    .map_err(|problem| BadSettings(format!("{key} (from {origin}): {problem}")))?;
            }
        }
        Ok(entries)
    }

    /// Replaces a value that is `${env:NAME}` or `${file:PATH}`.
    fn fill_in(&self, text: &mut String) -> Result<(), String> {
        let reference = text.strip_prefix("${").and_then(|rest| rest.strip_suffix('}')?.split_once(':'));
        *text = match reference {
            Some(("env", name)) => {
                self.environment.get(name).ok_or_else(|| format!("the variable {name} is not set"))?.clone()
            }
            Some(("file", path)) => {
                let content = read(Path::new(path)).map_err(|problem| format!("{path}: {problem}"))?;
                content.trim_end_matches(['\r', '\n']).to_owned()
            }
            _ => return Ok(()),
        };
        Ok(())
    }
}

fn read(path: &Path) -> Result<String, String> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_SETTINGS_FILE_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| format!("can't read it: {error}"))?;
    if bytes.len() > MAX_SETTINGS_FILE_BYTES {
        return Err(format!("it is larger than {MAX_SETTINGS_FILE_BYTES} bytes"));
    }
    // Windows editors add a byte order mark, and some write UTF-16.
    match encoding_rs::UTF_8.decode(&bytes) {
        (text, _, false) => Ok(text.into_owned()),
        _ => Err("it is not UTF-8 text".into()),
    }
}

fn add_file(entries: &mut Entries, path: &Path, origin: &str) -> Result<(), String> {
    parse_toml(&read(path)?)?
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
