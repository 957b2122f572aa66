//! `bytes` beside what the allocator was really asked for.

use std::{
    alloc::{GlobalAlloc, Layout, System},
    cell::Cell,
};

use super::*;
use crate::sampler::Deletions;

thread_local! {
    /// The bytes that this thread holds, and the most that it has held.
    static HELD: Cell<(isize, isize)> = const { Cell::new((0, 0)) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn note(change: isize) {
    let (now, peak) = HELD.get();
    HELD.set((now + change, peak.max(now + change)));
}

// SAFETY: every call is passed on to the system's allocator as it came.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        note(layout.size() as isize);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        note(-(layout.size() as isize));
        unsafe { System.dealloc(block, layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        note(size as isize - layout.size() as isize);
        unsafe { System.realloc(block, layout, size) }
    }
}

/// Feeds a sampler, and returns the most memory that it held at any moment.
fn peak_with_true_bytes(text: &str, options: &Options, stream: &Edges) -> usize {
    let spec = spec(text);
    let check = |sampler: &Sampler| {
        let (stated, real) = (sampler.bytes(), HELD.get().0 as usize);
        // `profile` counts the room for its pending changes before it allocates that.
        let most = if text == "profile" { usize::MAX } else { real + real / 10 };
        assert!(
            (real - real / 10..=most).contains(&stated),
            "{text} with {options:?} states {stated} of {real}"
        );
    };
    HELD.set((0, 0));
    let (mut sampler, mut edges) = (Sampler::new(&spec, options).unwrap(), stream.iter().peekable());
    for piece in (0..).map(|round| 1 + round * round) {
        sampler.add_all(edges.by_ref().take(piece)).unwrap();
        check(&sampler);
        if edges.peek().is_none() {
            break;
        }
    }
    drop(sampler.estimate());
    let peak = HELD.get().1 as usize;
    sampler = Sampler::restore(&spec, &saved(&sampler)).unwrap();
    check(&sampler);
    peak
}

#[test]
fn a_backlog_stays_in_bounds_and_is_given_back() {
    const MEMORY: usize = 1 << 20;
    let (stream, spec) = (shuffled_graph(700_000, 1), spec("profile"));
    HELD.set((0, 0));
    let mut sampler = Sampler::new(&spec, &Options { memory: Some(MEMORY), ..Options::default() }).unwrap();
    sampler.allow_backlog();
    sampler.add_all(stream.iter()).unwrap();
    drop(sampler.estimate());
    let (left, peak) = HELD.get();
    assert!(left as usize <= MEMORY && peak as usize <= 6 * MEMORY, "{left} after {peak}");
}

#[test]
fn rows_and_steps_hold_little_more_than_they_state() {
    const MEMORY: usize = 512 << 10;
    let stream = shuffled_graph(80_000, 1);
    for (deletions, window_steps) in [(Deletions::Row, None), (Deletions::Ignore, Some(50))] {
        HELD.set((0, 0));
        let options = Options { memory: Some(MEMORY), deletions, window_steps, ..Options::default() };
        let mut sampler = Sampler::new(&spec("profile"), &options).unwrap();
        for (at, (u, v)) in stream.iter().enumerate() {
            sampler.set_row(&at.to_string(), [(u, v)]).or_else(|_| sampler.add(u, v)).unwrap();
            if at % 1000 == 0 {
                _ = sampler.advance();
                let (stated, real) = (sampler.bytes(), HELD.get().0 as usize);
                assert!(real <= (stated + stated / 3 + 1024).min(MEMORY + MEMORY / 16), "{stated} of {real}");
            }
        }
        drop(sampler.estimate());
        assert!(HELD.get().1 as usize <= 5 * MEMORY, "{options:?} held {}", HELD.get().1);
    }
}

#[test]
fn samplers_state_their_real_memory_and_keep_their_scratch_memory_in_bounds() {
    const MEMORY: usize = 512 << 10;
    let (mut uuids, mut dense) = (Edges::default(), Edges::default());
    shuffled_graph(60_000, 1)
        .iter()
        .for_each(|(u, v)| uuids.push(&format!("{u:->36}"), &format!("{v:->36}")));
    (0..60_000).for_each(|at| dense.push(&(at % 293).to_string(), &(at % 599).to_string()));
    for stream in [&shuffled_graph(60_000, 1), &uuids, &dense] {
        peak_with_true_bytes("exact", &Options::default(), stream);
        for (distinct, keep_names) in [(false, false), (true, false), (false, true)] {
            let options =
                Options { memory: Some(MEMORY), distinct, keep_names, seed: 1, ..Options::default() };
            for (text, most) in [("priority", MEMORY / 4 * 5), ("profile", 3 * MEMORY)] {
                let peak = peak_with_true_bytes(text, &options, stream);
                assert!(peak <= most, "{text} with {options:?} held {peak}");
            }
        }
    }
}
