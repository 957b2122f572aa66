//! Notes, progress and Ctrl-C, for work that has released the GIL.

use std::{
    cell::{Cell, RefCell},
    time::{Duration, Instant},
};

use graphtap::binding::{Console, Progress};
use pyo3::prelude::*;

/// Taking the GIL may mean waiting for another thread, so it is done no more often than this.
const PAUSE: Duration = Duration::from_millis(100);

pub struct PythonConsole {
    /// A `graphtap._console.Console`.
    console: Py<PyAny>,
    shown: Cell<Instant>,
    /// Python may raise Ctrl-C in any call, also in one that can't fail.
    raised: RefCell<Option<PyErr>>,
}

impl PythonConsole {
    pub fn new(console: Py<PyAny>) -> Self {
        Self { console, shown: Cell::new(Instant::now()), raised: RefCell::new(None) }
    }

    pub fn raise(&self, error: PyErr) {
        self.raised.borrow_mut().get_or_insert(error);
    }

    pub fn raised(&self) -> PyResult<()> {
        self.raised.take().map_or(Ok(()), Err)
    }
}

impl Console for PythonConsole {
    fn say(&self, line: &str) {
        _ = Python::attach(|py| self.console.call_method1(py, "say", (line,))).map_err(|it| self.raise(it));
    }

    fn show(&self, Progress { share, count, noun }: Progress) -> anyhow::Result<()> {
        self.raised()?;
        if self.shown.get().elapsed() >= PAUSE {
            Python::attach(|py| {
                py.check_signals()?;
                self.console.call_method1(py, "show", (share, count, noun))
            })?;
            self.shown.set(Instant::now());
        }
        Ok(())
    }

    /// One line shows all of a call's work, and the Python half clears it at the end.
    fn clear(&self) {}
}
