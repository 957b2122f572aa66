//! `name:key=value,…`, the one way to choose a sampler.

use std::{fmt, mem::discriminant, str::FromStr, sync::Arc};

use super::{
    arguments::Arguments,
    error::Error,
    method::Capabilities,
    registry::{AnyParams, NAMES},
};

/// A sampling method and its parameters, such as `profile` or `gsh-t:p=0.005,q=0.008`.
///
/// Two specs are equal if they mean the same, however they are spelt.
#[derive(Clone, Debug)]
pub struct Spec {
    pub(super) text: Arc<str>,
    pub(super) params: AnyParams,
}

impl Spec {
    pub(crate) const METHODS: &[&str] = NAMES;

    pub(crate) fn capabilities(&self) -> Capabilities {
        self.params.capabilities()
    }

    /// Whether the two differ at most in their parameters.
    pub(crate) fn has_method_of(&self, other: &Self) -> bool {
        discriminant(&self.params) == discriminant(&other.params)
    }
}

impl PartialEq for Spec {
    fn eq(&self, other: &Self) -> bool {
        self.params == other.params
    }
}

impl fmt::Display for Spec {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&self.text)
    }
}

impl FromStr for Spec {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let text = text.trim();
        let mut arguments = Arguments::split(text)?;
        let params = AnyParams::read(&mut arguments).unwrap_or_else(|| {
            let name = arguments.method();
            Err(Error::Spec(format!("there is no sampler {name:?}; choose from {}", NAMES.join(", "))))
        })?;
        arguments.finish()?;
        Ok(Self { text: text.into(), params })
    }
}
