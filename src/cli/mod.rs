//! One file a command: arguments, calls and printing.

mod alerts;
#[cfg(feature = "service")]
mod certificates;
mod chart;
#[cfg(feature = "service")]
mod check;
mod completions;
mod counting;
#[cfg(feature = "service")]
mod demo;
mod edge_files;
mod escape;
mod estimate;
mod evaluate;
#[cfg(feature = "service")]
mod export;
mod failure;
mod flags;
#[cfg(feature = "service")]
mod logging;
mod node_rows;
mod nodes;
#[cfg(feature = "service")]
mod produce;
mod progress;
#[cfg(feature = "service")]
mod reset;
#[cfg(feature = "service")]
mod run;
mod sample;
mod sample_output;
mod saved_output;
#[cfg(feature = "service")]
mod settings;
#[cfg(feature = "service")]
mod signals;
#[cfg(feature = "service")]
mod tail;
#[cfg(all(test, feature = "service"))]
mod tests;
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
    /// Read edges from Kafka, and publish estimates
    #[cfg(feature = "service")]
    Run(run::Args),
    /// Watch the service work on a generated stream, with no Kafka to set up
    #[cfg(feature = "service")]
    Demo(demo::Args),
    /// Write edge files to a Kafka topic
    #[cfg(feature = "service")]
    Produce(produce::Args),
    /// Follow the estimates that the service publishes
    #[cfg(feature = "service")]
    Tail(tail::Args),
    /// Try the settings, the cluster and the rights, and show how real records are read
    #[cfg(feature = "service")]
    Check(check::Args),
    /// Start over without offsets and state; it only shows what it would remove, unless told to do it
    #[cfg(feature = "service")]
    Reset(reset::Args),
    /// Print a graph's retained sample, from the service's last checkpoint
    #[cfg(feature = "service")]
    Export(export::Args),
    /// Estimate the figures of a graph in files
    Estimate(estimate::Args),
    /// List the degree, triangles and clustering of each node of a graph in files
    Nodes(nodes::Args),
    /// Find the dense groups and rising hubs that appear over time in files
    Alerts(alerts::Args),
    /// Write a sample of a graph in files, as an edge list or GraphML
    Sample(sample::Args),
    /// Try samplers and budgets on a graph in files, against the exact answer
    Evaluate(evaluate::Args),
    /// Draw paths of two edges from a file or a web API, and estimate transitivity
    Triples(Box<triples::Args>),
    /// Print a shell's completion script
    Completions(completions::Args),
}

/// Runs the command that the arguments name.
pub fn command_line() -> ExitCode {
    execute(Cli::parse().command)
}

fn execute(command: Command) -> ExitCode {
    // OpenSSL would otherwise clean up at exit, and crash any client that is still in a handshake.
    #[cfg(feature = "service")]
    openssl_sys::init();
    let outcome = match command {
        #[cfg(feature = "service")]
        Command::Run(args) => run::run(&args),
        #[cfg(feature = "service")]
        Command::Demo(args) => demo::run(&args),
        #[cfg(feature = "service")]
        Command::Produce(args) => produce::run(args),
        #[cfg(feature = "service")]
        Command::Tail(args) => tail::run(args),
        #[cfg(feature = "service")]
        Command::Check(args) => check::run(args),
        #[cfg(feature = "service")]
        Command::Reset(args) => reset::run(args),
        #[cfg(feature = "service")]
        Command::Export(args) => export::run(args),
        Command::Estimate(args) => estimate::run(args),
        Command::Nodes(args) => nodes::run(&args),
        Command::Alerts(args) => alerts::run(args),
        Command::Sample(args) => sample::run(args),
        Command::Evaluate(args) => evaluate::run(args),
        Command::Triples(args) => triples::run(&args),
        Command::Completions(args) => completions::run(args),
    };
    outcome.map_or_else(|error| failure::report(&error), |()| ExitCode::SUCCESS)
}
