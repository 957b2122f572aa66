//! `graphtap nodes`

use std::cmp::Reverse;

use anyhow::bail;
use icu_normalizer::ComposingNormalizerBorrowed;

use super::{
    counting::CountArgs,
    failure::Usage,
    flags,
    node_rows::{Columns, NodeRows},
    progress::say,
};
use crate::{
    graph::{Names, NodeEstimate, Warning},
    input::sided_names,
    pipeline::{
        Reporter,
        report::{Report, doubts},
    },
    printable::{listed, quoted},
    sampler::{Sampler, Spec},
};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  graphtap nodes edges.csv > nodes.csv
  graphtap nodes payments.csv --directed --node acct-17 --node acct-42
  graphtap nodes purchases.csv --bipartite --node left:ann --json
  graphtap nodes part-*.txt.gz --memory 256MiB --node 1234
  graphtap nodes calls.csv --window 1d --time started_at --node ann
  graphtap nodes week.sampler --node ann

In CSV, a name that a spreadsheet would change or run, such as 007 or =1+1, has an apostrophe before it. To get the names
back, drop one leading apostrophe, or give --json.")]
#[command(arg = flags::requested("input.directed"))]
#[command(mut_arg("memory", |flag| {
    flag.help("A budget, past which the graph is sampled and only named nodes have figures [default: none]")
}))]
pub(super) struct Args {
    /// Only this node; repeat it for more [default: all nodes, by falling degree]
    #[arg(long = "node", value_name = "NAME", allow_negative_numbers = true)]
    nodes: Vec<String>,
    /// Print a node record a line, in place of CSV
    #[arg(long)]
    json: bool,
    /// `exact` or `profile` [default: exact, or profile with --memory]
    #[arg(long, value_name = "SPEC")]
    sampler: Option<Spec>,
    #[command(flatten)]
    count: CountArgs,
}

/// Prints each report's nodes.
struct Listing {
    /// All nodes are listed if there is none.
    asked: Vec<Asked>,
    rows: NodeRows,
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

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let Args { sampler, count, .. } = args;
    if let Some(spec) = sampler.as_ref().filter(|spec| !spec.has_nodes()) {
        bail!(Usage(format!("{spec} can't give the figures of a node; profile and exact can")));
    }
    let (saved, edge_files) = count.saved_and_edge_files();
    let files = count.open(&edge_files)?;
    let columns = Columns {
        graph: count.graph.is_some(),
        window: count.has_windows(),
        directed: count.read.mapping().directed,
    };
    let listing = Listing::new(&args.nodes, NodeRows::new((!args.json).then_some(columns)));
    let default = if count.options.memory.is_some() { "profile" } else { "exact" };
    let mut counter = count.counter(&saved, sampler.as_slice(), default, listing)?;
    files.for_each(|batch| counter.add(batch))?;
    count.warn_of_lateness(&counter)?;
    counter.finish()?.finish()
}

impl Listing {
    fn new(names: &[String], rows: NodeRows) -> Self {
        let mut asked = Vec::<Asked>::new();
        // As the readers spell them.
        for name in names.iter().map(|name| ComposingNormalizerBorrowed::new_nfc().normalize(name)) {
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

    fn finish(self) -> anyhow::Result<()> {
        self.rows.finish()?;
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
        Ok(())
    }
}

impl Reporter for Listing {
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
