//! Every key, and what it sets. Those that have a flag too are in [`crate::pipeline::settings`].

use super::{
    locations::{host_and_port, web_address},
    msk, nearest,
    properties::{self, PROPERTY_PREFIX},
    settings::*,
    values::{Value, topic_name},
};
use crate::{
    alerts::AlertSettings,
    input::{Format, Mapping},
    pipeline::settings::{Setting, SettingTable},
};

macro_rules! keys {
    (|$settings:ident, $value:ident| $($key:literal => $assignment:expr,)+) => {
        const SERVICE_KEYS: &[&str] = &[$($key),+];

        pub(super) fn assign($settings: &mut Settings, key: &str, $value: &Value) -> Result<(), String> {
            match key {
                $($key => $assignment,)+
                _ => return assign_other($settings, key, $value),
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
    "kafka.replication_factor" => s.kafka.replication_factor = v.optional(Value::replicas)?,
    "kafka.msk_iam" => s.kafka.msk_iam = v.flag()?,
    "kafka.aws_region" => s.kafka.aws_region = v.optional(|v| msk::region(v.text()?))?,
    "input.topics" => s.input.topics = v.items().map(topic_name).collect::<Result<_, _>>()?,
    "input.format" => s.input.fields.format = v.choice(&[
        ("auto", Format::Auto),
        ("json", Format::Json),
        ("text", Format::Text),
        ("avro", Format::Avro),
        ("protobuf", Format::Protobuf),
    ])?,
    "input.graph" => s.input.graph = v.graph()?,
    "input.name" => s.input.name = v.optional(Value::name)?,
    "input.repartition_keys" => s.input.repartition_keys = v.flag()?,
    "input.distinct" => s.input.distinct = v.flag()?,
    "input.start" => s.input.start = v.start()?,
    "input.on_gap" => s.input.on_gap = v.choice(&[("stop", OnGap::Stop), ("continue", OnGap::Continue)])?,
    "input.allow_bad_start" => s.input.allow_bad_start = v.flag()?,
    "input.time" => s.input.fields.time = v.optional(Value::name)?,
    "input.descriptor" => s.input.fields.descriptor = v.optional(Value::file)?,
    "input.message" => s.input.fields.message = v.optional(Value::name)?,
    "output.topic" => s.output.topic = v.optional(|v| topic_name(v.text()?))?,
    "output.every" => s.output.every = v.period()?,
    "output.format" => s.output.format = v.choice(&[("json", OutputFormat::Json), ("avro", OutputFormat::Avro)])?,
    "output.nodes" => s.output.nodes = v.flag()?,
    "state.checkpoint_every" => s.state.checkpoint_every = v.period()?,
    "state.memory_per_graph" => s.state.memory_per_graph = v.size()?,
    "state.memory_per_partition" => s.state.memory_per_partition = v.size()?,
    "state.memory_total" => s.state.memory_total = v.optional(Value::size)?,
    "state.keep_names" => s.state.keep_names = v.flag()?,
    "state.expire_after" => s.state.expire_after = v.optional(Value::period)?,
    "state.accept_changes" => s.state.accept_changes = v.flag()?,
    "state.format" => s.state.format = v.optional(|v| v.choice(&[("1", StateFormat::One), ("2", StateFormat::Two)]))?,
    "window.idle" => s.window.get_or_insert_default().idle = v.period()?,
    "registry.url" => s.registry.get_or_insert_default().urls = v.items().map(web_address).collect::<Result<_, _>>()?,
    "registry.username" => s.registry.get_or_insert_default().username = v.optional(Value::secret)?,
    "registry.password" => s.registry.get_or_insert_default().password = v.optional(Value::secret)?,
    "registry.token" => s.registry.get_or_insert_default().token = v.optional(|v| v.header().and_then(|_| v.secret()))?,
    "registry.token_url" => s.registry.get_or_insert_default().token_url = v.optional(|v| web_address(v.text()?))?,
    "registry.client_id" => s.registry.get_or_insert_default().client_id = v.optional(Value::secret)?,
    "registry.client_secret" => s.registry.get_or_insert_default().client_secret = v.optional(Value::secret)?,
    "registry.scope" => s.registry.get_or_insert_default().scope = v.optional(Value::name)?,
    "registry.token_ca_file" => s.registry.get_or_insert_default().token_ca_file = v.optional(Value::file)?,
    "registry.logical_cluster" => s.registry.get_or_insert_default().logical_cluster = v.optional(|v| Ok(v.header()?.into()))?,
    "registry.identity_pool" => s.registry.get_or_insert_default().identity_pool = v.optional(|v| Ok(v.header()?.into()))?,
    "registry.ca_file" => s.registry.get_or_insert_default().ca_file = v.optional(Value::file)?,
    "registry.certificate_file" => s.registry.get_or_insert_default().certificate_file = v.optional(Value::file)?,
    "registry.key_file" => s.registry.get_or_insert_default().key_file = v.optional(Value::file)?,
    "registry.schema_wait" => s.registry.get_or_insert_default().schema_wait = v.optional(Value::duration)?,
    "http.listen" => s.http.listen = v.listen()?,
    "http.advertise" => s.http.advertise = v.optional(|v| host_and_port(v.text()?))?,
    "http.unhealthy_after" => s.http.unhealthy_after = v.period()?,
    "metrics.graphs" => s.metrics.graphs = v.graph_names(),
    "metrics.max_series" => s.metrics.max_series = v.number()?.try_into().unwrap_or(usize::MAX),
    "log.format" => s.log.format = v.choice(&[("text", LogFormat::Text), ("json", LogFormat::Json)])?,
    "log.level" => s.log.level = v.choice(&[
        ("error", tracing::Level::ERROR),
        ("warn", tracing::Level::WARN),
        ("info", tracing::Level::INFO),
        ("debug", tracing::Level::DEBUG),
        ("trace", tracing::Level::TRACE),
    ])?,
}

fn assign_other(settings: &mut Settings, key: &str, value: &Value) -> Result<(), String> {
    fn find<T: SettingTable>(key: &str) -> Option<&'static Setting<T>> {
        T::SETTINGS.iter().find(|setting| setting.key == key)
    }
    let text = || value.optional(Value::name);
    if let Some(setting) = find(key) {
        (setting.set)(&mut settings.input.fields, text()?.as_deref())
    } else if let Some(setting) = find(key) {
        (setting.set)(settings.window.get_or_insert_default(), text()?.as_deref())
    } else if let Some(setting) = find(key) {
        (setting.set)(settings.alerts.get_or_insert_default(), text()?.as_deref())
    } else if let Some(name) = key.strip_prefix(PROPERTY_PREFIX) {
        settings.kafka.properties.set(name, value.secret()?)
    } else {
        Err(unknown(key))
    }
}

pub(super) fn keys() -> impl Iterator<Item = &'static str> {
    fn keys_of<T: SettingTable>() -> impl Iterator<Item = &'static str> {
        T::SETTINGS.iter().map(|setting| setting.key)
    }
    SERVICE_KEYS
        .iter()
        .copied()
        .chain(keys_of::<Mapping>())
        .chain(keys_of::<Window>())
        .chain(keys_of::<AlertSettings>())
}

