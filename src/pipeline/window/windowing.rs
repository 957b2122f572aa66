//! Tumbling windows. Times are milliseconds since the Unix epoch, and a window goes by its start.

use serde::{Deserialize, Serialize};

use crate::graph::{WindowSpan, rfc_3339};

/// A longer step than this many windows is a jump, which a wrong clock may have made.
pub(super) const NEAR_WINDOWS: i64 = 16;

/// Checkpoints store it as JSON, so its fields keep their names.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Windowing {
    pub size: i64,
    pub grace: i64,
}

impl Windowing {
    pub(crate) fn start(self, time: i64) -> i64 {
        time.saturating_sub(time.rem_euclid(self.size))
    }

    pub(crate) fn is_near(self, time: i64, rest: i64) -> bool {
        time <= rest.saturating_add(self.size.saturating_mul(NEAR_WINDOWS))
    }

    pub(crate) fn span(self, start: i64) -> WindowSpan {
        WindowSpan { start: rfc_3339(start), end: rfc_3339(start.saturating_add(self.size)) }
    }
}
