//! `graphtap run`

use std::{
    sync::Arc,
    thread,
    time::{Duration, Instant},
};

use super::{certificates, settings::SettingsArgs, signals::Signals, watch};
use crate::{
    config::{BadSettings, OutputFormat, Settings},
    engine::EngineConfig,
    http_client::Registry,
    input::{Decoder, SchemaSource},
    output::{self, Encode, OutputKind, avro},
    service::{Service, status::Status},
};

/// How long a registry that is still starting is waited for.
const REGISTRY_PATIENCE: Duration = Duration::from_secs(30);

#[derive(clap::Args)]
#[command(after_help = "Examples:
  graphtap run --brokers kafka:9092 --input edges
  graphtap run --input follows --set input.graph=topic --set window.size=1h
  graphtap run --config graphtap.toml

Start more processes with the same --app to share the partitions.")]
pub(super) struct Args {
    #[command(flatten)]
    settings: SettingsArgs,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let settings = args.settings.load()?;
    settings.require_input()?;
    let signals = Signals::catch()?;
    let sources = args.settings.clone();
    certificates::watch(&settings, move || sources.load(), signals.stopper())?;
    let engine_config = engine_config(&settings)?;
    let status = Arc::new(Status::new());
    let watch = watch::start(&settings, status.clone())?;
    // Its Kafka client could take any time to close.
    std::mem::forget(watch);
    let service = Service::connect(&settings)?;
    let (inputs, output) = (settings.input.topics.join(", "), settings.estimates_topic());
    tracing::info!("joining the group {}, to count {inputs} and publish to {output}", settings.app);
    service.run(engine_config, status, signals.defer())?;
    if !signals.has_come() {
        return Err(certificates::start_again());
    }
    tracing::info!("stopped");
    Ok(())
}

/// Refuses now what would otherwise fail only at the first record.
pub(super) fn engine_config(settings: &Settings) -> anyhow::Result<EngineConfig> {
    let registry = settings.registry.as_ref().map(Registry::new).transpose()?.map(Arc::new);
    let schemas = registry.clone().map(|registry| registry as Arc<dyn SchemaSource>);
    Decoder::new(&settings.input.mapping(), schemas.clone()).map_err(BadSettings)?;
    let encode = match (settings.output.format, registry) {
        (OutputFormat::Avro, Some(registry)) => avro(&registry, settings)?,
        _ => output::json(),
    };
    Ok(EngineConfig::new(settings, schemas, encode))
}

fn avro(registry: &Registry, settings: &Settings) -> anyhow::Result<Encode> {
    let mut ids = [0; OutputKind::ALL.len()];
    for kind in OutputKind::ALL {
        if let Some(topic) = settings.output_topic(kind) {
            ids[kind as usize] = register(registry, &topic, avro::schema(kind))?;
        }
    }
    Ok(Arc::new(move |record, out| avro::encode(record, ids[record.kind() as usize], out)))
}

fn register(registry: &Registry, topic: &str, schema: &str) -> anyhow::Result<u32> {
    let started = Instant::now();
    loop {
        match registry.register(&format!("{topic}-value"), schema) {
            Err(error) if !error.is::<BadSettings>() && started.elapsed() <= REGISTRY_PATIENCE => {
                tracing::warn!("{error:#}; trying again");
            }
            outcome => return outcome,
        }
        thread::sleep(Duration::from_secs(2));
    }
}
