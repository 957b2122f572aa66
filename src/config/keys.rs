//! Every key, and how its value is read.

use std::{net::ToSocketAddrs, path::PathBuf, time::Duration};

use super::{nearest, settings::*, sources::Value};
use crate::{
    input::Format,
    limits::{MAX_ID_BYTES, MAX_TOPIC_NAME_BYTES},
    sampler::Spec,
    units::{parse_bytes, parse_duration},
};

pub(super) const PROPERTY_PREFIX: &str = "kafka.properties.";

macro_rules! keys {
    (|$settings:ident, $value:ident| $($key:literal => $assignment:expr,)+) => {
        pub(super) const KEYS: &[&str] = &[$($key),+];

        pub(super) fn assign($settings: &mut Settings, key: &str, $value: &Value) -> Result<(), String> {
            match key {
                $($key => $assignment,)+
                _ => match key.strip_prefix(PROPERTY_PREFIX) {
                    Some(name) => $settings.kafka.properties.set(name, $value.text()?)?,
                    None => return Err(unknown(key)),
                },
            }
            Ok(())
        }
    };
}

keys! { |s, v|
    "app" => s.app = topic_name(v.text()?)?,
    "samplers" => s.samplers = v.samplers()?,
    "seed" => s.seed = v.number()?,
    "kafka.brokers" => s.kafka.brokers = v.brokers()?,
    "input.topics" => s.input.topics = v.items().map(topic_name).collect::<Result<_, _>>()?,
    "input.format" => s.input.format = v.choice(&[
        ("auto", Format::Auto),
        ("json", Format::Json),
        ("text", Format::Text),
        ("avro", Format::Avro),
        ("protobuf", Format::Protobuf),
    ])?,
    "input.graph" => s.input.graph = v.graph()?,
    "input.name" => s.input.name = v.optional(Value::name)?,
    "input.distinct" => s.input.distinct = v.flag()?,
    "input.start" => s.input.start = v.choice(&[("earliest", Start::Earliest), ("latest", Start::Latest)])?,
    "input.on_gap" => s.input.on_gap = v.choice(&[("stop", OnGap::Stop), ("continue", OnGap::Continue)])?,
    "input.allow_bad_start" => s.input.allow_bad_start = v.flag()?,
    "input.source" => s.input.source = v.optional(Value::name)?,
    "input.target" => s.input.target = v.optional(Value::name)?,
    "input.time" => s.input.time = v.optional(Value::name)?,
    "input.edges" => s.input.edges = v.optional(Value::name)?,
    "input.descriptor" => s.input.descriptor = v.optional(Value::file)?,
    "input.message" => s.input.message = v.optional(Value::name)?,
    "output.topic" => s.output.topic = v.optional(|v| topic_name(v.text()?))?,
    "output.every" => s.output.every = v.period()?,
    "output.format" => s.output.format = v.choice(&[("json", OutputFormat::Json), ("avro", OutputFormat::Avro)])?,
    "state.checkpoint_every" => s.state.checkpoint_every = v.period()?,
    "state.memory_per_graph" => s.state.memory_per_graph = v.size()?,
    "state.memory_per_partition" => s.state.memory_per_partition = v.size()?,
    "state.memory_total" => s.state.memory_total = v.optional(Value::size)?,
    "state.keep_names" => s.state.keep_names = v.flag()?,
    "state.expire_after" => s.state.expire_after = v.optional(Value::period)?,
    "state.accept_changes" => s.state.accept_changes = v.flag()?,
    "window.size" => s.window.get_or_insert_default().size = v.period()?,
    "window.grace" => s.window.get_or_insert_default().grace = v.duration()?,
    "window.idle" => s.window.get_or_insert_default().idle = v.period()?,
    "registry.url" => s.registry.get_or_insert_default().url = web_address(v.text()?)?,
    "registry.username" => s.registry.get_or_insert_default().username = v.optional(Value::name)?,
    "registry.password" => s.registry.get_or_insert_default().password = v.optional(|v| Ok(v.text()?.into()))?,
    "registry.ca_file" => s.registry.get_or_insert_default().ca_file = v.optional(Value::file)?,
    "registry.certificate_file" => s.registry.get_or_insert_default().certificate_file = v.optional(Value::file)?,
    "registry.key_file" => s.registry.get_or_insert_default().key_file = v.optional(Value::file)?,
    "http.listen" => s.http.listen = v.listen()?,
    "log.format" => s.log.format = v.choice(&[("text", LogFormat::Text), ("json", LogFormat::Json)])?,
    "log.level" => s.log.level = v.choice(&[
        ("error", tracing::Level::ERROR),
        ("warn", tracing::Level::WARN),
        ("info", tracing::Level::INFO),
        ("debug", tracing::Level::DEBUG),
        ("trace", tracing::Level::TRACE),
    ])?,
}

pub(super) fn is_key(key: &str) -> bool {
    KEYS.contains(&key)
}

pub(super) fn is_table(key: &str) -> bool {
    let mut members = KEYS.iter().chain(&[PROPERTY_PREFIX]);
    members.any(|known| known.strip_prefix(key).is_some_and(|rest| rest.starts_with('.')))
}

/// Whether the value may be a password, which is taken as it is however much it looks like a list.
pub(super) fn is_free_text(key: &str) -> bool {
    key.starts_with(PROPERTY_PREFIX) || key == "registry.password"
}

