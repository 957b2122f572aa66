//! The settings flags that every Kafka command takes.

use std::path::PathBuf;

use crate::{
    config::{LogFormat, Settings, Sources},
    job::Usage,
};

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Settings")]
pub(super) struct SettingsArgs {
    /// A TOML file of settings. GRAPHTAP_SECTION__KEY variables override it, and flags override both
    #[arg(long, short, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Kafka's bootstrap brokers, separated by commas [default: localhost:9092]
    #[arg(long, short, value_name = "HOST:PORT", alias = "bootstrap-server")]
    brokers: Option<String>,
    /// A topic of edges; repeat it for several
    #[arg(long, short, value_name = "TOPIC")]
    input: Vec<String>,
    /// The consumer group, and the prefix of graphtap's own topics [default: graphtap]
    #[arg(long, value_name = "NAME")]
    app: Option<String>,
    /// Any setting, such as output.every=1s or input.graph=topic; repeat it for several
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
}

impl SettingsArgs {
    /// Also starts the log, as the settings describe it.
    pub(super) fn load(&self) -> anyhow::Result<Settings> {
        let settings = Settings::load(&self.sources()?)?;
        super::logging::init(settings.log.format == LogFormat::Json, settings.log.level.into());
        Ok(settings)
    }

    fn sources(&self) -> Result<Sources, Usage> {
        let mut flags = Vec::new();
        // Split here and not by clap, whose error would quote what may be a password.
        for pair in &self.set {
            let (key, value) = pair
                .split_once('=')
                .ok_or_else(|| Usage("--set takes KEY=VALUE, as in --set output.every=1s".into()))?;
            flags.push(("--set", key.trim().to_owned(), value.to_owned()));
        }
        let input = (!self.input.is_empty()).then(|| self.input.join(","));
        let named = [
            ("--brokers", "kafka.brokers", &self.brokers),
            ("--input", "input.topics", &input),
            ("--app", "app", &self.app),
        ];
        flags.extend(
            named.into_iter().filter_map(|(flag, key, value)| Some((flag, key.to_owned(), value.clone()?))),
        );
        let environment = std::env::vars_os()
            .map(|(name, value)| (name.to_string_lossy().into_owned(), value.to_string_lossy().into_owned()));
        Ok(Sources { file: self.config.clone(), environment: environment.collect(), flags })
    }
}
