//! Saved samplers among the files of `estimate` and `nodes`.

use std::{
    fs,
    path::{Path, PathBuf},
};

use anyhow::{Context, anyhow, bail};

use super::{
    console::Usage,
    paths::{first_bytes, shown, unreadable},
    sampler_args::{SamplerArgs, new_sampler},
};
use crate::{
    printable::printable,
    sampler::{Options, SAVED_SIGNATURE, Sampler, Spec},
};

pub(crate) fn is_saved(path: &Path) -> bool {
    first_bytes(path).starts_with(SAVED_SIGNATURE)
}

/// Merges the `rest` into the `first`, which settles all that the flags don't give.
pub(super) fn merge(
    first: &Path,
    rest: &[PathBuf],
    spec: Option<&Spec>,
    flags: &SamplerArgs,
) -> anyhow::Result<Sampler> {
    let mut sampler = follow_flags(load(first)?, &shown(first), spec, flags)?;
    for path in rest {
        let merged = sampler.merge(&load(path)?);
        merged.with_context(|| format!("can't merge {} and {}", shown(first), shown(path)))?;
    }
    Ok(sampler)
}

fn load(path: &Path) -> anyhow::Result<Sampler> {
    let bytes = fs::read(path).with_context(|| unreadable(path))?;
    Sampler::from_bytes(&bytes).map_err(|error| anyhow!("{}: {}", shown(path), printable(&error.to_string())))
}

fn follow_flags(
    mut saved: Sampler,
    name: &str,
    spec: Option<&Spec>,
    flags: &SamplerArgs,
) -> anyhow::Result<Sampler> {
    let (own, options) = (saved.spec(), saved.options().clone());
    if let Some(seed) = flags.seed.filter(|&seed| seed != options.seed) {
        bail!(Usage(format!(
            "{name} was saved with seed {}, and can't go on with --seed {seed}",
            options.seed
        )));
    }
    if flags.distinct && !options.distinct {
        bail!(Usage(format!("{name} was saved without --distinct, and can't go on with it")));
    }
    if let Some(spec) = spec.filter(|&spec| *spec != own) {
        if !spec.has_method_of(&own) || !own.capabilities().merges {
            bail!(Usage(format!("{name} was saved by {own}, and can't go on with --sampler {spec}")));
        }
        let mut sampler = new_sampler(spec, &Options { memory: flags.memory.or(options.memory), ..options })?;
        sampler.merge(&saved).with_context(|| format!("{name} can't go on with --sampler {spec}"))?;
        return Ok(sampler);
    }
    if let Some(memory) = flags.memory.filter(|&memory| Some(memory) != options.memory) {
        saved.resize(memory).map_err(|error| Usage(format!("{name} doesn't fit --memory: {error}")))?;
    }
    Ok(saved)
}
