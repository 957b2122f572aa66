//! Checks that span several keys.

use super::settings::*;
use crate::{
    input::{Decoder, Format, Mapping},
    limits::{MAX_GRACE_WINDOWS, MAX_TOPIC_NAME_BYTES},
    sampler::{Deletions, Error, Sampler, Spec},
    units::{show_bytes, show_duration},
};

pub(super) fn check(settings: &Settings) -> Result<(), String> {
    settings.window.map_or(Ok(()), |it| window(it, settings.input.fields.deletions))?;
    if settings.alerts.is_some_and(|alerts| alerts.span == 0) {
        return Err("the settings of alerts need alerts.span, such as 1h".into());
    }
    changes(settings)?;
    samplers(settings)?;
    topics(settings)?;
    input(&settings.input)?;
    registry(settings)?;
    settings
        .kafka
        .properties
        .check(settings.kafka.msk_iam)
        .map_err(|problem| format!("kafka.properties: {problem}"))
}

fn samplers(settings: &Settings) -> Result<(), String> {
    let Settings { samplers, state, .. } = settings;
    if samplers.is_empty() {
        return Err("samplers is empty; the default is [\"profile\"]".into());
    }
    if let Some(spec) = repeated(samplers) {
        return Err(format!("samplers lists {spec} twice"));
    }
    if settings.output.nodes && !samplers.iter().any(Spec::has_nodes) {
        return Err(
            "output.nodes needs a sampler that can hold the whole graph: profile, priority or exact".into()
        );
    }
    // Under a smaller memory_per_partition a graph simply shrinks sooner, but it must be able to exist.
    let budgets = [
        ("state.memory_per_graph", Some(state.memory_per_graph)),
        ("state.memory_per_partition", Some(state.memory_per_partition)),
        ("state.memory_total", state.memory_total),
    ];
    for (key, budget) in budgets.into_iter().filter_map(|(key, budget)| Some((key, budget?))) {
        let mut options = settings.sampler_options();
        options.memory = Some(budget.min(state.memory_per_graph));
        for spec in samplers {
            Sampler::new(spec, &options).map_err(|error| match error {
                Error::Unsupported(_) if options.directed => format!("input.directed is set, but {error}"),
                Error::Unsupported(_) if options.window_steps.is_some() => {
                    format!("window.step is set, but {error}")
                }
                Error::Unsupported(_) => {
                    format!("input.deletions is {}, but {error}", options.deletions.name())
                }
                _ => format!("{key} = {} does not suit {spec}: {error}", show_bytes(budget)),
            })?;
        }
    }
    Ok(())
}

fn topics(settings: &Settings) -> Result<(), String> {
    let own = settings.own_topics();
    if let Some(topic) = own.iter().find(|topic| topic.len() > MAX_TOPIC_NAME_BYTES) {
        return Err(format!("app is too long: Kafka would refuse the topic {topic}"));
    }
    if let Some(topic) = repeated(&own) {
        return Err(format!("output.topic can't be {topic}, which graphtap uses for something else"));
    }
    if let Some(topic) = repeated(&settings.input.topics) {
        return Err(format!("input.topics lists {topic} twice"));
    }
    match settings.input.topics.iter().find(|topic| own.contains(topic)) {
        Some(topic) => Err(format!("input.topics can't hold {topic}, which graphtap itself writes to")),
        None => Ok(()),
    }
}

fn input(input: &Input) -> Result<(), String> {
    if input.name.is_some() && matches!(input.graph, GraphBy::Field(_)) {
        return Err(
            "input.name makes one graph, and input.graph one for each value of a field; unset one".into()
        );
    }
    if input.fields.message.is_some() && input.fields.descriptor.is_none() {
        return Err("input.message names a message in input.descriptor, which is not set".into());
    }
    if input.fields.has_idle_time_format() {
        return Err("input.time_format says how input.time is written, which is not set".into());
    }
    // Schemas are left to the commands that read records.
    let format = if input.fields.format == Format::Text { Format::Text } else { Format::Auto };
    let paths = Mapping { format, descriptor: None, message: None, ..input.mapping() };
    Decoder::new(&paths, None).map(drop).map_err(|problem| format!("input: {problem}"))
}

