//! Faults that take too long for the tests, and the time that recovery takes. `docs/internals/testing.md` has the commands.

mod recovery;
mod soak;
#[path = "../../tests/support/mod.rs"]
pub mod support;
mod upgrade;

use std::process::ExitCode;

const USAGE: &str = "usage: cargo bench --bench faults -- soak [FAULTS [SEED]] | moves | handover | restore [MIB] | upgrade OLD_BINARY";

fn main() -> ExitCode {
    let args: Vec<_> = std::env::args().skip(1).filter(|arg| arg != "--bench").collect();
    let numbers: Result<Vec<u64>, _> = args.iter().skip(1).map(|arg| arg.parse()).collect();
    match (args.first().map(String::as_str), numbers.as_deref()) {
        (Some("soak"), Ok([])) => soak::run(200, 0),
        (Some("soak"), Ok(&[faults])) => soak::run(faults, 0),
        (Some("soak"), Ok(&[faults, seed])) => soak::run(faults, seed),
        (Some("moves"), Ok([])) => recovery::moves(),
        (Some("handover"), Ok([])) => recovery::handover(),
        (Some("restore"), Ok([])) => recovery::restore(256),
        (Some("restore"), Ok(&[mebibytes])) => recovery::restore(mebibytes),
        (Some("upgrade"), _) if args.len() == 2 => upgrade::run(args[1].as_ref()),
        _ => {
            eprintln!("{USAGE}");
            return ExitCode::from(if args.is_empty() { 0 } else { 2 });
        }
    }
    ExitCode::SUCCESS
}
