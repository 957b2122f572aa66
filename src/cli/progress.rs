//! Progress on standard error. It shows only on a terminal, and leaves nothing behind.

use std::io::Write;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// For reading `total` bytes, or a pipe of unknown length.
pub(super) fn bytes(total: Option<u64>) -> ProgressBar {
    match total {
        Some(_) => bar(total, "{bar:30} {percent:>3}%  {msg}  {eta} left"),
        None => bar(None, "{spinner} {binary_bytes}  {msg}  {elapsed}"),
    }
}

/// For `total` steps of work, such as "runs".
pub(super) fn steps(total: u64, what: &'static str) -> ProgressBar {
    bar(Some(total), "{bar:30} {human_pos}/{human_len} {msg}  {eta} left").with_message(what)
}

fn bar(total: Option<u64>, template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).expect("the templates above are valid");
    total
        .map_or_else(ProgressBar::no_length, ProgressBar::new)
        .with_style(style)
        .with_finish(ProgressFinish::AndClear)
}

/// A line on standard error. That nobody is reading it is no reason to stop.
pub(super) fn say(line: &str) {
    _ = writeln!(std::io::stderr(), "{line}");
}
