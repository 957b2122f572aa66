//! Progress on standard error. It shows only on a terminal, and leaves nothing behind.

use std::{cell::RefCell, io::Write, rc::Rc};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::{
    job::{Console, Progress},
    show::table::count,
};

/// The length of a bar that shows a share.
const PARTS: u64 = 1 << 20;

pub(super) struct Terminal(RefCell<Option<ProgressBar>>);

impl Terminal {
    pub(super) fn new() -> Rc<Self> {
        Rc::new(Self(RefCell::new(None)))
    }
}

impl Console for Terminal {
    fn say(&self, line: &str) {
        match &*self.0.borrow() {
            Some(bar) => bar.suspend(|| say(line)),
            None => say(line),
        }
    }

    fn show(&self, Progress { share, count: done, noun }: Progress) -> anyhow::Result<()> {
        let mut shown = self.0.borrow_mut();
        shown.take_if(|bar| bar.length().is_some() != share.is_some());
        let bar = shown.get_or_insert_with(|| match share {
            Some(_) => bar(Some(PARTS), "{bar:30} {percent:>3}%  {msg}  {eta} left"),
            None => bar(None, "{spinner} {msg}  {elapsed}"),
        });
        if !bar.is_hidden() {
            bar.set_message(format!("{} {noun}", count(done)));
            bar.set_position(share.map_or(done, |share| (share * PARTS as f64) as u64));
        }
        Ok(())
    }

    fn clear(&self) {
        self.0.take();
    }
}

/// For `total` steps of work, such as "triples".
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
