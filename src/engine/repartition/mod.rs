//! Brings each graph's edges to one partition, where the input has them in several.

mod aligner;
mod backpressure;
mod filter;
mod record;
mod router;
mod span_aligner;

pub(crate) use self::aligner::PauseReason;
pub(super) use self::{aligner::WatermarkAligner, record::unpack, router::Router, span_aligner::SpanAligner};
