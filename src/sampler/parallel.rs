//! Spreads a long pass over several cores, where the caller has some to spare. No result depends on how many.

use std::{cell::Cell, panic, thread};

/// A thread is worth starting for so many items.
const LEAST_ITEMS: usize = 30_000;
const MOST_CORES: usize = 8;

thread_local! {
    static CORES: Cell<usize> = const { Cell::new(1) };
}

/// For the samplers that this thread drives.
pub(crate) fn use_cores(cores: usize) {
    CORES.set(cores.clamp(1, MOST_CORES));
}

/// Into how many parts to cut work on so many items.
pub(super) fn parts(items: usize) -> usize {
    CORES.get().min(items / LEAST_ITEMS).max(1)
}

/// Works on each part on a thread of its own, or on this one if none can be started.
pub(super) fn map<T: Send, R: Send>(
    parts: impl IntoIterator<Item = T>,
    work: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    let mut slots: Vec<_> = parts.into_iter().map(|part| (Some(part), None)).collect();
    let fill = |(part, result): &mut (Option<T>, Option<R>)| {
        *result = result.take().or_else(|| part.take().map(&work))
    };
    if let [own, others @ ..] = &mut slots[..]
        && !others.is_empty()
    {
        thread::scope(|scope| {
            let start = |slot| thread::Builder::new().spawn_scoped(scope, || fill(slot)).ok();
            let threads: Vec<_> = others.iter_mut().filter_map(start).collect();
            fill(own);
            threads.into_iter().for_each(|it| it.join().unwrap_or_else(|bug| panic::resume_unwind(bug)));
        });
    }
    slots.iter_mut().for_each(fill);
    slots.into_iter().filter_map(|(_, result)| result).collect()
}

/// Does two jobs that each take so many items.
pub(super) fn join<A: Send, B: Send>(
    items: usize,
    a: impl FnOnce() -> A + Send,
    b: impl FnOnce() -> B + Send,
) -> (A, B) {
    if parts(items) == 1 {
        return (a(), b());
    }
    let (mut first, mut second) = (None, None);
    let jobs: [Box<dyn FnOnce() + Send>; 2] =
        [Box::new(|| first = Some(a())), Box::new(|| second = Some(b()))];
    map(jobs, |job| job());
    first.zip(second).expect("both jobs have run")
}

pub(super) fn sort<T: Ord + Send>(items: &mut [T]) {
    if parts(items.len()) == 1 {
        return items.sort_unstable();
    }
    let (low, _, high) = items.select_nth_unstable(items.len() / 2);
    map([low, high], <[T]>::sort_unstable);
}
