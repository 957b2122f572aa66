//! The native half of the Python package: `graphtap._native`. The Python half makes its arguments and its results.

mod console;
mod errors;
mod jobs;
mod sampler;
mod source;
mod triples;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        jobs::{Call, alerts, estimate, evaluate, nodes, sample},
        sampler::Sampler,
        triples::{crawl, triples},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
