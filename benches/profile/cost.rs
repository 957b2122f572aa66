//! What an estimate of a full default budget costs, and how many edges that budget holds.

use std::time::{Duration, Instant};

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus, seq::SliceRandom};

use crate::{Outcome, feed, holme_kim::HolmeKim, sampler};

/// The stream is read at so many points, since the cost depends on how full the sample has become.
const POINTS: usize = 40;

/// Half of all the pairs among so many nodes, shuffled.
fn dense(nodes: u32) -> Vec<[u32; 2]> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut edges: Vec<_> =
        (0..nodes).flat_map(|u| (0..u).map(move |v| [u, v])).filter(|_| rng.random()).collect();
    edges.shuffle(&mut rng);
    edges
}

pub fn measure() -> Outcome<()> {
    println!("| stream | edges held at the end | median estimate | slowest estimate |\n|---|---|---|---|");
    let sparse: Vec<_> = HolmeKim::new(20_000_000).shuffled().collect();
    row("20 million edges of Holme-Kim", &sparse)?;
    row("a dense core of 1 million edges", &dense(2000))?;
    row("a dense core of 25 million edges", &dense(10_000))?;
    let core = dense(3000);
    let mixed = sparse.chunks(sparse.len() / POINTS).zip(core.chunks(core.len() / POINTS));
    row(
        "Holme-Kim with a core of 2 million edges",
        &mixed.flat_map(|(a, b)| [a, b].concat()).collect::<Vec<_>>(),
    )
}

fn row(name: &str, edges: &[[u32; 2]]) -> Outcome<()> {
    let (mut read, mut unread) = (sampler("profile", None, 1)?, sampler("profile", None, 1)?);
    let (mut times, mut held) = (Vec::<Duration>::new(), 0);
    for part in edges.chunks(edges.len().div_ceil(POINTS)) {
        let start = Instant::now();
        feed(&mut unread, part.iter().copied())?;
        let (unread_time, start) = (start.elapsed(), Instant::now());
        feed(&mut read, part.iter().copied())?;
        let (read_time, start) = (start.elapsed(), Instant::now());
        let estimate = read.estimate();
        // An exact graph that is read often counts its edges as they come, which is a cost of the estimates too.
        let counting = if estimate.exact { read_time.saturating_sub(unread_time) } else { Duration::ZERO };
        times.push(start.elapsed() + counting);
        held = estimate.sample.edges;
    }
    times.sort_unstable();
    let [median, most] = [times.len() / 2, times.len() - 1].map(|at| times[at].as_secs_f64());
    println!("| {name} | {held} | {median:.2} s | {most:.2} s |");
    Ok(())
}
