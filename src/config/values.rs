//! How the text of a setting is read as a size, a duration, a choice, an address and so on.

use std::{net::ToSocketAddrs, path::PathBuf, time::Duration};

use super::{GraphBy, Listen, Secret, Start, locations::readable_file};
use crate::{
    input::time,
    limits::{MAX_ID_BYTES, MAX_TOPIC_NAME_BYTES},
    pipeline::settings::parse_switch,
    sampler::Spec,
    units::{millis, parse_bytes, parse_duration, parse_period, parse_wait},
};

pub(super) enum Value {
    Text(String),
    /// Text from a file, which may change.
    File(Secret),
    List(Vec<String>),
}

/// Kafka's rule for the name of a topic.
pub(crate) fn topic_name(name: &str) -> Result<String, String> {
    let legal = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte));
    if !legal || matches!(name, "" | "." | "..") || name.len() > MAX_TOPIC_NAME_BYTES {
        return Err(format!(
            "{name:?} can't name a topic; use up to {MAX_TOPIC_NAME_BYTES} letters, digits, '.', '_' and '-'"
        ));
    }
    Ok(name.to_owned())
}

impl Value {
    pub(super) fn text(&self) -> Result<&str, String> {
        match self {
            Self::Text(text) => Ok(text),
            Self::File(content) => Ok(content.expose()),
            Self::List(_) => Err("this takes one value, not a list".into()),
        }
    }

    pub(super) fn secret(&self) -> Result<Secret, String> {
        if let Self::File(content) = self { Ok(content.clone()) } else { self.text().map(Secret::from) }
    }

    /// A list, or text with commas.
    pub(super) fn items(&self) -> impl Iterator<Item = &str> {
        let list = if let Self::List(items) = self { &items[..] } else { &[] };
        let texts = self.text().ok().into_iter().chain(list.iter().map(String::as_str));
        texts.flat_map(|text| text.split(',')).map(str::trim).filter(|item| !item.is_empty())
    }

    /// The same, but a list's items are taken as they are, since a graph's name may hold anything.
    pub(super) fn graph_names(&self) -> Vec<String> {
        if let Self::List(items) = self { items.clone() } else { self.items().map(str::to_owned).collect() }
    }

    /// An empty value unsets the key, so that a flag can undo the file.
    pub(super) fn optional<T>(&self, read: impl Fn(&Self) -> Result<T, String>) -> Result<Option<T>, String> {
        (!self.text()?.is_empty()).then(|| read(self)).transpose()
    }