fn window(window: Window, deletions: Deletions) -> Result<(), String> {
    if window.size.is_zero() {
        return Err("window.step, window.grace and window.idle need window.size".into());
    }
    window.check(deletions, str::to_owned)?;
    let (key, step) = window.step.map_or(("window.size", window.size), |step| ("window.step", step));
    if window.grace > step.saturating_mul(MAX_GRACE_WINDOWS) {
        return Err(format!(
            "window.grace = {} would keep too many windows open; make it at most {MAX_GRACE_WINDOWS} times {key} = {}",
            show_duration(window.grace),
            show_duration(step)
        ));
    }
    Ok(())
}

/// What deletions, steps, direction and sides can't go with.
fn changes(settings: &Settings) -> Result<(), String> {
    let Settings { input, state, .. } = settings;
    let (deletions, slides) = (input.fields.deletions, settings.sampler_options().window_steps.is_some());
    let is_table = deletions == Deletions::Row;
    let refusal = match &input.graph {
        _ if state.format == Some(StateFormat::One) && (slides || !deletions.is_ignored()) => {
            "state.format = 1 has no place for input.deletions or window.step; unset it"
        }
        _ if state.format == Some(StateFormat::One) && (input.fields.directed || input.fields.bipartite) => {
            "state.format = 1 has no place for input.directed or input.bipartite; unset it"
        }
        _ if state.keep_names && (slides || is_table || input.fields.directed) => {
            "state.keep_names can't go with window.step, input.directed or input.deletions = row, whose samples keep only \
             the names of hubs"
        }
        _ if is_table && state.expire_after.is_some() => {
            "state.expire_after can't go with input.deletions = row, since a table that is quiet still has its rows"
        }
        GraphBy::Key if is_table && input.name.is_none() => {
            "under input.deletions = row a record's key names its row, so it can't also name the graph; set \
             input.graph=topic, or input.graph to a field of the key, such as key:/tenant"
        }
        GraphBy::Field(field) if is_table && !field.starts_with("key:") => {
            "under input.deletions = row, input.graph can't be a field of the value, since a tombstone has none; use a \
             field of the key, such as key:/tenant, or input.graph=topic"
        }
        _ => return Ok(()),
    };
    Err(refusal.to_owned())
}

fn registry(settings: &Settings) -> Result<(), String> {
    let Some(registry) = &settings.registry else {
        let input = &settings.input;
        return match input.fields.format {
            _ if settings.output.format == OutputFormat::Avro => Err("Avro output needs registry.url".into()),
            Format::Avro if input.fields.descriptor.is_none() => Err("Avro input needs registry.url".into()),
            Format::Protobuf if input.fields.descriptor.is_none() => {
                Err("Protobuf input needs registry.url or input.descriptor".into())
            }
            _ => Ok(()),
        };
    };
    if registry.urls.is_empty() {
        return Err("the registry's settings need registry.url".into());
    }
    if registry.certificate_file.is_some() != registry.key_file.is_some() {
        return Err("registry.certificate_file and registry.key_file go together; set both or neither".into());
    }
    registry_login(registry)
}

fn registry_login(registry: &Registry) -> Result<(), String> {
    let username = ("registry.username", registry.username.is_some());
    let token = ("registry.token", registry.token.is_some());
    let token_url = ("registry.token_url", registry.token_url.is_some());
    let logins: Vec<_> = [username, token, token_url].into_iter().filter(|(_, is_set)| *is_set).collect();
    if let [(first, _), (second, _), ..] = logins[..] {
        return Err(format!("{first} and {second} are two ways to log in to the registry; unset one"));
    }
    let client_id = ("registry.client_id", registry.client_id.is_some());
    let client_secret = ("registry.client_secret", registry.client_secret.is_some());
    let any_token = ("registry.token or registry.token_url", token.1 || token_url.1);
    let needs = [
        (("registry.password", registry.password.is_some()), username),
        (token_url, client_id),
        (token_url, client_secret),
        (client_id, token_url),
        (client_secret, token_url),
        (("registry.scope", registry.scope.is_some()), token_url),
        (("registry.token_ca_file", registry.token_ca_file.is_some()), token_url),
        (("registry.logical_cluster", registry.logical_cluster.is_some()), any_token),
        (("registry.identity_pool", registry.identity_pool.is_some()), any_token),
    ];
    let unmet = needs.into_iter().find(|((_, is_set), (_, is_met))| *is_set && !is_met);
    unmet.map_or(Ok(()), |((key, _), (needed, _))| Err(format!("{key} needs {needed}")))
}

fn repeated<T: PartialEq>(items: &[T]) -> Option<&T> {
    items.iter().enumerate().find(|(at, item)| items[..*at].contains(item)).map(|(_, item)| item)
}
