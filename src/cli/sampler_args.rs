//! The flags that `estimate`, `nodes` and `sample` pass to their samplers.

use super::failure::Usage;
use crate::{
    sampler::{Error, Options, Sampler, Spec},
    units::parse_bytes,
};

#[derive(clap::Args)]
pub(super) struct SamplerArgs {
    /// A sampler's budget [default: 16MiB; none for `exact` and for sizes given in a SPEC]
    #[arg(long, value_name = "SIZE", value_parser = parse_bytes)]
    pub memory: Option<usize>,
    /// Fixes every random choice [default: 0]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// Promise that no edge repeats, in either direction, for better accuracy
    #[arg(long)]
    pub distinct: bool,
}

impl SamplerArgs {
    pub(super) fn options(&self) -> Options {
        Options {
            memory: self.memory,
            seed: self.seed.unwrap_or(0),
            distinct: self.distinct,
            ..Options::default()
        }
    }
}

/// A budget that the sampler refuses is a mistake on the command line.
pub(super) fn new_sampler(spec: &Spec, options: &Options) -> Result<Sampler, Usage> {
    Sampler::new(spec, options).map_err(|error| match error {
        Error::Unsupported(reason) => Usage(reason),
        _ => Usage(format!("{spec}: {error}")),
    })
}
