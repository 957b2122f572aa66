//! A sampler that names its nodes as the readers do, so that single edges and frames can be mixed.

use std::borrow::Cow;

use super::{arguments::Arguments, call::Shown};
use crate::{
    graph::EstimateRecord,
    input::{Mapping, Sides, composed, sided_names},
    job,
    printable::quoted,
    sampler::{Error, Options, Sampler},
    units::show_bytes,
};

/// An empty one.
pub fn new_sampler(spec: &str, mut arguments: Arguments) -> anyhow::Result<Sampler> {
    let Mapping { deletions, directed, bipartite, .. } = arguments.table()?;
    let (keep_names, window_steps) = (arguments.switch("keep-names")?, arguments.parsed("window-steps")?);
    let options = Options {
        deletions,
        directed,
        bipartite,
        keep_names,
        window_steps,
        ..arguments.sampler()?.options()
    };
    arguments.finish()?;
    Ok(job::new_sampler(&spec.parse()?, &options)?)
}

/// Such as `Sampler of profile, holding 1 MiB`.
pub fn describe(sampler: &Sampler) -> String {
    format!("Sampler of {}, holding {}", sampler.spec(), show_bytes(sampler.bytes()))
}

/// Its record so far.
pub fn estimate_of(sampler: &Sampler) -> anyhow::Result<Shown> {
    Shown::of_estimate(&EstimateRecord::new("graph", sampler.estimate()))
}

/// Hands over the sampler, with what it calls the ends of each of these edges.
pub fn with_node_names<T>(
    sampler: &mut Sampler,
    edges: &[(&str, &str)],
    change: impl FnOnce(&mut Sampler, &[(String, String)]) -> Result<T, Error>,
) -> anyhow::Result<T> {
    let mut sides = Sides::new(sampler.options().bipartite);
    let name = |&ends: &(&str, &str)| {
        anyhow::ensure!(!ends.0.is_empty() && !ends.1.is_empty(), "an id is empty");
        let (source, target) = sides.as_mut().map_or(ends, |sides| sides.name(ends));
        Ok((composed(source).into_owned(), composed(target).into_owned()))
    };
    Ok(change(sampler, &edges.iter().map(name).collect::<Result<Vec<_>, _>>()?)?)
}

/// What the sampler calls a node.
pub fn node_name<'a>(sampler: &Sampler, id: &'a str) -> anyhow::Result<Cow<'a, str>> {
    match sided_names(id).filter(|_| sampler.options().bipartite) {
        Some([left, right]) => {
            anyhow::bail!("the graph is bipartite, so ask for {} or {}", quoted(&left), quoted(&right))
        }
        None => Ok(composed(id)),
    }
}
