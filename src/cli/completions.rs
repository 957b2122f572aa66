//! `graphtap completions`

use std::io::Write;

use clap::CommandFactory;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  source <(graphtap completions bash)    # in ~/.bashrc")]
pub(super) struct Args {
    shell: clap_complete::Shell,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    // The generator panics on a failed write, so it gets a buffer.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut super::Cli::command(), "graphtap", &mut script);
    Ok(std::io::stdout().write_all(&script)?)
}