pub(super) fn is_key(key: &str) -> bool {
    keys().any(|known| known == key)
}

pub(super) fn is_table(key: &str) -> bool {
    let mut members = keys().chain([PROPERTY_PREFIX]);
    members.any(|known| known.strip_prefix(key).is_some_and(|rest| rest.starts_with('.')))
}

/// Whether the value may be a password, which is taken as it is however much it looks like a list.
pub(super) fn is_free_text(key: &str) -> bool {
    key.starts_with(PROPERTY_PREFIX)
        || matches!(key, "registry.password" | "registry.token" | "registry.client_secret")
}

fn unknown(key: &str) -> String {
    let last = |key: &'static str| key.rsplit('.').next().unwrap_or(key);
    let leaf = key.rsplit('.').next().unwrap_or(key);
    if is_table(key) {
        return format!("this is a section; set one of its keys, as in {key}.KEY=VALUE");
    }
    let property = key.strip_prefix("kafka.").unwrap_or(key);
    if properties::is_known(property) {
        return format!("there is no such setting; did you mean {PROPERTY_PREFIX}{property}?");
    }
    let close = nearest(key, keys());
    let slip = close.filter(|known| strsim::damerau_levenshtein(key, known) <= 2);
    let misplaced = keys().find(|known| last(known) == leaf);
    let cut_short = keys().find(|known| known.starts_with(key));
    match slip.or(cut_short).or(misplaced).or(close) {
        Some(known) => format!("there is no such setting; did you mean {known}?"),
        None => "there is no such setting; docs/reference/settings.md lists them all".into(),
    }
}
