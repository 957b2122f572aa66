//! Times, in milliseconds since the Unix epoch.

use std::ops::Range;

use jiff::Timestamp;

/// The years 1 to 9998, whose windows RFC 3339 can write.
pub(crate) const TIMES: Range<i64> = -62_135_596_800_000..253_370_764_800_000;

pub(crate) const DAY: i64 = 86_400_000;

pub(crate) fn rfc_3339(time: i64) -> String {
    Timestamp::from_millisecond(time.clamp(TIMES.start, TIMES.end)).unwrap_or_default().to_string()
}

#[inline]
pub(crate) fn check_range(time: i64) -> Result<(), String> {
    if TIMES.contains(&time) {
        return Ok(());
    }
    Err(format!("its time, {time} ms since 1970, is outside the years 1 to 9998"))
}
