//! The novelty gate: a repeat never passes, and a new item passes with a probability that is known.
//!
//! The registers are those of UltraLogLog (Ertl, 2024). An item's hash picks a register and a rank,
//! rank `r` with probability 2^-r, and the item passes if the register had no record of that rank.

use crate::{prefetch::prefetch, sampler::hash::bucket_of};

/// Ranks end here, and the last is as likely as the one before.
const TOP_RANK: u32 = 60;
const LEAST_REGISTERS: usize = 128;

/// For each value of a register, the chance that a new item changes it, in units of 2^-TOP_RANK.
const OPEN: [u64; 256] = {
    let (mut open, mut register) = ([0; 256], 0);
    while register < 256 {
        let mut rank = 1;
        while rank <= TOP_RANK {
            if passes(register as u8, rank) {
                open[register] += 1 << (TOP_RANK - rank + (rank == TOP_RANK) as u32);
            }
            rank += 1;
        }
        register += 1;
    }
    open
};

pub(super) struct NoveltyGate {
    /// In each, the highest rank seen (6 bits), and whether the two ranks below it were.
    pub(super) registers: Vec<u8>,
    pub(super) open: u128,
    /// The number of registers, in the units of [`weight`](Self::weight).
    pub(super) whole: f64,
}

impl NoveltyGate {
    /// Takes `bytes` or a little less: a size that can be halved again and again.
    pub(super) fn new(bytes: usize) -> Self {
        let bytes = bytes.max(LEAST_REGISTERS);
        let spare_bits = bytes.ilog2() - 6;
        Self::with_registers(vec![0; bytes >> spare_bits << spare_bits])
    }

    fn with_registers(registers: Vec<u8>) -> Self {
        let mut gate = Self { registers, open: 0, whole: 0.0 };
        gate.rebuild();
        gate
    }

    /// Works out all that is not stored.
    pub(super) fn rebuild(&mut self) {
        self.open = self.registers.iter().map(|&register| u128::from(OPEN[usize::from(register)])).sum();
        self.whole = self.registers.len() as f64 * (1u64 << (TOP_RANK - 32)) as f64;
    }

    /// A copy that knows only its weight.
    pub(super) fn snapshot(&self) -> Self {
        Self { registers: Vec::new(), ..*self }
    }

    pub(super) fn bytes(&self) -> usize {
        self.registers.len()
    }

    #[inline]
    pub(super) fn prefetch(&self, hash: u64) {
        prefetch(&self.registers, bucket_of(hash, self.registers.len()));
    }

    /// An item that doesn't pass now never will.
    #[inline]
    pub(super) fn would_pass(&self, hash: u64) -> bool {
        passes(self.registers[bucket_of(hash, self.registers.len())], rank(hash))
    }

    /// If the item passes, the inverse of the chance that a new item had.
    #[inline]
    pub(super) fn offer(&mut self, hash: u64) -> Option<f64> {
        let at = bucket_of(hash, self.registers.len());
        if !passes(self.registers[at], rank(hash)) {
            return None;
        }
        let weight = self.weight();
        let (old, new) = (self.registers[at], pack(unpack(self.registers[at]) | 4 << rank(hash)));
        self.open -= u128::from(OPEN[usize::from(old)] - OPEN[usize::from(new)]);
        self.registers[at] = new;
        Some(weight)
    }

    /// The inverse of the chance that the next new item passes.
    #[inline]
    pub(super) fn weight(&self) -> f64 {
        // Converting two halves is several times faster than converting 128 bits.
        let open = (self.open >> 32) as i64 as f64 + f64::from(self.open as u32) / (1u64 << 32) as f64;
        (self.whole / open).max(1.0)
    }

    /// Halves or doubles until it is within a third of `bytes`. It forgets no item either way.
    pub(super) fn resize(&mut self, bytes: usize) {
        let (mut registers, most) = (std::mem::take(&mut self.registers), bytes + bytes / 3);
        while registers.len() > most.max(LEAST_REGISTERS) && registers.len().is_multiple_of(2) {
            let half = registers.len() / 2;
            (0..half).for_each(|at| {
                registers[at] = pack(unpack(registers[2 * at]) | unpack(registers[2 * at + 1]))
            });
            registers.truncate(half);
        }
        while 2 * registers.len() <= most {
            registers.reserve_exact(registers.len());
            registers.extend_from_within(..);
            (0..registers.len()).rev().for_each(|at| registers[at] = registers[at / 2]);
        }
        registers.shrink_to_fit();
        *self = Self::with_registers(registers);
    }

    pub(super) fn is_valid(&self) -> bool {
        let is_possible = |&register: &u8| register == 0 || (1..=TOP_RANK).contains(&(register >> 2).into());
        self.open > 0 && self.registers.iter().all(is_possible)
    }
}

#[inline]
fn rank(hash: u64) -> u32 {
    (hash | 1 << (TOP_RANK - 1)).trailing_zeros() + 1
}

/// The ranks on record, rank `r` as bit `r + 2`.
#[inline]
const fn unpack(register: u8) -> u64 {
    (4 | register as u64 & 3) << (register >> 2)
}

#[inline]
fn pack(ranks: u64) -> u8 {
    let top = ranks.ilog2() - 2;
    (top << 2) as u8 | (ranks >> top) as u8 & (3 * u8::from(top > 0))
}

/// Ranks more than two below the highest are taken as seen.
#[inline]
const fn passes(register: u8, rank: u32) -> bool {
    (!(4 | register as u64 & 3) << (register >> 2)) >> (rank + 2) & 1 == 1
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{graph::Total, sampler::hash::mix};

    #[test]
    fn no_repeat_passes_and_new_items_are_counted_through_every_resize() {
        let (mut gate, mut total) = (NoveltyGate::new(8192), Total::default());
        for (round, bytes) in (0..).zip([3000, 500, 20_000, 4000]) {
            let items = 20_000 * round..20_000 * (round + 1);
            items.clone().filter_map(|item| gate.offer(mix(item))).for_each(|weight| total.count(weight));
            gate.resize(bytes);
            assert!(gate.is_valid() && gate.bytes().abs_diff(bytes) <= bytes / 3);
            assert!((0..items.end).all(|item| gate.offer(mix(item)).is_none()));
        }
        assert!((total.value - 80_000.0).abs() < 3.0 * total.variance.sqrt(), "{total:?}");
    }

    #[test]
    fn a_gate_that_has_seen_trillions_knows_its_tiny_chance() {
        let gate = NoveltyGate::with_registers(vec![40 << 2 | 3; 1024]);
        assert_eq!(gate.weight(), 2f64.powi(40));
    }
}
