//! Tests on eight bytes at a time, with no branch for each. They set the top bit of each byte that passes.

pub(super) const ONES: u64 = u64::from_ne_bytes([1; 8]);

/// The bytes below `limit`, which is at most 128.
#[inline(always)]
pub(super) fn below(word: u64, limit: u8) -> u64 {
    // Adding the rest of 128 sets the top bit of whatever is not below.
    !(((word & (ONES * 0x7f)) + ONES * u64::from(128 - limit)) | word) & (ONES * 0x80)
}

#[inline(always)]
pub(super) fn non_digits(bytes: [u8; 8]) -> u64 {
    below(u64::from_le_bytes(bytes) ^ (ONES * 0x30), 10) ^ (ONES * 0x80)
}
