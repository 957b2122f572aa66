//! A sample of a stream.

use super::{
    console::Usage,
    edge_stream::EdgeStream,
    sampler_args::{SamplerArgs, refusal},
};
use crate::{
    evaluate::{EvaluatedMethod, Sampling},
    pipeline::outgrown,
};

pub(crate) fn new_sampling(method: &EvaluatedMethod, options: SamplerArgs) -> Result<Sampling, Usage> {
    Sampling::new(method, &options.options()).map_err(|error| refusal(method, error))
}

pub(crate) fn fill(
    mut sampling: Sampling,
    method: &EvaluatedMethod,
    edges: EdgeStream,
) -> anyhow::Result<Sampling> {
    edges.for_each(|batch| {
        sampling.add_all(batch.edges.iter()).map_err(|error| match method {
            EvaluatedMethod::Streaming(spec) => anyhow::Error::new(error).context(outgrown(spec)),
            EvaluatedMethod::Offline(..) => error.into(),
        })
    })?;
    Ok(sampling)
}
