//! The `key=value` pairs of a SPEC.

use std::str::FromStr;

use super::error::Error;
use crate::limits::MAX_SAMPLE_SIZE;

/// The pairs of a SPEC, which its method takes out one by one.
pub(crate) struct Arguments<'a> {
    method: &'a str,
    pairs: Vec<(&'a str, &'a str)>,
    asked: Vec<&'static str>,
}

impl<'a> Arguments<'a> {
    pub(crate) fn split(text: &'a str) -> Result<Self, Error> {
        let (method, rest) = text.split_once(':').unwrap_or((text, ""));
        let mut arguments = Self { method: method.trim(), pairs: Vec::new(), asked: Vec::new() };
        for pair in rest.split(',').filter(|pair| !pair.trim().is_empty()) {
            let Some((key, value)) = pair.split_once('=') else {
                return Err(arguments.error(format!("{pair:?} is not key=value")));
            };
            if arguments.pairs.iter().any(|(seen, _)| *seen == key.trim()) {
                return Err(arguments.error(format!("{} is given twice", key.trim())));
            }
            arguments.pairs.push((key.trim(), value.trim()));
        }
        Ok(arguments)
    }

    pub(crate) fn method(&self) -> &'a str {
        self.method
    }

    /// `range` says in words what `allowed` accepts.
    pub(crate) fn optional<T: FromStr>(
        &mut self,
        key: &'static str,
        range: &str,
        allowed: impl Fn(&T) -> bool,
    ) -> Result<Option<T>, Error> {
        self.asked.push(key);
        let Some(at) = self.pairs.iter().position(|pair| pair.0 == key) else { return Ok(None) };
        let (_, text) = self.pairs.remove(at);
        match text.parse().ok().filter(allowed) {
            None => Err(self.error(format!("{key} must be {range}, not {text:?}"))),
            value => Ok(value),
        }
    }

    pub(super) fn probability(&mut self, key: &'static str) -> Result<f64, Error> {
        self.required(key, "a number above 0 and at most 1", |&value| value > 0.0 && value <= 1.0)
    }

    /// A number of nodes or edges to hold.
    pub(crate) fn size(&mut self, key: &'static str) -> Result<usize, Error> {
        let range = format!("a whole number from 2 to {MAX_SAMPLE_SIZE}");
        self.required(key, &range, |value| (2..=MAX_SAMPLE_SIZE).contains(value))
    }

    fn required<T: FromStr>(
        &mut self,
        key: &'static str,
        range: &str,
        allowed: impl Fn(&T) -> bool,
    ) -> Result<T, Error> {
        let value = self.optional(key, range, allowed)?;
        value.ok_or_else(|| self.error(format!("it needs {key}, {range}; write {}:{key}=…", self.method)))
    }

    /// Refuses any pair that the method has not taken.
    pub(crate) fn finish(&self) -> Result<(), Error> {
        let Some((key, _)) = self.pairs.first() else { return Ok(()) };
        let known = if self.asked.is_empty() { "none".to_owned() } else { self.asked.join(", ") };
        Err(self.error(format!("there is no option {key:?}; it takes {known}")))
    }

    pub(super) fn error(&self, problem: String) -> Error {
        Error::Spec(format!("sampler {}: {problem}", self.method))
    }
}
