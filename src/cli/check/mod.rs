//! `graphtap check`

mod columns;
mod conditions;
mod deletions;
mod ends;
mod input;
mod keys;
mod pairs;
mod reading;
mod records;
mod report;
mod sample;
mod table;
mod times;

use std::sync::Arc;

use anyhow::anyhow;

use self::{input::InputTopic, reading::Reader, report::Report};
use super::settings::SettingsArgs;
use crate::{
    config::{self, BadSettings, Settings, StateFormat},
    engine::EngineConfig,
    http_client::Registry,
    input::{Decoder, SchemaSource},
    kafka::{
        cluster::{AclOperation, Cluster, Creation, OwnTopic, Purpose},
        producer::TopicProducer,
    },
    output,
    service::{DryRun, dry_run},
    show::table::counted,
    units::show_bytes,
};

#[derive(clap::Args)]
#[command(after_help = "It creates no topic, writes no record, joins no group and moves no offset.
It exits with 78 if a setting, a topic, a right or the stored state must change, and with 1 if the cluster can't be reached.

Examples:
  graphtap check --config graphtap.toml
  graphtap check --input payments --set input.source=/payer --set input.target=/payee")]
pub(super) struct Args {
    /// Print one JSON object, with `ok` and the `findings`
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    settings: SettingsArgs,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let mut report = Report::new(args.json);
    let outcome = args.settings.load().and_then(|settings| examine(&settings, &mut report));
    report.finish(outcome)
}

fn examine(settings: &Settings, report: &mut Report) -> anyhow::Result<()> {
    settings.require_input()?;
    let registry = settings.registry.as_ref().map(Registry::new).transpose()?.map(Arc::new);
    let schemas = registry.clone().map(|registry| registry as Arc<dyn SchemaSource>);
    Decoder::new(&settings.input.mapping(), schemas.clone()).map_err(BadSettings)?;
    report.ok("settings", &summary(settings));
    report.turn_to("cluster");
    let cluster = Cluster::connect(settings)?;
    report.ok("cluster", &connection(settings));
    if let Some((registry, given)) = registry.zip(settings.registry.as_ref()) {
        report.turn_to("registry");
        let (urls, troubles) = registry.check()?;
        report.ok("registry", &format!("connected to {}{}", urls.join(", "), login(given)));
        for trouble in troubles {
            let harm = "until it answers, a record whose schema the others lack holds up its partition";
            report.warn("registry", &format!("{trouble}\n{harm}"));
        }
    }

    let mut inputs = Vec::new();
    for topic in &settings.input.topics {
        let Some(input) =
            report.unless_failed("input", InputTopic::find(&cluster, topic, settings.input.start))?
        else {
            continue;
        };
        report.ok("input", &input.size());
        inputs.push(input);
    }
    // Their sizes follow from the input, whose faults are in the report already.
    for own in cluster.own_topics(settings).unwrap_or_default() {
        let Some((text, risks)) = report.unless_failed("topic", own_topic(&cluster, &own))? else { continue };
        report.ok("topic", &text);
        risks.iter().for_each(|risk| report.warn("topic", risk));
    }
    report.outcome("group", group(&cluster, &settings.app))?;
    let writer = TopicProducer::transactional(settings, &settings.state_topic(), "check", &[]);
    report.outcome("transactions", writer.map(|_| format!("allowed under the ids {}-*", settings.app)))?;
    // Reading the state needs the topics and rights above.
    let stored = if report.has_failed() {
        DryRun::default()
    } else {
        state(report, settings, &cluster, &EngineConfig::new(settings, schemas.clone(), output::json()))?
    };
    // The records come last, since the state's format decides how they are read.
    let reads_as_v1 = stored.could_upgrade || settings.state.format == Some(StateFormat::One);
    let reader = Reader::new(settings, schemas, reads_as_v1);
    for input in inputs {
        let tried = input.try_records(report, &reader, stored.partitions == 0);
        report.unless_failed("records", tried)?;
    }
    keys::advise_on_growth(report, settings, stored.partitions == 0);
    Ok(())
}

