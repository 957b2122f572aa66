//! The edges that the demo plants among the others.

use rand::{Rng, RngExt, seq::SliceRandom};

const RING_MEMBERS: usize = 10;
const MULE_PAYERS: usize = 120;

/// What is planted, in words, and its edges in random order.
pub(super) struct Fraud {
    pub story: String,
    pub edges: Vec<(String, String)>,
}

impl Fraud {
    /// New accounts, four fifths of whose pairs pay each other.
    pub(super) fn ring(number: usize, rng: &mut impl Rng) -> Self {
        let member = |at: usize| format!("ring{number}-{at}");
        let mut edges: Vec<_> =
            (0..RING_MEMBERS).flat_map(|u| (0..u).map(move |v| (member(u), member(v)))).collect();
        edges.shuffle(rng);
        edges.truncate(edges.len() * 4 / 5);
        Self {
            story: format!("a ring of {RING_MEMBERS} accounts with {} payments among them", edges.len()),
            edges,
        }
    }

    /// A new account, which some of the first `users` pay.
    pub(super) fn mule(number: usize, users: usize, rng: &mut impl Rng) -> Self {
        let stride = (users / MULE_PAYERS).max(1);
        let payer = |at: usize| {
            (format!("user-{}", at * stride + rng.random_range(0..stride)), format!("mule{number}"))
        };
        let mut edges: Vec<_> = (0..MULE_PAYERS).map(payer).collect();
        edges.shuffle(rng);
        Self { story: format!("a mule with {MULE_PAYERS} payers"), edges }
    }
}
