//! Learns how much likelier a young edge is to be in the next triangle than an old one.
//!
//! Where a stream has locality this acts as a waiting room, and on a shuffled one it does nothing.

/// Octave `k` holds the ages from 2^k - 1 up to 2^(k+1) - 1, counted in edges.
const OCTAVES: usize = 32;

/// The share of the evidence that outlives a round.
const MEMORY: f64 = 0.95;

#[derive(Default)]
pub(super) struct AgeStatistics {
    /// The triangles that edges of each age were in, and how long such edges were there to be.
    pub(super) triangles: [f64; OCTAVES],
    pub(super) exposure: [f64; OCTAVES],
}

/// For each octave of age, its rate of triangles over the mean rate.
pub(super) struct AgeRates([f64; OCTAVES]);

impl AgeStatistics {
    #[inline]
    pub(super) fn observe(&mut self, age: f32, triangles: f64) {
        let octave = ((age + 1.0).to_bits() >> 23).saturating_sub(127) as usize;
        self.triangles[octave.min(OCTAVES - 1)] += triangles;
    }

    /// Ends a round of `length` edges, which began `start` edges into the stream.
    pub(super) fn end_round(&mut self, start: f64, length: f64) -> AgeRates {
        for (octave, exposure) in self.exposure.iter_mut().enumerate() {
            let (youngest, width) = span(octave);
            *exposure += length * (start + length / 2.0 - youngest).clamp(0.0, width);
        }
        let rates = self.rates();
        self.triangles.iter_mut().chain(&mut self.exposure).for_each(|evidence| *evidence *= MEMORY);
        rates
    }

    /// The closest fit that never rises with age: each octave gets the steepest slope from its left.
    fn rates(&self) -> AgeRates {
        let sum = |evidence: &[f64]| evidence.iter().sum::<f64>();
        let mean = sum(&self.triangles) / sum(&self.exposure);
        let (mut rates, mut from) = ([1.0; OCTAVES], 0);
        while mean > 0.0 && from < OCTAVES && sum(&self.exposure[from..]) > 0.0 {
            let rate = |to: usize| sum(&self.triangles[from..to]) / sum(&self.exposure[from..to]).max(1.0);
            let to = (from + 1..=OCTAVES).max_by(|&a, &b| rate(a).total_cmp(&rate(b))).unwrap_or(OCTAVES);
            rates[from..].fill(rate(to) / mean);
            from = to;
        }
        AgeRates(rates)
    }

    pub(super) fn is_valid(&self) -> bool {
        self.triangles.iter().chain(&self.exposure).all(|evidence| (0.0..f64::INFINITY).contains(evidence))
    }
}

impl AgeRates {
    /// The mean rate of an edge over the `stay` that follows `age`.
    pub(super) fn over(&self, age: f64, stay: f64) -> f64 {
        let overlap = |octave| {
            let (youngest, width) = span(octave);
            ((youngest + width).min(age + stay) - youngest.max(age)).max(0.0)
        };
        self.0.iter().enumerate().map(|(octave, rate)| rate * overlap(octave)).sum::<f64>() / stay
    }
}

/// An octave's youngest age, and its width. The last has no end.
fn span(octave: usize) -> (f64, f64) {
    let width = (1u64 << octave) as f64;
    (width - 1.0, if octave == OCTAVES - 1 { f64::MAX } else { width })
}
