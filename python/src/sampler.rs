//! A sampler that takes its edges as they come.

use graphtap::{
    Interval,
    binding::{self, Arguments},
};
use pyo3::{exceptions::PyValueError, prelude::*, pybacked::PyBackedStr};

use crate::{
    errors::exception,
    jobs::{Call, Record, record},
};

#[pyclass(module = "graphtap._native")]
pub struct Sampler(graphtap::Sampler);

/// An interval's value, low, high and standard error.
type Figure = [f64; 4];

fn figure(interval: Interval) -> Figure {
    [interval.value, interval.low, interval.high, interval.std_error]
}

#[pymethods]
impl Sampler {
    #[new]
    fn new(py: Python, spec: &str, arguments: Vec<(String, String)>) -> PyResult<Self> {
        binding::new_sampler(spec, Arguments(arguments)).map(Self).map_err(|error| exception(py, error))
    }

    #[staticmethod]
    fn from_bytes(py: Python, bytes: &[u8]) -> PyResult<Self> {
        detached(py, || graphtap::Sampler::from_bytes(bytes)).map(Self)
    }

    fn __repr__(&self) -> String {
        binding::describe(&self.0)
    }

    fn to_bytes(&self, py: Python) -> Vec<u8> {
        py.detach(|| self.0.to_bytes())
    }

    fn change(&mut self, py: Python, source: &str, target: &str, removes: bool) -> PyResult<()> {
        let change = if removes { graphtap::Sampler::remove } else { graphtap::Sampler::add };
        binding::with_node_names(&mut self.0, &[(source, target)], |sampler, edges| {
            edges.iter().try_for_each(|(source, target)| change(sampler, source, target))
        })
        .map_err(|error| exception(py, error))
    }

    fn change_many(&mut self, py: Python, call: &Call, removes: bool) -> PyResult<()> {
        call.run(py, |call, _| call.apply(&mut self.0, removes))
    }

    fn set_row(&mut self, py: Python, key: &str, edges: Vec<(PyBackedStr, PyBackedStr)>) -> PyResult<()> {
        let edges: Vec<_> = edges.iter().map(|(source, target)| (&**source, &**target)).collect();
        binding::with_node_names(&mut self.0, &edges, |sampler, edges| {
            sampler.set_row(key, edges.iter().map(|(source, target)| (&**source, &**target)))
        })
        .map_err(|error| exception(py, error))
    }

    fn advance(&mut self, py: Python) -> PyResult<()> {
        detached(py, || self.0.advance())
    }

    fn merge(&mut self, py: Python, other: &Self) -> PyResult<()> {
        detached(py, || self.0.merge(&other.0))
    }

    fn estimate(&self, py: Python) -> PyResult<Record> {
        detached(py, || binding::estimate_of(&self.0)).map(record)
    }

    fn node(&self, py: Python, id: &str) -> PyResult<(String, bool, [Option<Figure>; 5])> {
        let node = detached(py, || anyhow::Ok(self.0.node(&binding::node_name(&self.0, id)?)?))?;
        let figures =
            [Some(node.degree), Some(node.triangles), node.clustering, node.in_degree, node.out_degree];
        Ok((node.node, node.exact, figures.map(|it| it.map(figure))))
    }

    /// Over the subgraphs of so many edges: edges, wedges or triangles.
    fn sum(&self, edges: usize, value: &Bound<PyAny>) -> PyResult<Figure> {
        let unfit = || PyValueError::new_err("only gsh and gsh-t give sums, and only with keep_names=True");
        let (sample, mut raised) = (self.0.weighted_sample().ok_or_else(unfit)?, None);
        let mut of = |nodes: &[&str]| {
            let call = || value.call1(pyo3::types::PyTuple::new(value.py(), nodes)?)?.extract::<f64>();
            if raised.is_some() { 0.0 } else { call().map_err(|error| raised = Some(error)).unwrap_or(0.0) }
        };
        let sum = match edges {
            1 => sample.sum_edges(|nodes| of(&nodes)),
            2 => sample.sum_wedges(|nodes| of(&nodes)),
            _ => sample.sum_triangles(|nodes| of(&nodes)),
        };
        raised.map_or(Ok(figure(sum)), Err)
    }
}

fn detached<T: Send, E: Into<anyhow::Error> + Send>(
    py: Python,
    work: impl FnOnce() -> Result<T, E> + Send,
) -> PyResult<T> {
    py.detach(work).map_err(|error| exception(py, error))
}
