//! A line for each finding, as it is made.

use std::io::Write;

use anyhow::bail;

use crate::{cli::failure::needs_operator, config::BadSettings, printable::printable, show::table::counted};

/// Where a finding's text starts.
const INDENT: usize = 20;

#[derive(Default)]
pub(super) struct Report {
    failures: u64,
    warnings: u64,
}

impl Report {
    pub(super) fn ok(&self, subject: &str, text: &str) {
        print("ok", subject, text);
    }

    /// More lines for the last finding.
    pub(super) fn detail(&self, text: &str) {
        print("", "", text);
    }

    pub(super) fn warn(&mut self, subject: &str, text: &str) {
        self.warnings += 1;
        print("warn", subject, text);
    }

    pub(super) fn fail(&mut self, subject: &str, text: &str) {
        self.failures += 1;
        print("FAIL", subject, text);
    }

    /// A failure if nothing would be counted right, and otherwise a warning.
    pub(super) fn fail_if(&mut self, is_total: bool, subject: &str, text: &str) {
        if is_total { self.fail(subject, text) } else { self.warn(subject, text) }
    }

    /// Notes what the operator must mend. Any other error ends the check, since each further step would wait in vain.
    pub(super) fn unless_failed<T>(
        &mut self,
        subject: &str,
        outcome: anyhow::Result<T>,
    ) -> anyhow::Result<Option<T>> {
        match outcome {
            Err(error) if needs_operator(&error) => {
                self.fail(subject, &format!("{error:#}"));
                Ok(None)
            }
            outcome => outcome.map(Some),
        }
    }

    pub(super) fn outcome(&mut self, subject: &str, outcome: anyhow::Result<String>) -> anyhow::Result<()> {
        self.unless_failed(subject, outcome)?.inspect(|text| self.ok(subject, text));
        Ok(())
    }

    pub(super) fn has_failed(&self) -> bool {
        self.failures > 0
    }

    pub(super) fn finish(self) -> anyhow::Result<()> {
        if self.has_failed() {
            bail!(BadSettings(format!("{} failed; the remedies are above", counted(self.failures, "check"))));
        }
        let but = if self.warnings > 0 {
            format!(", with {}", counted(self.warnings, "warning"))
        } else {
            String::new()
        };
        Ok(writeln!(std::io::stdout(), "\nReady to run{but}.")?)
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