fn unknown(key: &str) -> String {
    let last = |key: &'static str| key.rsplit('.').next().unwrap_or(key);
    let leaf = key.rsplit('.').next().unwrap_or(key);
    if is_table(key) {
        return format!("this is a section; set one of its keys, as in {key}.KEY=VALUE");
    }
    let property = key.strip_prefix("kafka.").unwrap_or(key);
    if super::properties::is_known(property) {
        return format!("there is no such setting; did you mean {PROPERTY_PREFIX}{property}?");
    }
    let close = nearest(key, KEYS.iter().copied());
    let slip = close.filter(|known| strsim::damerau_levenshtein(key, known) <= 2);
    let misplaced = KEYS.iter().copied().find(|known| last(known) == leaf);
    match slip.or(misplaced).or(close) {
        Some(known) => format!("there is no such setting; did you mean {known}?"),
        None => "there is no such setting; docs/settings.md lists them all".into(),
    }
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

/// The address is printed in errors, so it may hold no password.
pub(super) fn web_address(text: &str) -> Result<String, String> {
    let url = url::Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
    let url = url.ok_or("this must be an address that starts with http:// or https://")?;
    if !url.username().is_empty() || url.password().is_some() {
        return Err("take the name and password out of the address; they have settings of their own".into());
    }
    Ok(text.trim().to_owned())
}

impl Value {
    fn text(&self) -> Result<&str, String> {
        match self {
            Self::Text(text) => Ok(text),
            Self::List(_) => Err("this takes one value, not a list".into()),
        }
    }

    /// A list, or text with commas.
    fn items(&self) -> impl Iterator<Item = &str> {
        let texts = match self {
            Self::Text(text) => std::slice::from_ref(text),
            Self::List(items) => items,
        };
        texts.iter().flat_map(|text| text.split(',')).map(str::trim).filter(|item| !item.is_empty())
    }

    /// An empty value unsets the key, so that a flag can undo the file.
    fn optional<T>(&self, read: impl Fn(&Self) -> Result<T, String>) -> Result<Option<T>, String> {
        (!self.text()?.is_empty()).then(|| read(self)).transpose()
    }

    fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T, String> {
        let text = self.text()?;
        let found = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(text.trim()));
        found.map(|(_, choice)| *choice).ok_or_else(|| {
            let names: Vec<_> = choices.iter().map(|(name, _)| *name).collect();
            format!("{text:?} is not one of {}", names.join(", "))
        })
    }

    fn flag(&self) -> Result<bool, String> {
        self.choice(&[("true", true), ("false", false), ("1", true), ("0", false)])
    }

    fn number(&self) -> Result<u64, String> {
        let text = self.text()?;
        text.trim().parse().map_err(|_| format!("{text:?} is not a whole number from 0 to {}", u64::MAX))
    }

    fn size(&self) -> Result<usize, String> {
        parse_bytes(self.text()?)
    }

    fn duration(&self) -> Result<Duration, String> {
        let text = self.text()?;
        if text == "0" { Ok(Duration::ZERO) } else { parse_duration(text) }
    }

    fn period(&self) -> Result<Duration, String> {
        Some(self.duration()?)
            .filter(|period| !period.is_zero())
            .ok_or_else(|| "this must be at least 1ms".into())
    }

    fn name(&self) -> Result<String, String> {
        let text = self.text()?;
        (text.len() <= MAX_ID_BYTES)
            .then(|| text.to_owned())
            .ok_or(format!("this is longer than {MAX_ID_BYTES} bytes"))
    }

    fn file(&self) -> Result<PathBuf, String> {
        readable_file(self.text()?)
    }

    fn graph(&self) -> Result<GraphBy, String> {
        match self.text()? {
            "key" => Ok(GraphBy::Key),
            "topic" => Ok(GraphBy::Topic),
            field
                if field.starts_with('/') || field.starts_with("key:") || field.parse::<usize>().is_ok() =>
            {
                Ok(GraphBy::Field(self.name()?))
            }
            other => Err(format!(
                "{other:?} is not \"key\", \"key:\", \"topic\", a field such as \"/tenant\" or a column's number; \
                 for one graph with a fixed name, set input.name"
            )),
        }
    }

    /// A SPEC has commas of its own: an item like `q=0.1` belongs to the one before it.
    fn samplers(&self) -> Result<Vec<Spec>, String> {
        let mut specs: Vec<String> = Vec::new();
        for item in self.items() {
            match specs.last_mut() {
                Some(spec) if item.contains('=') && !item.contains(':') => *spec = format!("{spec},{item}"),
                _ => specs.push(item.to_owned()),
            }
        }
        specs.iter().map(|spec| spec.parse().map_err(|error| format!("{error}"))).collect()
    }

    fn brokers(&self) -> Result<String, String> {
        let brokers: Vec<_> = self.items().flat_map(str::split_whitespace).collect();
        if brokers.is_empty() {
            return Err("name at least one broker, as HOST:PORT".into());
        }
        for broker in &brokers {
            if broker.contains('@') {
                return Err("a broker's address can't hold a name or password; see docs/security.md".into());
            }
            let address = broker.split_once("://").map_or(*broker, |(_, address)| address);
            let port = address.rsplit_once(':').filter(|_| !address.ends_with(']'));
            if port.is_some_and(|(host, port)| host.is_empty() || port.parse::<u16>().is_err()) {
                return Err(format!("{broker:?} is not HOST:PORT"));
            }
        }
        Ok(brokers.join(","))
    }

    fn listen(&self) -> Result<Listen, String> {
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

/// A key pasted where its path belongs must not be echoed.
pub(super) fn readable_file(path: &str) -> Result<PathBuf, String> {
    if path.contains("-----BEGIN") {
        return Err("this takes the path of a file, not its content".into());
    }
    std::fs::File::open(path).map(|_| path.into()).map_err(|error| format!("can't read {path:?}: {error}"))
}
