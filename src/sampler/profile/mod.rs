//! The default sampler.

pub(super) use super::exact::Exact as Profile;
