//! Writes integers as text. With ids of mixed lengths, a branch or a copy for each length is most of the cost.

/// Appends the digits and a space, and returns where the digits end.
#[inline(always)]
pub(super) fn push(number: i64, text: &mut Vec<u8>) -> usize {
    if let Ok(short @ ..100_000_000) = u64::try_from(number) {
        // Halves of four digits, then quarters of two, then a digit in each byte, the first in the lowest.
        let halves = (short / 10_000) | ((short % 10_000) << 32);
        let hundreds = ((halves * 10_486) >> 20) & 0x7f_0000_007f;
        let quarters = hundreds | ((halves - 100 * hundreds) << 16);
        let tens = ((quarters * 103) >> 10) & 0x000f_000f_000f_000f;
        let digits = tens | ((quarters - 10 * tens) << 8);
        let zeros = (digits | 1 << 56).trailing_zeros() / 8;
        let end = text.len() + 8 - zeros as usize;
        text.extend_from_slice(&((digits | 0x3030_3030_3030_3030) >> (8 * zeros)).to_le_bytes());
        text.truncate(end);
    } else {
        text.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
    }
    text.push(b' ');
    text.len() - 1
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_number_is_written_as_the_standard_library_writes_it() {
        // Each half is worked on alone, so this has every value of both.
        let halves = (0..10_000).flat_map(|half| [half, half * 10_000, half * 10_001]);
        for number in halves.chain([100_000_000, -1, i64::MIN, i64::MAX]) {
            let mut text = b"a ".to_vec();
            let end = super::push(number, &mut text);
            assert_eq!((end + 1, str::from_utf8(&text).unwrap()), (text.len(), &*format!("a {number} ")));
        }
    }
}
