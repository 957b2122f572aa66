//! Results that may have millions of rows, as columns.

use crate::{
    evaluate::Sample,
    graph::{NodeEstimate, Numbering, Warning, WindowSpan},
    job::NodeSink,
};

/// The figures of nodes.
#[derive(Default)]
pub struct NodeColumns {
    /// The graph's name.
    pub graph: String,
    /// For each row.
    pub names: Vec<String>,
    /// For each row.
    pub exact: Vec<bool>,
    /// For the degree, triangles and clustering, and with direction the in and out degree: each row's value, low, high
    /// and standard error. They are NaN where there is no figure.
    pub figures: Vec<[Vec<f64>; 4]>,
    /// Each window's start and end, and how many rows it has.
    pub windows: Vec<(String, String, usize)>,
}

impl NodeSink for NodeColumns {
    fn start(&mut self, is_directed: bool, _: bool) -> std::io::Result<()> {
        self.figures.resize_with(if is_directed { 5 } else { 3 }, Default::default);
        Ok(())
    }

    fn write(
        &mut self,
        graph: &str,
        window: Option<WindowSpan>,
        nodes: impl Iterator<Item = NodeEstimate>,
    ) -> anyhow::Result<()> {
        let before = self.names.len();
        for NodeEstimate { node, exact, degree, triangles, clustering, in_degree, out_degree } in nodes {
            self.names.push(node);
            self.exact.push(exact);
            let figures = [Some(degree), Some(triangles), clustering, in_degree, out_degree];
            for (columns, figure) in self.figures.iter_mut().zip(figures) {
                let parts = figure.map_or([f64::NAN; 4], |it| [it.value, it.low, it.high, it.std_error]);
                columns.iter_mut().zip(parts).for_each(|(column, part)| column.push(part));
            }
        }
        graph.clone_into(&mut self.graph);
        self.windows.extend(window.map(|WindowSpan { start, end }| (start, end, self.names.len() - before)));
        Ok(())
    }
}

/// A sampled subgraph.
pub struct SampleColumns {
    /// The isolated ones too.
    pub nodes: Vec<String>,
    /// Places in `nodes`.
    pub edges: Vec<(u32, u32)>,
    /// For each edge, where the method knows it.
    pub chances: Option<Vec<f64>>,
    /// What is doubtful about the sample.
    pub warnings: Vec<Warning>,
}

impl SampleColumns {
    pub(super) fn of(Sample { retained, warnings }: Sample) -> anyhow::Result<Self> {
        let mut nodes = Numbering::default();
        let mut number = |name| nodes.number(name).ok_or(crate::graph::TooManyNodes);
        let edges = retained.edges.iter().map(|(source, target)| Ok((number(source)?, number(target)?)));
        let edges = edges.collect::<anyhow::Result<_>>()?;
        (0..retained.isolated.len()).try_for_each(|at| number(retained.isolated.get(at)).map(drop))?;
        let nodes = (0..nodes.len() as u32).map(|node| nodes.name(node).to_owned()).collect();
        Ok(Self { nodes, edges, chances: retained.chances, warnings })
    }
}
