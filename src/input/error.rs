//! Why a record could not be read.

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum DecodeError {
    /// The record will never be readable under these settings.
    #[error("{0}")]
    Bad(String),
    /// The registry is down or refuses us. The record may be good, so try it again.
    #[error("{0}")]
    Unavailable(String),
}

impl From<String> for DecodeError {
    fn from(cause: String) -> Self {
        Self::Bad(cause)
    }
}