fn state(
    report: &mut Report,
    settings: &Settings,
    cluster: &Cluster,
    engine_config: &EngineConfig,
) -> anyhow::Result<DryRun> {
    let Some(found) = report.unless_failed("state", dry_run(settings, cluster, engine_config))? else {
        return Ok(DryRun::default());
    };
    let (graphs, memory) = (counted(found.graphs, "graph"), show_bytes(found.memory_bytes));
    let held = format!(
        "the checkpoints of {} hold {graphs}, taking {memory}",
        counted(found.partitions, "partition")
    );
    report
        .ok("state", &if found.partitions == 0 { "none yet".to_owned() } else { format!("it fits; {held}") });
    found.notices.iter().for_each(|notice| report.warn("state", notice));
    Ok(found)
}

fn summary(settings: &Settings) -> String {
    let samplers: Vec<_> = settings.samplers.iter().map(ToString::to_string).collect();
    let windows = settings.window.map(|window| format!(", {}", window.describe()));
    format!(
        "app {}, {} in {} a graph{}{}",
        settings.app,
        samplers.join(" and "),
        show_bytes(settings.state.memory_per_graph),
        windows.unwrap_or_default(),
        settings.alerts.map(|alerts| format!(", alerts within {}", alerts.show_span())).unwrap_or_default()
    )
}

fn connection(settings: &Settings) -> String {
    let properties = &settings.kafka.properties;
    let protocol = properties.get("security.protocol").unwrap_or("plaintext");
    let region = settings.kafka.aws_region.as_ref().filter(|_| settings.kafka.msk_iam);
    let mechanism = region.map(|region| format!(" with IAM in {region}"));
    let mechanism =
        mechanism.or_else(|| properties.get("sasl.mechanism").map(|name| format!(" with {name}")));
    format!("connected to {} by {protocol}{}", settings.kafka.brokers, mechanism.unwrap_or_default())
}

fn login(registry: &config::Registry) -> &'static str {
    match (&registry.token_url, &registry.token) {
        (Some(_), _) => " with OAuth",
        (_, Some(_)) => " with a token",
        _ => "",
    }
}

/// What there is to say of it, and any warnings.
fn own_topic(cluster: &Cluster, own: &OwnTopic) -> anyhow::Result<(String, Vec<String>)> {
    let name = &own.name;
    let Some(found) = cluster.inspect(name)? else {
        let replicas = match cluster.create(own, true)? {
            Creation::Made(replicas) => replicas,
            Creation::Existed => None,
        };
        let risks = replicas.and_then(|replicas| own.shortfall(replicas)).into_iter().collect();
        return Ok((format!("{name}: `run` will create it, with {}", size(own.partitions, replicas)), risks));
    };
    let risks = cluster.verify(own, &found)?;
    if !found.has_leaders {
        return Err(anyhow!("a partition of {name} has no leader\nremedy: check that all brokers are up"));
    }
    let is_hidden = matches!(own.purpose, Purpose::Estimates | Purpose::Alerts)
        && found.rights.require(&[AclOperation::Read], name).is_err();
    let note = if is_hidden { "; without Read on it, the live page can't show it" } else { "" };
    Ok((format!("{name}: fit, with {}{note}", size(found.partitions, Some(found.replicas))), risks))
}

fn size(partitions: i32, replicas: Option<i32>) -> String {
    let replicas = replicas.map(|count| format!(" and {}", counted(count as u64, "replica")));
    format!("{}{}", counted(partitions as u64, "partition"), replicas.unwrap_or_default())
}

fn group(cluster: &Cluster, app: &str) -> anyhow::Result<String> {
    let group = cluster.group(app)?;
    group.rights.require(&[AclOperation::Read], &format!("the group {app}"))?;
    Ok(match (group.members.len(), cluster.committed(app)?.len()) {
        (0, 0) => format!("{app}: new"),
        (members, offsets) => {
            format!(
                "{app}: {}, with offsets in {}",
                counted(members as u64, "member"),
                counted(offsets as u64, "partition")
            )
        }
    })
}
