//! A thread that works beside the service, for the operator's sake.

use std::{
    sync::mpsc::{self, RecvTimeoutError},
    thread,
    time::Duration,
};

const STOP_TIMEOUT: Duration = Duration::from_secs(2);

/// Works until it is dropped.
pub(crate) struct Background {
    stop: mpsc::Sender<()>,
    stopped: mpsc::Receiver<()>,
}

impl Background {
    /// `step` does a little work, and says how long to rest.
    pub(super) fn start(
        name: &str,
        mut step: impl FnMut() -> Duration + Send + 'static,
    ) -> anyhow::Result<Self> {
        let ((stop, stopping), (done, stopped)) = (mpsc::channel(), mpsc::channel());
        thread::Builder::new().name(name.to_owned()).spawn(move || {
            while stopping.recv_timeout(step()) == Err(RecvTimeoutError::Timeout) {}
            drop(step);
            let _ = done.send(());
        })?;
        Ok(Self { stop, stopped })
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        // A call to a broker that is down must not hold up the exit.
        let _ = self.stop.send(());
        let _ = self.stopped.recv_timeout(STOP_TIMEOUT);
    }
}
