//! SIGTERM and SIGINT: a request to stop, with a deadline.

use std::{
    process,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    thread,
    time::Duration,
};

use anyhow::Context;
use tokio::signal::unix::{Signal, SignalKind, signal};

/// Whatever is stuck by then is abandoned. Nothing is lost by that, since all that counts is in Kafka.
const GRACE: Duration = Duration::from_secs(25);

pub(super) struct Signals(Arc<Flags>);

#[derive(Default)]
struct Flags {
    is_deferred: AtomicBool,
    should_stop: AtomicBool,
    has_come: AtomicBool,
}

impl Signals {
    /// From now on a signal ends the process at once, with success.
    pub(super) fn catch() -> anyhow::Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let listen = |kind| runtime.block_on(async { signal(kind) }).context("can't catch signals");
        let (mut terminate, mut interrupt) =
            (listen(SignalKind::terminate())?, listen(SignalKind::interrupt())?);
        let flags = Arc::new(Flags::default());
        let signals = Self(flags.clone());
        let wait = async move {
            either(&mut terminate, &mut interrupt).await;
            flags.has_come.store(true, Ordering::SeqCst);
            flags.should_stop.store(true, Ordering::SeqCst);
            if flags.is_deferred.load(Ordering::SeqCst) {
                tracing::info!("handing over; a second signal stops at once");
                let _ = tokio::time::timeout(GRACE, either(&mut terminate, &mut interrupt)).await;
            }
            process::exit(0);
        };
        thread::Builder::new().name("signals".to_owned()).spawn(move || runtime.block_on(wait))?;
        Ok(signals)
    }

    /// From now on the first signal only sets the returned flag, and the process has a while to end by itself.
    pub(super) fn defer(&self) -> &AtomicBool {
        self.0.is_deferred.store(true, Ordering::SeqCst);
        &self.0.should_stop
    }

    /// A call that sets the same flag without a signal.
    pub(super) fn stopper(&self) -> impl FnOnce() + Send + use<> {
        let flags = self.0.clone();
        move || flags.should_stop.store(true, Ordering::SeqCst)
    }

    pub(super) fn has_come(&self) -> bool {
        self.0.has_come.load(Ordering::SeqCst)
    }
}

async fn either(first: &mut Signal, second: &mut Signal) {
    tokio::select! {
        _ = first.recv() => {}
        _ = second.recv() => {}
    }
}
