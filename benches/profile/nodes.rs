//! The CPU time of one node's look-up, as a stream fills the budget and outgrows it.

use std::time::Duration;

use graphtap::{Deletions, Options, Sampler};

use crate::{Outcome, feed, holme_kim::HolmeKim};

/// The stream is read at so many points, each with a third more edges than the one before.
const POINTS: i32 = 18;

/// Unlike the clock, it doesn't depend on what else the machine runs.
fn thread_time() -> Duration {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the call only writes to `time`.
    unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &raw mut time) };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

pub fn measure(mebibytes: &str, edges: &str) -> Outcome<()> {
    let edges: Vec<_> = HolmeKim::new(edges.parse()?).shuffled().collect();
    let mut degrees = vec![0u32; edges.len()];
    edges.as_flattened().iter().for_each(|&end| degrees[end as usize] += 1);
    let hub = (0..degrees.len()).max_by_key(|&node| degrees[node]).unwrap_or(0);
    println!(
        "| graph | state | median, any node | slowest, any node | slowest, the largest hub |\n|---|---|---|---|---|"
    );
    for (name, deletions, directed) in [
        ("growing", Deletions::Ignore, false),
        ("with deletions", Deletions::Edge, false),
        ("directed", Deletions::Ignore, true),
    ] {
        let mut options = Options::default();
        (options.memory, options.deletions, options.directed) =
            (Some(mebibytes.parse::<usize>()? << 20), deletions, directed);
        let mut sampler = Sampler::new(&"profile".parse()?, &options)?;
        // For sampled and exact graphs: the times of any node, and of the hub.
        let (mut times, mut done) = (<[[Vec<Duration>; 2]; 2]>::default(), 0);
        for end in (0..POINTS).rev().map(|left| (edges.len() as f64 * 0.75f64.powi(left)) as usize) {
            feed(&mut sampler, edges[done..end].iter().copied())?;
            for [u, v] in edges[done..end].iter().step_by(20).filter(|_| deletions == Deletions::Edge) {
                sampler.remove(&u.to_string(), &v.to_string())?;
            }
            let any = edges[..end].iter().step_by(end / 8 + 1).map(|&[u, v]| u.max(v) as usize);
            for node in any.chain([hub]) {
                let start = thread_time();
                let is_exact = sampler.node(&node.to_string())?.exact;
                times[usize::from(is_exact)][usize::from(node == hub)].push(thread_time() - start);
            }
            done = end;
        }
        for (state, [mut any, hub]) in ["sampled", "exact"].into_iter().zip(times).rev() {
            any.sort_unstable();
            let cells = [any.get(any.len() / 2), any.last(), hub.iter().max()];
            let cells = cells
                .map(|time| time.map_or(String::new(), |time| format!("{:.1} ms", 1e3 * time.as_secs_f64())));
            println!("| {name} | {state} | {} |", cells.join(" | "));
        }
    }
    Ok(())
}
