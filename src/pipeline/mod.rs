#[cfg(feature = "service")]
pub(crate) mod count;
#[cfg(feature = "service")]
pub(crate) mod report;
#[cfg(feature = "service")]
pub(crate) mod route;
pub(crate) mod window;
