//! A rising list of numbers, in the code of Elias (1974) and Fano (1971).
//!
//! The numbers' low bits are written as they are. Then come the high bits, as gaps in unary. So the size follows from
//! the list's length and range alone, and no number's place depends on those before it.

/// A read or a write takes 8 bytes from wherever it starts.
pub(super) const PADDING: usize = 8;

/// A list of `len` different numbers below `range`.
#[derive(Clone, Copy)]
pub(super) struct Code {
    len: usize,
    range: u64,
    low_bits: usize,
}

impl Code {
    pub(super) fn new(len: u32, range: u64) -> Self {
        let least = (range / u64::from(len.max(1))).max(1).ilog2().min(55) as usize;
        let [first, second] = [least, least + 1].map(|low_bits| Self { len: len as usize, range, low_bits });
        if second.bits() < first.bits() { second } else { first }
    }

    fn bits(self) -> usize {
        if self.len == 0 {
            0
        } else {
            self.len * (self.low_bits + 1) + (self.range >> self.low_bits) as usize
        }
    }

    /// It never falls as the length or the range grows.
    pub(super) fn bytes(self) -> usize {
        self.bits().div_ceil(8)
    }

    /// `out` is all zeros, and has [`PADDING`] behind the list's bytes.
    pub(super) fn write(self, numbers: impl Iterator<Item = u64> + Clone, out: &mut [u8]) {
        let mut store = |at: usize, word: u64| out[at..at + 8].copy_from_slice(&word.to_le_bytes());
        // Of the byte at `at`, `used` bits are taken, and `word` has them.
        let (mut at, mut word, mut used) = (0, 0, 0);
        for number in numbers.clone() {
            word |= (number & self.mask()) << used;
            store(at, word);
            used += self.low_bits;
            (at, word, used) = (at + used / 8, word >> (used / 8 * 8), used % 8);
        }
        let (start, mut last) = (at, 0);
        for (number, first) in numbers.zip(used..) {
            let bit = first + (number >> self.low_bits) as usize;
            word = std::hint::select_unpredictable(bit / 64 == last, word, 0) | 1 << (bit % 64);
            last = bit / 64;
            store(start + 8 * last, word);
        }
    }

    /// `bytes` has [`PADDING`] behind the list. If they are damaged, it gives any numbers.
    #[inline]
    pub(super) fn read(self, bytes: &[u8]) -> impl Iterator<Item = u64> {
        let (start, skipped) = (self.len * self.low_bits / 8, self.len * self.low_bits % 8);
        let mut words = bytes[start..].as_chunks().0.iter().map(|word| u64::from_le_bytes(*word));
        // `word` has the bits from `first` on that are still to be read.
        let (mut word, mut first) = (words.next().unwrap_or(0) >> skipped << skipped, 0);
        (0..self.len).map(move |index| {
            while word == 0 {
                (word, first) = (words.next().unwrap_or(u64::MAX), first + 64);
            }
            let high = first + word.trailing_zeros() as usize - skipped - index;
            word &= word - 1;
            let at = index * self.low_bits;
            let low = bytes[at / 8..].first_chunk().map_or(0, |word| u64::from_le_bytes(*word) >> (at % 8));
            (high as u64) << self.low_bits | low & self.mask()
        })
    }

    /// Whether `bytes`, which are long enough, hold such a list.
    pub(super) fn is_valid(self, bytes: &[u8]) -> bool {
        self.read(bytes).chain([self.range]).is_sorted_by(|a, b| a < b)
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
        fn any_list_comes_back_from_its_own_bytes_whatever_follows_them(
            (range, numbers) in (1..52u32, 0..40u32).prop_flat_map(|(bits, crowding)| {
                let range = 1u64 << bits;
                // Some lists crowd at one end, and so have one very long gap.
                (Just(range), btree_set((0..(range >> crowding).max(1)).prop_map(move |low| range - 1 - low), 0..200))
            })
        ) {
            let code = Code::new(numbers.len() as u32, range);
            prop_assert!(code.bytes() <= Code::new(numbers.len() as u32 + 1, range).bytes());
            let mut bytes = vec![0; code.bytes() + PADDING];
            code.write(numbers.iter().copied(), &mut bytes);
            prop_assert_eq!(&bytes[code.bytes()..], [0; PADDING]);
            bytes[code.bytes()..].fill(0xff);
            prop_assert!(code.is_valid(&bytes) && code.read(&bytes).eq(numbers));
        }

        #[test]
        fn any_bytes_give_as_many_numbers(len in 0..50u32, range in 0..1u64 << 50, byte in any::<u8>()) {
            let code = Code::new(len, range);
            prop_assert_eq!(code.read(&vec![byte; code.bytes() + PADDING]).count(), len as usize);
        }
    }
}
