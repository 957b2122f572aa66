//! Stochastic rounding, which comes out the same on every machine.

/// Narrows a sum, rounding up or down at random so that on average nothing is lost. Plain `f32`
/// sums stop growing at 2^24.
#[inline]
pub(super) fn round_stochastically(sum: f64, dither: u32) -> f32 {
    const LOST_BITS: u32 = f64::MANTISSA_DIGITS - f32::MANTISSA_DIGITS;
    let raised = sum.to_bits().wrapping_add(u64::from(dither >> (32 - LOST_BITS)));
    f64::from_bits(raised >> LOST_BITS << LOST_BITS) as f32
}

/// A count in `6 + PRECISION` bits: a tiny float of the count plus one, rounded as in [`round_stochastically`].
pub(super) struct Minifloat<const PRECISION: u32>;

impl<const PRECISION: u32> Minifloat<PRECISION> {
    pub(super) const MAX: u32 = (1 << (6 + PRECISION)) - 1;
    const LOST_BITS: u32 = f32::MANTISSA_DIGITS - 1 - PRECISION;

    #[inline]
    pub(super) fn encode(count: f32, dither: u32) -> u32 {
        let above_one = (count + 1.0).to_bits().saturating_sub(1f32.to_bits());
        ((above_one + (dither >> (32 - Self::LOST_BITS))) >> Self::LOST_BITS).min(Self::MAX)
    }

    #[inline]
    pub(super) fn decode(code: u32) -> f32 {
        f32::from_bits(((code & Self::MAX) << Self::LOST_BITS) + 1f32.to_bits()) - 1.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sampler::rng::Rng;

    #[test]
    fn rounded_sums_go_on_growing_past_their_precision() {
        let (mut rng, mut rounded, mut minifloat) = (Rng::new(1), 1e9_f32, 0);
        for _ in 0..200_000 {
            rounded = round_stochastically(f64::from(rounded) + 1.0, rng.next_u64() as u32);
            minifloat =
                Minifloat::<8>::encode(Minifloat::<8>::decode(minifloat) + 1.0, rng.next_u64() as u32);
        }
        assert!((rounded - 1.0002e9).abs() < 15_000.0, "{rounded}");
        assert!((Minifloat::<8>::decode(minifloat) - 200_000.0).abs() < 30_000.0);
        assert_eq!(round_stochastically(12_345.0, u32::MAX), 12_345.0);
    }
}
