//! Child processes, with their output captured.

use std::{
    ffi::OsStr,
    fs::File,
    os::unix::{fs::FileExt, process::CommandExt},
    process::{Child, Command, ExitStatus, Stdio},
    thread,
};

use super::{wait_for, wait_until};

/// The `graphtap` binary, deaf to the developer's own settings, AWS variables and proxies. It asks no metadata address.
pub fn graphtap<S: AsRef<OsStr>>(args: impl IntoIterator<Item = S>) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_graphtap"));
    let is_heard = |name: &str| {
        name.starts_with("GRAPHTAP_") || name.starts_with("AWS_") || name.to_lowercase().ends_with("_proxy")
    };
    for (name, _) in std::env::vars_os().filter(|(name, _)| is_heard(&name.to_string_lossy())) {
        command.env_remove(name);
    }
    command.env("AWS_EC2_METADATA_DISABLED", "true").args(args).stdin(Stdio::null());
    command
}

/// A shell that cleans up when the test process ends, however it ends: that closes the shell's input.
pub(super) struct Tether(Child);

impl Tether {
    /// `script` gets `argument` as `$1`.
    pub(super) fn new(script: &str, argument: impl AsRef<OsStr>) -> Self {
        let mut shell = Command::new("sh");
        shell.arg("-c").arg(format!("read -r _; {script}")).arg("tether").arg(argument);
        // In a group of its own, it survives a signal to the test's group.
        shell.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).process_group(0);
        Self(shell.spawn().expect("the tests need sh"))
    }
}

impl Drop for Tether {
    /// Whoever drops it cleans up in its place.
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// A running process. Dropping it kills it, and shows the end of its standard error if the test is failing.
pub struct Process {
    child: Child,
    tether: Option<Tether>,
    stdout: File,
    stderr: File,
}

#[derive(Debug)]
pub struct Finished {
    /// `None` after a fatal signal.
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Finished {
    /// Asserts the exit code, and that standard output or error holds each of `texts`.
    #[track_caller]
    pub fn expect(&self, code: i32, texts: &[&str]) -> &Self {
        let all = format!("{}{}", self.stdout, self.stderr);
        assert_eq!(self.code, Some(code), "{all}");
        texts.iter().for_each(|text| assert!(all.contains(text), "no {text:?} in:\n{all}"));
        self
    }
}

impl Process {
    pub fn spawn(command: &mut Command) -> Self {
        let [stdout, stderr] = [(); 2].map(|()| tempfile::tempfile_in(env!("CARGO_TARGET_TMPDIR")).unwrap());
        command.stdout(stdout.try_clone().unwrap()).stderr(stderr.try_clone().unwrap());
        let child = command.spawn().unwrap_or_else(|error| panic!("{:?}: {error}", command.get_program()));
        let tether = Some(Tether::new(r#"kill -KILL "$1""#, child.id().to_string()));
        Self { child, tether, stdout, stderr }
    }

    /// Runs a command to its end.
    #[track_caller]
    pub fn run(command: &mut Command) -> Finished {
        Self::spawn(command).wait()
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// Sends a signal such as `libc::SIGTERM`, unless the process is known to have ended.
    pub fn signal(&self, signal: i32) {
        if self.tether.is_some() {
            // SAFETY: the child has not been reaped, so the id is still its own.
            unsafe { libc::kill(self.id() as i32, signal) };
        }
    }

    pub fn is_running(&mut self) -> bool {
        self.status().is_none()
    }

    /// All that it has written so far.
    pub fn stdout(&self) -> String {
        contents(&self.stdout)
    }

    pub fn stderr(&self) -> String {
        contents(&self.stderr)
    }

    /// Waits for `text` on standard output or error. Fails at once if the process ends without it.
    #[track_caller]
    pub fn await_text(&mut self, text: &str) {
        wait_until(text, || {
            let status = self.status();
            let found = self.stderr().contains(text) || self.stdout().contains(text);
            assert!(found || status.is_none(), "the process ended with {status:?} and never said {text:?}");
            found
        });
    }

    #[track_caller]
    pub fn wait(&mut self) -> Finished {
        let status = wait_for("a process to end", || self.status());
        Finished { code: status.code(), stdout: self.stdout(), stderr: self.stderr() }
    }

    /// Sends a signal, and waits for the end.
    #[track_caller]
    pub fn stop(&mut self, signal: i32) -> Finished {
        self.signal(signal);
        self.wait()
    }

    fn status(&mut self) -> Option<ExitStatus> {
        self.child.try_wait().unwrap().inspect(|_| self.tether = None)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        self.tether = None;
        let _ = self.child.wait();
        if thread::panicking() {
            let stderr = self.stderr();
            let lines: Vec<_> = stderr.lines().collect();
            eprintln!(
                "--- process {} said:\n{}",
                self.id(),
                lines[lines.len().saturating_sub(60)..].join("\n")
            );
        }
    }
}

/// Leaves the file's position alone, which the child shares.
fn contents(file: &File) -> String {
    let mut bytes = vec![0; file.metadata().unwrap().len() as usize];
    file.read_exact_at(&mut bytes, 0).unwrap();
    String::from_utf8_lossy(&bytes).into_owned()
}
