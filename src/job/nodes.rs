//! The figures of all a count's nodes, or of those that the user names.

use std::cmp::Reverse;

use anyhow::bail;

use super::{
    console::{Console, Usage},
    count::{Count, warn_of_lateness},
};
use crate::{
    graph::{Names, NodeEstimate, Warning, WindowSpan},
    input::{composed, sided_names},
    pipeline::{
        FileCounter, Reporter,
        report::{Report, doubts},
    },
    printable::{listed, quoted},
    sampler::{Sampler, Spec},
};

/// Takes the nodes of each window in turn.
pub(crate) trait NodeSink {
    /// Comes before each window's nodes. `is_ascii` is about their names.
    fn start(&mut self, is_directed: bool, is_ascii: bool) -> std::io::Result<()>;

    fn write(
        &mut self,
        graph: &str,
        window: Option<WindowSpan>,
        nodes: impl Iterator<Item = NodeEstimate>,
    ) -> anyhow::Result<()>;
}

/// Lists each report's nodes.
pub(crate) struct Listing<S> {
    /// All nodes are listed if there is none.
    asked: Vec<Asked>,
    rows: S,
    /// Those of the last report that had any.
    doubts: Vec<Warning>,
    is_sampled: bool,
}

struct Asked {
    name: String,
    /// It has had an edge in some window.
    is_seen: bool,
    /// It has been taken for an id on either side of a bipartite graph.
    is_bare: bool,
}

/// Reads all the input. With no `names`, all nodes are listed.
pub(crate) fn nodes<S: NodeSink>(
    count: Count,
    sampler: Option<&Spec>,
    names: &[String],
    rows: S,
) -> anyhow::Result<FileCounter<Listing<S>>> {
    if let Some(spec) = sampler.filter(|spec| !spec.has_nodes()) {
        bail!(Usage(format!("{spec} can't give the figures of a node; profile and exact can")));
    }
    let default = if count.options.memory.is_some() { "profile" } else { "exact" };
    let mut counter = count.counter(sampler.cloned().as_slice(), default, Listing::new(names, rows))?;
    let console = count.edges.console.clone();
    count.edges.for_each(|batch| counter.add(batch))?;
    warn_of_lateness(&counter, count.window, &*console);
    Ok(counter)
}

impl<S> Listing<S> {
    fn new(names: &[String], rows: S) -> Self {
        let mut asked = Vec::<Asked>::new();
        // As the readers spell them.
        for name in names.iter().map(|name| composed(name)) {
            if asked.iter().all(|other| other.name != name) {
                asked.push(Asked { name: name.into_owned(), is_seen: false, is_bare: false });
            }
        }
        Self { asked, rows, doubts: Vec::new(), is_sampled: false }
    }

    fn look_up(&mut self, sampler: &Sampler, window: Option<i64>) -> anyhow::Result<Vec<NodeEstimate>> {
        let mut found = Vec::new();
        for asked in &mut self.asked {
            let mut nodes = vec![sampler.node_in_window(&asked.name, window)?];
            // A sampler that the library has saved may have names without sides.
            let may_be_bare = sampler.options().bipartite && nodes[0].degree.value == 0.0;
            if let Some(names) = sided_names(&asked.name).filter(|_| may_be_bare) {
                nodes = names
                    .iter()
                    .map(|name| sampler.node_in_window(name, window))
                    .collect::<Result<_, _>>()?;
                asked.is_bare = true;
            }
            asked.is_seen |= nodes.iter().any(|node| node.degree.value > 0.0);
            self.is_sampled |= !nodes[0].exact;
            found.extend(nodes);
        }
        Ok(found)
    }

    /// Says what is doubtful about the figures.
    pub(crate) fn finish(self, console: &dyn Console) -> S {
        let say = |line: &str| console.say(line);
        self.doubts.iter().for_each(|doubt| say(&format!("warning: {}", doubt.message)));
        if let Some(Asked { name, .. }) = self.asked.iter().find(|asked| asked.is_bare) {
            say(&format!(
                "note: in a bipartite graph a source is left:ID and a target is right:ID, so {} was looked up as both",
                quoted(name)
            ));
        }
        if self.asked.iter().any(|asked| !asked.is_seen) {
            let names = listed(self.asked.iter().filter(|asked| !asked.is_seen).map(|asked| &asked.name[..]));
            say(&match self.is_sampled {
                true => format!(
                    "warning: the sample has no edge of these nodes, so only their upper ends tell anything: {names}"
                ),
                false => format!("warning: these nodes have no edge in the graph: {names}"),
            });
        }
        self.rows
    }
}

impl<S: NodeSink> Reporter for Listing<S> {
    fn report(&mut self, report: Report) -> anyhow::Result<()> {
        let Report { graph, window, settings, counters, totals, samplers, .. } = report;
        let Some((sampler, _)) = samplers.next() else { return Ok(()) };
        let window = settings.windowing.zip(window);
        let (number, span) =
            window.map(|(windowing, start)| (windowing.number(start), windowing.span(start))).unzip();
        let doubts = doubts(&counters, totals, settings);
        let is_sure = doubts.is_empty();
        if !is_sure {
            self.doubts = doubts;
        }
        let doubted = |node: NodeEstimate| NodeEstimate { exact: node.exact && is_sure, ..node };
        let is_directed = sampler.options().directed;
        if !self.asked.is_empty() {
            let nodes = self.look_up(sampler, number)?;
            self.rows.start(is_directed, nodes.iter().all(|node| node.node.is_ascii()))?;
            return self.rows.write(graph, span, nodes.into_iter().map(doubted));
        }

        let (mut names, mut nodes) = (Names::default(), Vec::new());
        let is_exact = sampler.for_each_exact_node(number, &mut |name, counts| {
            nodes.push((counts, names.len()));
            names.push(name);
        });
        if !is_exact {
            // A method with no figures at all has its own reason.
            sampler.node_in_window("", number)?;
            let what =
                span.map_or("the graph".to_owned(), |span| format!("the window that ends at {}", span.end));
            bail!(
                "{what} has outgrown its budget, and a sample can't list its nodes. Name some with --node, give more \
                 --memory, or count the edge files exactly, with no --memory and no --sampler"
            );
        }
        nodes.sort_unstable_by(|a, b| {
            let [first, second] = [a, b].map(|(counts, _)| Reverse((counts.degree, counts.triangles)));
            first.cmp(&second).then_with(|| names.get(a.1).cmp(names.get(b.1)))
        });
        self.rows.start(is_directed, (0..names.len()).all(|at| names.get(at).is_ascii()))?;
        let nodes = nodes.into_iter().map(|(counts, at)| NodeEstimate::exactly(names.get(at), counts));
        self.rows.write(graph, span, nodes.map(doubted))
    }
}