    pub(super) fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T, String> {
        let text = self.text()?;
        let found = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(text.trim()));
        found.map(|(_, choice)| *choice).ok_or_else(|| {
            let names: Vec<_> = choices.iter().map(|(name, _)| *name).collect();
            format!("{text:?} is not one of {}", names.join(", "))
        })
    }

    pub(super) fn flag(&self) -> Result<bool, String> {
        parse_switch(self.text()?)
    }

    pub(super) fn number(&self) -> Result<u64, String> {
        let text = self.text()?;
        text.trim().parse().map_err(|_| format!("{text:?} is not a whole number from 0 to {}", u64::MAX))
    }

    /// Kafka's protocol has 16 bits for it.
    pub(super) fn replicas(&self) -> Result<i32, String> {
        let text = self.text()?;
        let count = text.trim().parse::<i16>().ok().filter(|count| *count > 0);
        count.map(i32::from).ok_or_else(|| format!("{text:?} is not a whole number from 1 to {}", i16::MAX))
    }

    pub(super) fn size(&self) -> Result<usize, String> {
        parse_bytes(self.text()?)
    }

    pub(super) fn duration(&self) -> Result<Duration, String> {
        parse_wait(self.text()?)
    }

    pub(super) fn period(&self) -> Result<Duration, String> {
        parse_period(self.text()?)
    }

    pub(super) fn name(&self) -> Result<String, String> {
        let text = self.text()?;
        (text.len() <= MAX_ID_BYTES)
            .then(|| text.to_owned())
            .ok_or(format!("this is longer than {MAX_ID_BYTES} bytes"))
    }

    /// One word of an HTTP header. It may be a token, so it isn't quoted.
    pub(super) fn header(&self) -> Result<&str, String> {
        let word = Some(self.text()?).filter(|text| text.bytes().all(|byte| byte.is_ascii_graphic()));
        word.ok_or_else(|| {
            "this takes ASCII without spaces or line breaks, and no word such as Bearer before it".into()
        })
    }

    pub(super) fn file(&self) -> Result<PathBuf, String> {
        readable_file(self.text()?)
    }

    pub(super) fn graph(&self) -> Result<GraphBy, String> {
        let is_in_key = |field: &str| field.strip_prefix("key:").is_some_and(|rest| !rest.is_empty());
        match self.text()? {
            "key" => Ok(GraphBy::Key),
            "topic" => Ok(GraphBy::Topic),
            field if field.starts_with('/') || is_in_key(field) || field.parse::<usize>().is_ok() => {
                Ok(GraphBy::Field(self.name()?))
            }
            other => Err(format!(
                "{other:?} is not \"key\", \"topic\", a field such as \"/tenant\" or a column's number; \
                 for one graph with a fixed name, set input.name"
            )),
        }
    }

    /// A duration counts back from now, so that all of this process's partitions begin at one time.
    pub(super) fn start(&self) -> Result<Start, String> {
        let text = self.text()?.trim();
        let back = text.strip_prefix('-').or(text.strip_suffix(" ago")).unwrap_or(text);
        let ago =
            || parse_duration(back).ok().map(|ago| jiff::Timestamp::now().as_millisecond() - millis(ago));
        // A small number, or `20260131`, would be a time in 1970, and so the same as `earliest`.
        let at =
            || time::read(text).filter(|&at| text.parse::<f64>().is_err() || time::doubt(at, "").is_none());
        let named = self.choice(&[("earliest", Start::Earliest), ("latest", Start::Latest)]);
        named.ok().or_else(|| ago().or_else(at).map(|at| Start::At(at.max(0)))).ok_or_else(|| {
            format!(
                "{text:?} is not earliest, latest, a time such as 2026-01-31T12:00:00Z, or a duration back from now \
                 such as 7d"
            )
        })
    }

    /// A SPEC has commas of its own: an item like `q=0.1` belongs to the one before it.
    pub(super) fn samplers(&self) -> Result<Vec<Spec>, String> {
        let mut specs: Vec<String> = Vec::new();
        for item in self.items() {
            match specs.last_mut() {
                Some(spec) if item.contains('=') && !item.contains(':') => *spec = format!("{spec},{item}"),
                _ => specs.push(item.to_owned()),
            }
        }
        specs.iter().map(|spec| spec.parse().map_err(|error| format!("{error}"))).collect()
    }

    pub(super) fn brokers(&self) -> Result<String, String> {
        let brokers: Vec<_> = self.items().flat_map(str::split_whitespace).collect();
        if brokers.is_empty() {
            return Err("name at least one broker, as HOST:PORT".into());
        }
        for broker in &brokers {
            if broker.contains('@') {
                return Err(
                    "a broker's address can't hold a name or password; see docs/reference/security.md".into(),
                );
            }
            let address = broker.split_once("://").map_or(*broker, |(_, address)| address);
            let port = address.rsplit_once(':').filter(|_| !address.ends_with(']'));
            if port.is_some_and(|(host, port)| host.is_empty() || port.parse::<u16>().is_err()) {
                return Err(format!("{broker:?} is not HOST:PORT"));
            }
        }
        Ok(brokers.join(","))
    }

    pub(super) fn listen(&self) -> Result<Listen, String> {
        let text = self.text()?;
        if matches!(text, "off" | "false" | "") {
            return Ok(Listen::Off);
        }
        let address =
            text.to_socket_addrs().ok().and_then(|found| found.min_by_key(|address| address.is_ipv6()));
        address
            .map(Listen::At)
            .ok_or_else(|| format!("{text:?} is not \"off\" or an address like 0.0.0.0:9464"))
    }
}
