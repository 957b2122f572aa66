//! A rising list of numbers, as Golomb-Rice codes of its gaps.
//!
//! Each gap's low bits are written as they are, behind its high bits in unary. The high bits of all the gaps can't add
//! up to more than those of the list's range, so the size has a bound that follows from the length and the range alone.

/// A read takes 8 bytes from wherever it starts.
pub(super) const PADDING: usize = 8;

/// A list of `len` different numbers below `range`.
#[derive(Clone, Copy)]
pub(super) struct Code {
    len: u64,
    range: u64,
    low_bits: u32,
}

impl Code {
    pub(super) fn new(len: usize, range: u64) -> Self {
        let least = (range / len.max(1) as u64).max(1).ilog2().min(47);
        let [first, second] = [least, least + 1].map(|low_bits| Self { len: len as u64, range, low_bits });
        if second.most_bits() < first.most_bits() { second } else { first }
    }

    fn most_bits(self) -> u64 {
        if self.len == 0 {
            0
        } else {
            self.len * u64::from(self.low_bits + 1) + (self.range >> self.low_bits)
        }
    }

    /// It never falls as the length or the range grows.
    pub(super) fn most_bytes(self) -> usize {
        self.most_bits().div_ceil(8) as usize
    }

    /// Appends the list to `out`.
    pub(super) fn write(self, numbers: impl Iterator<Item = u64>, out: &mut Vec<u8>) {
        let mut end = out.len();
        out.resize(end + self.most_bytes() + PADDING, 0);
        // `used` bits of the byte at `end` are taken, and `word` has them.
        let (mut next, mut word, mut used) = (0, 0, 0);
        for number in numbers {
            let gap = number - std::mem::replace(&mut next, number + 1);
            let zeros = used + (gap >> self.low_bits);
            if zeros >= 8 {
                (end, word) = (end + (zeros / 8) as usize, 0);
            }
            word |= ((gap & self.mask()) << 1 | 1) << (zeros % 8);
            out[end..end + 8].copy_from_slice(&u64::to_le_bytes(word));
            let bits = zeros % 8 + 1 + u64::from(self.low_bits);
            (end, word, used) = (end + (bits / 8) as usize, word >> (bits / 8 * 8), bits % 8);
        }
        out.truncate(end + usize::from(used > 0));
    }

    /// `bytes` ends in [`PADDING`]. The list ends early where they are damaged.
    pub(super) fn read(self, bytes: &[u8]) -> impl Iterator<Item = u64> {
        let word =
            |at: u64| Some(u64::from_le_bytes(*bytes.get((at / 8) as usize..)?.first_chunk()?) >> (at % 8));
        let (mut at, mut next) = (0, 0u64);
        (0..self.len).map_while(move |_| {
            let (start, mut bits) = (at, word(at)?);
            // A word has at least 57 bits, and those must hold the low bits too.
            while bits as u8 == 0 {
                at += 8;
                bits = word(at)?;
            }
            let zeros = bits.trailing_zeros();
            let high = at - start + u64::from(zeros);
            at += u64::from(zeros + 1 + self.low_bits);
            let number = next.wrapping_add(high << self.low_bits | bits >> (zeros + 1) & self.mask());
            (next..self.range).contains(&number).then(|| {
                next = number + 1;
                number
            })
        })
    }

    #[inline]
    fn mask(self) -> u64 {
        (1 << self.low_bits) - 1
    }
}

#[cfg(test)]
mod tests {
    use proptest::{collection::btree_set, prelude::*};

    use super::*;

    proptest! {
        #![proptest_config(crate::sampler::tests::seeded(300))]

        #[test]
        fn any_list_comes_back_within_its_bound(
            (range, numbers) in (1..52u32, 0..40u32).prop_flat_map(|(bits, crowding)| {
                let range = 1u64 << bits;
                // Some lists crowd at one end, and so have one very long gap.
                (Just(range), btree_set((0..(range >> crowding).max(1)).prop_map(move |low| range - 1 - low), 0..200))
            })
        ) {
            let (code, mut bytes) = (Code::new(numbers.len(), range), vec![0xff]);
            code.write(numbers.iter().copied(), &mut bytes);
            prop_assert!(bytes.len() - 1 <= code.most_bytes());
            prop_assert!(code.most_bytes() <= Code::new(numbers.len() + 1, range).most_bytes());
            bytes.extend([0; PADDING]);
            prop_assert!(code.read(&bytes[1..]).eq(numbers));
        }
    }
}
