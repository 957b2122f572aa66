//! Work that can't stop at any moment runs on a thread of its own, so that its caller can.

use std::{
    panic,
    sync::mpsc::{self, RecvTimeoutError},
    thread,
    time::Duration,
};

use anyhow::anyhow;

use crate::job::{Console, Progress, use_all_cores};

const TICK: Duration = Duration::from_millis(50);

/// `work` may report its progress, which fails once the console has stopped the wait. Otherwise it runs to its end.
pub(super) fn aside<T: Send + 'static>(
    console: &dyn Console,
    work: impl FnOnce(&dyn Fn(Progress) -> anyhow::Result<()>) -> anyhow::Result<T> + Send + 'static,
) -> anyhow::Result<T> {
    let (sender, reports) = mpsc::channel();
    let worker = thread::Builder::new().spawn(move || {
        use_all_cores();
        work(&|progress| sender.send(progress).map_err(|_| anyhow!("nobody waits for the result")))
    })?;
    let mut progress = Progress { share: None, count: 0, noun: "" };
    let waited = loop {
        match reports.recv_timeout(TICK) {
            Err(RecvTimeoutError::Disconnected) => break Ok(()),
            report => progress = report.unwrap_or(progress),
        }
        if let Err(stopped) = console.show(progress) {
            break Err(stopped);
        }
    };
    console.clear();
    waited.and_then(|()| worker.join().unwrap_or_else(|bug| panic::resume_unwind(bug)))
}
