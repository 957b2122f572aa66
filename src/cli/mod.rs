//! One file a command: arguments, calls and printing.

mod completions;
mod edge_files;
mod estimate;
mod evaluate;
mod failure;
#[cfg(feature = "service")]
mod logging;
mod progress;
#[cfg(feature = "service")]
mod settings;
mod table;
mod triples;
#[cfg(feature = "service")]
mod watch;

use std::process::ExitCode;

use clap::Parser;

/// Triangles, clustering, degrees and hubs of a stream of edges, in fixed memory.
#[derive(Parser)]
#[command(name = "graphtap", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Estimate the figures of a graph in files
    Estimate(estimate::Args),
    /// Try samplers and budgets on a graph in files, against the exact answer
    Evaluate(evaluate::Args),
    /// Draw paths of two edges from a file or a web API, and estimate transitivity
    Triples(Box<triples::Args>),
    /// Print a shell's completion script
    Completions(completions::Args),
}

pub fn command_line() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Estimate(args) => estimate::run(args),
        Command::Evaluate(args) => evaluate::run(args),
        Command::Triples(args) => triples::run(&args),
        Command::Completions(args) => completions::run(args),
    };
    outcome.map_or_else(|error| failure::report(&error), |()| ExitCode::SUCCESS)
}
