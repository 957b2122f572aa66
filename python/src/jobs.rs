//! The jobs that read all their input, with the GIL released.

use std::rc::Rc;

use graphtap::binding::{self, Arguments, NodeColumns, SampleColumns, Shown};
use pyo3::{prelude::*, types::PyBytes};

use crate::{console::PythonConsole, errors::exception, source::source};

/// A job's data, its arguments as flags and text, and its console.
#[pyclass(frozen, module = "graphtap._native")]
pub struct Call {
    data: Py<PyAny>,
    arguments: Vec<(String, String)>,
    console: Py<PyAny>,
}

#[pymethods]
impl Call {
    #[new]
    fn new(data: Py<PyAny>, arguments: Vec<(String, String)>, console: Py<PyAny>) -> Self {
        Self { data, arguments, console }
    }
}

impl Call {
    pub fn run<T: Send>(
        &self,
        py: Python,
        job: impl FnOnce(binding::Call, &PythonConsole) -> anyhow::Result<T> + Send,
    ) -> PyResult<T> {
        detached(py, &self.console, |console| {
            let source = Python::attach(|py| source(self.data.bind(py)))?;
            let arguments = Arguments(self.arguments.clone());
            job(binding::Call { source, arguments, console: console.clone() }, console)
        })
    }
}

pub fn detached<T: Send>(
    py: Python,
    console: &Py<PyAny>,
    work: impl FnOnce(&Rc<PythonConsole>) -> anyhow::Result<T> + Send,
) -> PyResult<T> {
    let console = console.clone_ref(py);
    let outcome = py.detach(|| {
        let console = Rc::new(PythonConsole::new(console));
        let outcome = work(&console);
        console.raised()?;
        outcome
    });
    outcome.map_err(|error| exception(py, error))
}

/// A record as JSON and as text.
pub type Record = (String, String);

pub fn record(Shown { json, text }: Shown) -> Record {
    (json, text)
}

#[pyfunction]
pub fn estimate(py: Python, call: &Call) -> PyResult<Vec<Record>> {
    Ok(call.run(py, |call, _| call.estimate())?.into_iter().map(record).collect())
}

#[pyfunction]
pub fn alerts(py: Python, call: &Call) -> PyResult<Vec<Record>> {
    Ok(call.run(py, |call, _| call.alerts())?.into_iter().map(record).collect())
}

#[pyfunction]
pub fn evaluate(py: Python, call: &Call) -> PyResult<(Record, String)> {
    call.run(py, |call, _| call.evaluate()).map(|(report, plots)| (record(report), plots))
}

#[pyfunction]
pub fn nodes<'py>(py: Python<'py>, call: &Call) -> PyResult<impl IntoPyObject<'py> + use<'py>> {
    let NodeColumns { graph, names, exact, figures, windows } = call.run(py, |call, _| call.nodes())?;
    let bytes =
        |column: Vec<f64>| PyBytes::new(py, &Vec::from_iter(column.into_iter().flat_map(f64::to_ne_bytes)));
    Ok((graph, names, exact, Vec::from_iter(figures.into_iter().flatten().map(bytes)), windows))
}

#[pyfunction]
pub fn sample<'py>(py: Python<'py>, call: &Call) -> PyResult<impl IntoPyObject<'py> + use<'py>> {
    let SampleColumns { nodes, edges, chances, warnings } = call.run(py, |call, _| call.sample())?;
    Ok((nodes, edges, chances, Vec::from_iter(warnings.into_iter().map(|warning| warning.message))))
}
