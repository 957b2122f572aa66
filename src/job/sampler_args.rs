//! The arguments that `estimate`, `nodes` and `sample` pass to their samplers.

use super::console::Usage;
use crate::{
    sampler::{Error, Options, Sampler, Spec},
    units::parse_bytes,
};

#[derive(Clone, Copy)]
#[cfg_attr(feature = "cli", derive(clap::Args))]
pub(crate) struct SamplerArgs {
    /// A sampler's budget [default: 16MiB; none for `exact` and for sizes given in a SPEC]
    #[cfg_attr(feature = "cli", arg(long, value_name = "SIZE", value_parser = parse_bytes))]
    pub memory: Option<usize>,
    /// Fixes every random choice [default: 0]
    #[cfg_attr(feature = "cli", arg(long, value_name = "N"))]
    pub seed: Option<u64>,
    /// Promise that no edge repeats, in either direction, for better accuracy
    #[cfg_attr(feature = "cli", arg(long))]
    pub distinct: bool,
}

impl SamplerArgs {
    pub(crate) fn options(&self) -> Options {
        Options {
            memory: self.memory,
            seed: self.seed.unwrap_or(0),
            distinct: self.distinct,
            ..Options::default()
        }
    }
}

pub(crate) fn new_sampler(spec: &Spec, options: &Options) -> Result<Sampler, Usage> {
    Sampler::new(spec, options).map_err(|error| refusal(spec, error))
}

/// A budget that a method refuses is the user's mistake.
pub(super) fn refusal(method: &impl std::fmt::Display, error: Error) -> Usage {
    match error {
        Error::Unsupported(reason) => Usage(reason),
        _ => Usage(format!("{method}: {error}")),
    }
}
