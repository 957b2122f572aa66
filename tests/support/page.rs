//! Follows a page of the manual as its reader would, and compares what happens with what the page shows.

use std::{
    env, fs,
    path::Path,
    process::{Command, Stdio},
    thread,
    time::{Duration, Instant},
};

use jiff::{SignedDuration, Timestamp};
use tempfile::TempDir;

use super::{Kafka, PATIENCE, Process, free_port};

/// A fenced block of a page.
pub struct Block {
    pub language: String,
    pub text: String,
}

pub fn blocks(page: impl AsRef<Path>) -> Vec<Block> {
    let page = fs::read_to_string(page).unwrap();
    let fenced = page.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap());
    fenced.map(|(language, text)| Block { language: language.into(), text: text.into() }).collect()
}

/// A reader's terminals, in an empty folder, with a broker and a port in place of the default ones.
pub struct Terminals {
    brokers: String,
    listen: String,
    service: Option<Process>,
    latest: Option<Latest>,
    folder: TempDir,
}

/// What the next output on the page comes from.
enum Latest {
    Service,
    Tail(Process),
    /// A question to the service, which may have to catch up before it gives the page's answer.
    Question(String),
    Output(String),
}

impl Terminals {
    pub fn new(kafka: &Kafka) -> Self {
        let folder = TempDir::with_prefix_in("page-", env!("CARGO_TARGET_TMPDIR")).unwrap();
        let listen = format!("127.0.0.1:{}", free_port());
        Self { brokers: kafka.brokers.clone(), listen, service: None, latest: None, folder }
    }

    /// Saves `toml` under the name in its first line, runs `sh`, and expects `text` of the latest `sh`.
    pub fn follow(&mut self, block: &Block) {
        let text = block.text.replace("localhost:9464", &self.listen).replace("127.0.0.1:9464", &self.listen);
        match block.language.as_str() {
            "toml" => {
                let name = text.lines().next().unwrap().strip_prefix("# ").expect("a file's name");
                fs::write(self.folder.path().join(name), &text).unwrap();
            }
            "sh" => self.latest = Some(self.run(text.trim_end())),
            "text" => self.expect(&text),
            other => panic!("nothing runs a block of {other:?}"),
        }
    }

    /// Ctrl-C, which must end the service cleanly.
    pub fn stop_service(&mut self) {
        if let Some(mut service) = self.service.take() {
            service.stop(libc::SIGINT).expect(0, &[]);
        }
    }

    fn run(&mut self, script: &str) -> Latest {
        let (first, last) = script.rsplit_once('\n').unwrap_or(("", script));
        if last.starts_with("graphtap run") {
            self.stop_service();
            self.run_to_end(first);
            self.service = Some(Process::spawn(&mut self.shell(&format!("exec {last}"))));
            Latest::Service
        } else if script.starts_with("graphtap tail") {
            Latest::Tail(Process::spawn(&mut self.shell(&format!("exec {script}"))))
        } else if script.starts_with("curl") {
            Latest::Question(script.into())
        } else {
            Latest::Output(self.run_to_end(script))
        }
    }

    fn run_to_end(&self, script: &str) -> String {
        let finished = Process::run(&mut self.shell(script));
        finished.expect(0, &[]);
        finished.stdout + &finished.stderr
    }

    fn expect(&mut self, shown: &str) {
        let started = Instant::now();
        loop {
            let (output, may_change) = match self.latest.as_ref().expect("an output needs a command") {
                Latest::Service => (self.service.as_ref().unwrap().stderr(), true),
                Latest::Tail(tail) => (tail.stdout(), true),
                Latest::Question(script) => (Process::run(&mut self.shell(script)).stdout, true),
                Latest::Output(output) => (output.clone(), false),
            };
            if is_excerpt(shown, &output) {
                return;
            }
            let may_change = may_change && self.service.as_mut().is_some_and(Process::is_running);
            assert!(
                may_change && started.elapsed() < PATIENCE,
                "the page shows\n{shown}\nbut the output is\n{output}"
            );
            thread::sleep(Duration::from_millis(250));
        }
    }

    fn shell(&self, script: &str) -> Command {
        let binaries = Path::new(env!("CARGO_BIN_EXE_graphtap")).parent().unwrap();
        let mut shell = Command::new("bash");
        shell.args(["-e", "-o", "pipefail", "-c", script]).current_dir(&self.folder).stdin(Stdio::null());
        shell.env_clear().env("PATH", format!("{}:{}", binaries.display(), env::var("PATH").unwrap()));
        shell.env("GRAPHTAP_KAFKA__BROKERS", &self.brokers).env("GRAPHTAP_HTTP__LISTEN", &self.listen);
        shell
    }
}

/// Whether `output` has each line that is `shown`, whole and in order.
pub fn is_excerpt(shown: &str, output: &str) -> bool {
    let mut lines = output.lines().map(steady_words);
    let mut wanted = shown.lines().map(steady_words).filter(|words| !words.is_empty());
    wanted.all(|words| lines.any(|line| line == words))
}

/// A line's words, with a mask over those that differ between runs. Event times are in whole seconds, and stay.
fn steady_words(line: &str) -> Vec<&str> {
    let is_clock = |word: &str| {
        // A time of the clock has its zeros trimmed, so now and then it has no fraction.
        let is_now =
            |time: Timestamp| time.duration_until(Timestamp::now()).abs() < SignedDuration::from_hours(1);
        word.replace(|c: char| c.is_ascii_digit(), "0") == "00:00:00"
            || word.parse().is_ok_and(|time| word.contains('.') || is_now(time))
    };
    let mut words: Vec<_> =
        line.split_whitespace().map(|word| if is_clock(word) { "TIME" } else { word }).collect();
    // It depends on how soon the readers hear from the graph's owner.
    if let ["graphtap_repartitioned_edges_total", count] = words.as_mut_slice() {
        *count = "COUNT";
    }
    words
}
