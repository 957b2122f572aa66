//! The findings: a line for each as it is made, or one JSON object at the end.

use std::io::Write;

use serde_json::{Value, json};

use crate::{cli::failure::needs_operator, config::BadSettings, printable::printable, show::table::counted};

/// Where a finding's text starts.
const INDENT: usize = 20;

pub(super) struct Report {
    is_json: bool,
    findings: Vec<Finding>,
    /// What an error that ends the check is about.
    subject: &'static str,
}

struct Finding {
    level: Level,
    subject: String,
    text: String,
    details: Vec<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum Level {
    Ok,
    Note,
    Warning,
    Failure,
}

impl Level {
    /// For people, and for programs.
    fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::Ok => ("ok", "ok"),
            Self::Note => ("note", "note"),
            Self::Warning => ("warn", "warning"),
            Self::Failure => ("FAIL", "failure"),
        }
    }
}

impl Finding {
    fn new(level: Level, subject: &str, text: &str) -> Self {
        Self { level, subject: subject.to_owned(), text: text.to_owned(), details: Vec::new() }
    }

    fn json(&self) -> Value {
        let parts = self.text.split_once("\nremedy: ");
        json!({
            "level": self.level.names().1,
            "subject": self.subject,
            "message": parts.map_or(&*self.text, |(message, _)| message),
            "remedy": parts.map(|(_, remedy)| remedy),
            "details": self.details,
        })
    }
}

impl Report {
    pub(super) fn new(is_json: bool) -> Self {
        Self { is_json, findings: Vec::new(), subject: "settings" }
    }

    pub(super) fn turn_to(&mut self, subject: &'static str) {
        self.subject = subject;
    }

    fn add(&mut self, level: Level, subject: &str, text: &str) {
        if !self.is_json {
            print(level.names().0, subject, text);
        }
        self.findings.push(Finding::new(level, subject, text));
    }

    pub(super) fn ok(&mut self, subject: &str, text: &str) {
        self.add(Level::Ok, subject, text);
    }

    /// More lines for the last finding.
    pub(super) fn detail(&mut self, text: &str) {
        if !self.is_json {
            print("", "", text);
        }
        if let Some(last) = self.findings.last_mut() {
            last.details.extend(text.lines().map(str::to_owned));
        }
    }

    /// Advice, where nothing is wrong today.
    pub(super) fn note(&mut self, subject: &str, text: &str) {
        self.add(Level::Note, subject, text);
    }

    pub(super) fn warn(&mut self, subject: &str, text: &str) {
        self.add(Level::Warning, subject, text);
    }

    pub(super) fn fail(&mut self, subject: &str, text: &str) {
        self.add(Level::Failure, subject, text);
    }

    /// A failure if nothing would be counted right, and otherwise a warning.
    pub(super) fn fail_if(&mut self, is_total: bool, subject: &str, text: &str) {
        if is_total { self.fail(subject, text) } else { self.warn(subject, text) }
    }

    /// Notes what the operator must mend. Any other error ends the check, since each further step would wait in vain.
    pub(super) fn unless_failed<T>(
        &mut self,
        subject: &'static str,
        outcome: anyhow::Result<T>,
    ) -> anyhow::Result<Option<T>> {
        self.turn_to(subject);
        match outcome {
            Err(error) if needs_operator(&error) => {
                self.fail(subject, &format!("{error:#}"));
                Ok(None)
            }
            outcome => outcome.map(Some),
        }
    }

    pub(super) fn outcome(
        &mut self,
        subject: &'static str,
        outcome: anyhow::Result<String>,
    ) -> anyhow::Result<()> {
        self.unless_failed(subject, outcome)?.inspect(|text| self.ok(subject, text));
        Ok(())
    }

    pub(super) fn has_failed(&self) -> bool {
        self.count(Level::Failure) > 0
    }

    fn count(&self, level: Level) -> u64 {
        self.findings.iter().filter(|finding| finding.level == level).count() as u64
    }

    /// `outcome` is an error if the check could not go on to its end.
    pub(super) fn finish(mut self, outcome: anyhow::Result<()>) -> anyhow::Result<()> {
        if self.is_json {
            let error = outcome.as_ref().err().map(|error| format!("{error:#}"));
            self.findings.extend(error.map(|text| Finding::new(Level::Failure, self.subject, &text)));
            let findings: Value = self.findings.iter().map(Finding::json).collect();
            _ = writeln!(std::io::stdout(), "{}", json!({"ok": !self.has_failed(), "findings": findings}));
        }
        outcome?;
        let (failures, warnings) = (self.count(Level::Failure), self.count(Level::Warning));
        if failures > 0 {
            return Err(BadSettings(format!(
                "{} failed; the remedies are above",
                counted(failures, "check")
            ))
            .into());
        }
        if !self.is_json {
            let but = (warnings > 0).then(|| format!(", with {}", counted(warnings, "warning")));
            writeln!(std::io::stdout(), "\nReady to run{}.", but.unwrap_or_default())?;
        }
        Ok(())
    }
}

/// Settings as flags, on one line that a shell takes as it is.
pub(super) fn pasteable(settings: &[(&str, &str)]) -> String {
    let flag = |(key, value): &(&str, &str)| {
        if value.chars().all(|c| c.is_alphanumeric() || "/_-.:".contains(c)) {
            format!("--set {key}={value}")
        } else {
            format!("--set '{key}={}'", value.replace('\'', r"'\''"))
        }
    };
    format!("  {}", settings.iter().map(flag).collect::<Vec<_>>().join(" "))
}

/// The exit code tells the result even if nobody reads this.
fn print(verdict: &str, subject: &str, text: &str) {
    let mut head = format!("{verdict:6}{subject}");
    for line in text.lines() {
        _ = writeln!(std::io::stdout(), "{:INDENT$}{}", std::mem::take(&mut head), printable(line));
    }
}
