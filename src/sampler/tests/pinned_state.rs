//! A checkpoint must restore in every later release, and replay to the same state. If a digest here
//! changes, so has a stored form, a memory figure or a method's choices, and that needs a new stored version.

use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use super::*;

/// For each of [`SPECS`]: within its budget, just past it, far past it, after a cut and after a rise.
const DIGESTS: [[u32; 5]; SPECS.len()] = [
    [1679115596, 1995525390, 459982240, 343766003, 3665307314],
    [2870318989, 371770506, 4118361380, 2935967069, 495230546],
    [2481491263, 3512758679, 3622172098, 4184973929, 2256947295],
    [441618056, 634137425, 1448358355, 821812458, 2356775796],
    [1292628258, 2507762571, 2959277299, 2169726161, 3747681837],
    [3209491433, 2850725656, 18224825, 3836251110, 2197626414],
    [986746399, 3562562181, 3413952572, 6493900, 1182031516],
    [2950125611, 2671569601, 502452483, 3863021235, 1862356346],
    [3104237763, 155304575, 3113423555, 1018917492, 2263031526],
    [2578752565, 392689900, 3798017722, 169358004, 3534064868],
    [3112874764, 137878380, 55174193, 2548165849, 2573232993],
    [1537968146, 776369565, 413097562, 913476306, 3622257683],
    [3452548168, 1771143513, 3705986838, 135661408, 3302066271],
    [1791304092, 3455816980, 277638260, 4177278040, 1070194945],
    [3960158698, 4186771465, 4098270865, 1735018221, 3419680337],
    [67323319, 3347834784, 540776652, 2108534859, 3015696059],
];

/// A sampler on an endless stream, with a digest of its size after every edge.
struct Replay {
    sampler: Sampler,
    sizes: Xxh3,
    edges: u64,
    refused: bool,
}

impl Replay {
    /// The stream has hubs, triangles, repeats and self-loops, and owes nothing to another crate's generator.
    fn add(&mut self, edges: usize) {
        for _ in 0..edges {
            self.edges += 1;
            let hash = xxh3_64(&self.edges.to_le_bytes());
            let [u, v] = [hash & 0xffff, hash >> 48].map(|bits| {
                let node = (bits * bits * bits * 3000) >> 48;
                node.to_string().repeat(1 + node as usize % 7)
            });
            self.refused |= self.sampler.add(&u, &v).is_err();
            self.sizes.update(&(self.sampler.bytes() as u64).to_le_bytes());
        }
    }

    fn has_overflowed(&self, text: &str) -> bool {
        match text != "exact" && !is_published(text) {
            true => !self.sampler.estimate().exact,
            false => self.refused || warns(&self.sampler, "sample_shrunk"),
        }
    }

    fn record(&self, digest: &mut Xxh3) {
        digest.update(&self.sizes.digest().to_le_bytes());
        digest.update(&saved(&self.sampler));
    }
}

fn digests(text: &str) -> [u32; 5] {
    let mut stages = [(); 5].map(|()| Xxh3::new());
    for (keep_names, distinct) in [(false, false), (true, true)] {
        let options = Options { memory: Some(20 << 10), seed: 7, distinct, keep_names, ..Options::default() };
        let sampler = Sampler::new(&spec(text), &options).unwrap();
        let mut replay = Replay { sampler, sizes: Xxh3::new(), edges: 0, refused: false };
        replay.add(30);
        assert!(!replay.has_overflowed(text), "{text}");
        replay.record(&mut stages[0]);
        while !replay.has_overflowed(text) {
            assert!(replay.edges < 10_000, "{text} never fills its budget");
            replay.add(5);
        }
        replay.record(&mut stages[1]);
        replay.add(10_000);
        replay.record(&mut stages[2]);
        for (memory, stage) in [16 << 10, 300 << 10].into_iter().zip(&mut stages[3..]) {
            stage.update(&[replay.sampler.resize(memory).is_ok().into()]);
            replay.record(stage);
            replay.add(10_000);
            replay.record(stage);
        }
    }
    stages.map(|stage| stage.digest() as u32)
}

#[test]
fn every_method_keeps_its_stored_bytes_and_sizes_at_every_budget() {
    assert_eq!(SPECS.map(digests), DIGESTS);
}
