//! The service's settings: a TOML file, then `GRAPHTAP_SECTION__KEY` variables, then flags.

mod checks;
mod keys;
mod locations;
mod msk;
mod properties;
mod secret;
mod settings;
mod sources;
#[cfg(test)]
mod tests;
mod values;

pub(crate) use self::{
    properties::{ClientKind, Properties},
    secret::Secret,
    settings::*,
    sources::Sources,
    values::topic_name,
};

/// Settings, topics or rights that can't be used as they are: exit code 78.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct BadSettings(pub String);

impl Settings {
    /// The defaults, overridden by `sources`, and checked.
    pub(crate) fn load(sources: &Sources) -> Result<Self, BadSettings> {
        let mut settings = Self::default();
        let mut has_empty_span = false;
        for (key, entry) in sources.entries()? {
            has_empty_span |= key == "alerts.span" && entry.value.text() == Ok("");
            keys::assign(&mut settings, &key, &entry.value)
                .map_err(|problem| BadSettings(format!("{key} (from {}): {problem}", entry.origin)))?;
        }
        // Without a span they are off, so that a flag can undo a file.
        settings.alerts.take_if(|alerts| alerts.span == 0 && has_empty_span);
        msk::complete(&mut settings.kafka, &sources.environment).map_err(BadSettings)?;
        checks::check(&settings).map_err(BadSettings)?;
        Ok(settings)
    }
}

/// The candidate that `word` is most likely a slip for.
pub(crate) fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let scored =
        candidates.into_iter().map(|known| (strsim::normalized_damerau_levenshtein(word, known), known));
    scored.filter(|(score, _)| *score >= 0.5).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, known)| known)
}
