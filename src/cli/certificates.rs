//! Notices new certificates and keys. A Kafka client can't take them while it lives, so the process starts again.

use std::{
    env, fs, io,
    os::unix::process::CommandExt,
    path::PathBuf,
    process::Command,
    thread,
    time::{Duration, Instant},
};

use anyhow::ensure;
use xxhash_rust::xxh3::xxh3_64;

use crate::{
    config::{Settings, Start},
    http_client::Registry,
    kafka::{client::try_credentials_afresh, cluster::Cluster},
};

const READ_EVERY: Duration = Duration::from_secs(1);
/// The cluster may be down, or not trust the new certificate yet.
const RETRY: Duration = Duration::from_secs(30);

/// Calls `restart` once the TLS files have changed, and `load` then gives the same settings, which can connect.
pub(super) fn watch(
    settings: &Settings,
    load: impl Fn() -> anyhow::Result<Settings> + Send + 'static,
    restart: impl FnOnce() + Send + 'static,
) -> io::Result<()> {
    let (mut files, running) = (settings.tls_files(), describe(settings));
    files.retain(|path| path.is_file());
    if files.is_empty() {
        return Ok(());
    }
    let in_use = digests(&files);
    let wait = move || {
        let (mut last, mut retry_at) = (in_use.clone(), Instant::now());
        loop {
            thread::sleep(READ_EVERY);
            let found = digests(&files);
            if found != last {
                // A certificate and its key may be written one after the other.
                (last, retry_at) = (found, Instant::now());
            } else if found != in_use && Instant::now() >= retry_at {
                let Err(error) = load().and_then(|settings| try_out(&settings, &running)) else { break };
                tracing::warn!("the TLS files have changed, but the old ones stay in use: {error:#}");
                retry_at = Instant::now() + RETRY;
            }
        }
        tracing::info!("the TLS files have changed; handing over, to start again with them");
        restart();
    };
    thread::Builder::new().name("certificates".into()).spawn(wait).map(drop)
}

fn digests(files: &[PathBuf]) -> Vec<Option<u64>> {
    files.iter().map(|path| fs::read(path).ok().map(|bytes| xxh3_64(&bytes))).collect()
}

/// All but the secrets, and a start that may be relative to now.
fn describe(settings: &Settings) -> String {
    let mut settings = settings.clone();
    settings.input.start = Start::default();
    format!("{settings:?}")
}

fn try_out(settings: &Settings, running: &str) -> anyhow::Result<()> {
    // The stored state may refuse other settings, and nobody is watching.
    ensure!(describe(settings) == running, "the settings have changed too; restart graphtap to apply both");
    try_credentials_afresh(settings)?;
    Cluster::connect(settings)?;
    settings.registry.iter().try_for_each(|registry| Registry::new(registry)?.check().map(drop))
}

/// Keeps the process's id, so no supervisor has to act. It returns only if it fails.
pub(super) fn start_again() -> anyhow::Error {
    // librdkafka's pipes would outlive the exec.
    for entry in fs::read_dir("/dev/fd").into_iter().flatten().flatten() {
        if let Some(descriptor @ 3..) = entry.file_name().to_str().and_then(|name| name.parse().ok()) {
            // SAFETY: it only sets a flag, and fails harmlessly on a descriptor that has been closed.
            unsafe { libc::fcntl(descriptor, libc::F_SETFD, libc::FD_CLOEXEC) };
        }
    }
    // The binary may have been replaced, and a restart is not meant to be an upgrade.
    let program = env::current_exe().ok().filter(|path| path.exists()).unwrap_or("/proc/self/exe".into());
    let mut args = env::args_os();
    let error = Command::new(program).arg0(args.next().unwrap_or_default()).args(args).exec();
    anyhow::Error::new(error).context("can't start again with the new TLS files")
}
