//! Triples from a whole graph, or from a function that gives a node's neighbours.

use std::{cell::Cell, fmt::Debug, rc::Rc};

use anyhow::bail;
use graphtap::{
    binding::{Console, Progress, Shown},
    triples::{Draws, Error, Lookup, LookupError, Method, Options, Weight},
};
use pyo3::{prelude::*, types::PyString};

use crate::{
    console::PythonConsole,
    jobs::{Call, Record, detached, record},
};

/// The clock is read once for so many weights.
const WEIGHTS_A_TICK: u64 = 1024;

/// A `graphtap._triples.Drawing`.
#[derive(FromPyObject)]
pub struct Drawing {
    method: String,
    count: u64,
    seed: u64,
    chains: Option<usize>,
    burn_in: Option<u64>,
    mutual: bool,
    starts: Vec<String>,
    /// `None` for uniform draws, a string for the neighbourhood, or a function.
    weight: Option<Py<PyAny>>,
}

/// Each triple's end, centre, end and whether it is closed; and their summary.
type Drawn = (Vec<(String, String, String, bool)>, Record);

#[pyfunction]
pub fn triples(py: Python, call: &Call, drawing: Drawing) -> PyResult<Drawn> {
    call.run(py, |call, console| {
        let (graph, start) = (call.graph()?, drawing.starts.first().map(String::as_str));
        let name = |node: &u32| graph.name(*node).to_owned();
        drawing.draw(console, &name, |weight, options| Draws::from_graph(&graph, start, weight, options))
    })
}

#[pyfunction]
pub fn crawl(py: Python, neighbours: Py<PyAny>, console: Py<PyAny>, drawing: Drawing) -> PyResult<Drawn> {
    detached(py, &console, |console| {
        let starts: Vec<Rc<str>> = drawing.starts.iter().map(|start| start.as_str().into()).collect();
        let name = |node: &Rc<str>| node.to_string();
        drawing.draw(console, &name, |weight, options| {
            Draws::crawl(Function(neighbours), &starts, weight, options)
        })
    })
}

struct Function(Py<PyAny>);

impl Lookup for Function {
    type Node = Rc<str>;

    fn neighbours(&mut self, node: &Rc<str>) -> Result<Vec<Rc<str>>, LookupError> {
        let names: Vec<String> = Python::attach(|py| self.0.call1(py, (&**node,))?.extract(py))?;
        Ok(names.into_iter().map(Rc::from).collect())
    }

    fn bytes(node: &Rc<str>) -> usize {
        2 * size_of::<Rc<str>>() + node.len()
    }
}

impl Drawing {
    fn draw<'w, L: Lookup>(
        &'w self,
        console: &'w PythonConsole,
        name: &'w dyn Fn(&L::Node) -> String,
        start: impl FnOnce(Weight<'w, L::Node>, &Options) -> Result<Draws<'w, L>, Error>,
    ) -> anyhow::Result<Drawn> {
        let mut options = Options::default();
        options.method = match self.method.as_str() {
            "direct" => Method::Direct,
            "vertex" => Method::Vertex,
            "triple" => Method::Triple,
            other => bail!("the method is direct, vertex or triple, not {other:?}"),
        };
        (options.count, options.seed, options.mutual) = (self.count, self.seed, self.mutual);
        (options.chains, options.burn_in) = (self.chains, self.burn_in);
        let progress = Rc::new(Cell::new(Progress::of(0, self.count, "triples")));
        let (weight, label) = self.weight(console, name, progress.clone());
        let (mut draws, mut drawn) = (start(weight, &options)?, Vec::new());
        for triple in &mut draws {
            let triple = triple?;
            drawn.push((name(&triple.ends[0]), name(&triple.centre), name(&triple.ends[1]), triple.closed));
            progress.set(Progress::of(drawn.len() as u64, self.count, "triples"));
            console.show(progress.get())?;
        }
        Ok((drawn, record(Shown::of_triples(draws.summary(), label)?)))
    }

    /// Weighing may go on long between two draws. A weight that is NaN ends it.
    fn weight<'w, N: Ord + Debug>(
        &'w self,
        console: &'w PythonConsole,
        name: &'w dyn Fn(&N) -> String,
        progress: Rc<Cell<Progress>>,
    ) -> (Weight<'w, N>, &'static str) {
        let Some(weight) = &self.weight else { return (Weight::uniform(), "uniform") };
        let (is_named, weighed) =
            (Python::attach(|py| weight.bind(py).is_instance_of::<PyString>()), Cell::new(0_u64));
        let weight = Weight::by(move |triple| {
            let weigh = || -> PyResult<f64> {
                if weighed.replace(weighed.get() + 1).is_multiple_of(WEIGHTS_A_TICK) {
                    console
                        .show(progress.get())
                        .or_else(|stop| stop.downcast::<PyErr>().map_or(Ok(()), Err))?;
                }
                if is_named {
                    return Ok(triple.neighbourhood() as f64);
                }
                let ([a, b], degrees) = (triple.ends().map(name), triple.neighbours().map(<[N]>::len));
                Python::attach(|py| {
                    weight.call1(py, (a, name(triple.centre()), b, triple.closed(), degrees))?.extract(py)
                })
            };
            weigh().map_err(|error| console.raise(error)).unwrap_or(f64::NAN)
        });
        (weight, if is_named { "neighbourhood" } else { "custom" })
    }
}
