//! `graphtap triples`

mod crawl_args;

use std::{
    io::{self, BufWriter, IsTerminal, Write},
    path::PathBuf,
    rc::Rc,
};

use anyhow::{bail, ensure};
use indicatif::ProgressBar;

use self::crawl_args::CrawlArgs;
use super::{
    edge_files::{ReadArgs, hide_deletions},
    escape::word,
    progress,
};
use crate::{
    graph::{NumberedEdges, Warning},
    http_client::crawl::BudgetSpent,
    job::Usage,
    limits::MAX_CHAINS,
    show::{table, triples::Report},
    triples::{Draws, Error, Graph, Lookup, Method, Options, Triple, Weight},
    units::parse_bytes,
};

/// Weighing this many triples takes long enough that the user should hear of a faster way.
const SLOW_TO_WEIGH: u64 = 20_000_000;

#[derive(clap::Args)]
#[command(
    after_help = "Prints `end centre end open|closed` for each triple, and a summary on standard error.

Examples:
  graphtap triples edges.csv --count 1000
  graphtap triples edges.csv --method triple --weight neighbourhood --json
  graphtap triples 'https://example.com/users/{node}/friends' --start alice --list /data"
)]
#[command(mut_args(hide_deletions))]
pub(super) struct Args {
    /// An edge file or a folder of Parquet, `-` for standard input, or an http(s) URL with {node} where an id goes
    #[arg(value_name = "FILE|URL")]
    graph: PathBuf,
    /// How to draw [default: direct for a file, vertex for a URL, and triple for either with a weight]
    #[arg(long, value_enum)]
    method: Option<MethodName>,
    /// How many triples to draw
    #[arg(long, value_name = "N", default_value_t = Options::default().count)]
    #[arg(value_parser = clap::value_parser!(u64).range(1..))]
    count: u64,
    /// Draw each triple in proportion to this
    #[arg(long, value_enum, default_value = "uniform", allow_negative_numbers = true)]
    weight: WeightName,
    /// Draw from this node's component. A URL needs one; several, far apart, make its diagnostics sharper
    #[arg(long, value_name = "NODE", allow_negative_numbers = true)]
    start: Vec<String>,
    /// The same graph, flags and seed give the same triples
    #[arg(long, value_name = "N", default_value_t)]
    seed: u64,
    /// How many independent walks take turns [default: 10 for a URL; 10 to 64 for a file, by --count]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=MAX_CHAINS as i64))]
    chains: Option<u16>,
    /// How many draws each walk discards first [default: half of what it keeps, from 200 to 5000]
    #[arg(long, value_name = "N")]
    burn_in: Option<u64>,
    /// The most memory for remembered neighbour lists
    #[arg(long, value_name = "SIZE", default_value = "256MiB", value_parser = parse_bytes)]
    cache: usize,
    /// Print the summary as JSON, and no triples
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    crawl: CrawlArgs,
    #[command(flatten)]
    read: ReadArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum MethodName {
    /// Independent draws from a whole file
    Direct,
    /// A walk over nodes; the better walk for uniform draws
    Vertex,
    /// A walk over triples; by far the fastest with a weight
    Triple,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum WeightName {
    /// Every triple alike
    Uniform,
    /// The number of triples that share two of its nodes, which favours dense regions
    #[value(alias = "neighborhood")]
    Neighbourhood,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let is_url = |text: &&str| {
        text.split_once("://").is_some_and(|(scheme, _)| matches!(&*scheme.to_lowercase(), "http" | "https"))
    };
    match args.graph.to_str().filter(is_url) {
        Some(url) => crawl(args, url),
        None => read(args),
    }
}

fn read(args: &Args) -> anyhow::Result<()> {
    ensure!(
        args.start.len() <= 1,
        Usage("a file takes one --start; its other chains start at random".into())
    );
    ensure!(args.crawl.wedges.is_none(), Usage("--wedges is for a URL; a file's wedges are counted".into()));
    ensure!(
        args.crawl.are_defaults(),
        Usage("the flags under \"Crawling a URL\" in --help are not for a file; a URL starts with http:// or https://".into())
    );
    let (mut edges, file) = (NumberedEdges::default(), args.read.open(std::slice::from_ref(&args.graph))?);
    let read = file.for_each_unwarned(|batch| Ok(edges.extend(batch.edges.iter())?))?;
    let graph = Graph::new(edges);

    let options = args.options(Method::Direct);
    if args.weight != WeightName::Uniform
        && options.method != Method::Triple
        && graph.wedges() > SLOW_TO_WEIGH
    {
        let wedges = table::count(graph.wedges());
        progress::say(&format!("note: this weighs up to {wedges} triples; --method triple is far faster"));
    }
    let mut draws =
        Draws::from_graph(&graph, args.start.first().map(String::as_str), args.weight(), &options)?;
    let mut out = BufWriter::new(io::stdout().lock());
    let failure = args.draw(&mut draws, &args.bar(), &mut out, |&node| graph.name(node))?;
    args.finish(args.report(&draws, None, read.warnings()), failure.map(anyhow::Error::from))
}

fn crawl(args: &Args, url: &str) -> anyhow::Result<()> {
    ensure!(
        args.read == ReadArgs::default(),
        Usage("the flags under \"Reading files\" in --help are not for a URL; --list says where a reply's ids are".into())
    );
    let (options, bar) = (args.options(Method::Vertex), args.bar());
    if options.method == Method::Direct {
        bail!(Usage("direct sampling needs the whole graph; crawl with --method vertex or triple".into()));
    }
    let starts: Vec<Rc<str>> = args.start.iter().map(|start| start.as_str().into()).collect();
    if starts.is_empty() || starts.iter().any(|start| start.is_empty()) {
        bail!(Usage("a crawl needs a node to begin at: give its id with --start".into()));
    }
    let noted = bar.clone();
    let tell = Box::new(move |note: &str| noted.suspend(|| progress::say(&format!("note: {note}"))));
    let mut draws = Draws::crawl(args.crawl.crawler(url, &starts, tell)?, &starts, args.weight(), &options)?;
    if let Some(wedges) = args.crawl.wedges {
        draws.assume_wedges(wedges);
    }
    // The burn-in can take minutes, with no draw to move the bar. Lines go out as they come, for the same reason.
    bar.enable_steady_tick(std::time::Duration::from_millis(200));
    let failure = args.draw(&mut draws, &bar, &mut io::stdout().lock(), |node| node.clone())?;
    let (warning, failure) = match failure {
        None => (None, None),
        Some(Error::Lookup { source, .. }) if source.is::<BudgetSpent>() => {
            let message = format!("{source}; these are the figures so far, and --max-requests allows more");
            (Some(Warning::new("request_limit", message)), None)
        }
        Some(error @ Error::OneSided { .. }) => {
            let hint = "if replies are paged, say how with --next; --mutual passes over such edges";
            (None, Some(anyhow::anyhow!("{error}; {hint}")))
        }
        Some(error) => (None, Some(error.into())),
    };
    args.finish(args.report(&draws, Some(draws.lookup().client.requests), Vec::from_iter(warning)), failure)
}

impl Args {
    /// `usual` is the method for uniform draws when none is named.
    fn options(&self, usual: Method) -> Options {
        let method = match self.method {
            Some(MethodName::Direct) => Method::Direct,
            Some(MethodName::Vertex) => Method::Vertex,
            None if self.weight == WeightName::Uniform => usual,
            Some(MethodName::Triple) | None => Method::Triple,
        };
        Options {
            method,
            count: self.count,
            seed: self.seed,
            chains: self.chains.map(usize::from),
            burn_in: self.burn_in,
            cache_bytes: self.cache,
            mutual: self.crawl.mutual,
        }
    }

    fn weight<N: Ord + std::fmt::Debug>(&self) -> Weight<'static, N> {
        match self.weight {
            WeightName::Uniform => Weight::uniform(),
            WeightName::Neighbourhood => Weight::neighbourhood(),
        }
    }

    /// Triples that scroll past are progress enough.
    fn bar(&self) -> ProgressBar {
        let scrolls = !self.json && io::stdout().is_terminal();
        if scrolls { ProgressBar::hidden() } else { progress::steps(self.count, "triples") }
    }

    /// Prints the triples, and gives back the error that ended them early, if any.
    fn draw<L: Lookup, S: AsRef<str>>(
        &self,
        draws: &mut Draws<L>,
        bar: &ProgressBar,
        out: &mut impl Write,
        name: impl Fn(&L::Node) -> S,
    ) -> io::Result<Option<Error>> {
        let mut failure = None;
        for triple in draws {
            match triple {
                Ok(Triple { ends: [a, b], centre, closed }) if !self.json => {
                    for node in [a, centre, b] {
                        out.write_all(word(name(&node).as_ref()).as_bytes())?;
                        out.write_all(b" ")?;
                    }
                    out.write_all(if closed { b"closed\n" } else { b"open\n" })?;
                }
                Ok(_) => {}
                Err(error) => failure = Some(error),
            }
            if !bar.is_hidden() {
                bar.inc(1);
            }
        }
        bar.finish_and_clear();
        out.flush().map(|()| failure)
    }

    fn report<L: Lookup>(&self, draws: &Draws<L>, requests: Option<u64>, warnings: Vec<Warning>) -> Report {
        let mut summary = draws.summary();
        summary.warnings.splice(..0, warnings);
        let weight = if self.weight == WeightName::Uniform { "uniform" } else { "neighbourhood" };
        Report { version: 1, weight, summary, requests }
    }

    /// What was gathered before a failure is still reported.
    fn finish(&self, mut report: Report, failure: Option<anyhow::Error>) -> anyhow::Result<()> {
        if failure.is_none() || report.summary.draws > 0 {
            if self.json {
                let stopped = failure.iter().map(|error| Warning::new("stopped", format!("{error:#}")));
                report.summary.warnings.splice(..0, stopped);
                writeln!(io::stdout(), "{}", serde_json::to_string(&report)?)?;
            } else {
                progress::say(&report.table());
            }
        }
        failure.map_or(Ok(()), Err)
    }
}
