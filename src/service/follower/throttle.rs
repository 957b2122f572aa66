//! Keeps the follower from taking time that the service needs.

use std::time::{Duration, Instant};

use crate::limits::{FOLLOW_BURST, FOLLOW_TIME_DIVISOR};

/// A leaky bucket of working time.
pub(super) struct Throttle {
    /// When all the work so far will have been paid for.
    paid: Instant,
}

impl Throttle {
    pub(super) fn new(now: Instant) -> Self {
        Self { paid: now }
    }

    /// Charges for work that has just ended, and says how long to rest.
    pub(super) fn charge(&mut self, work: Duration, now: Instant) -> Duration {
        self.paid = self.paid.max(now) + work * FOLLOW_TIME_DIVISOR;
        (self.paid - now).saturating_sub(FOLLOW_BURST * FOLLOW_TIME_DIVISOR)
    }
}

/// This thread's processor time. The wall clock would also charge for waiting on a broker or a busy core.
pub(super) fn thread_time() -> Duration {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the call only writes to `time`.
    unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &raw mut time) };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_burst_is_free_and_steady_work_gets_its_share() {
        let (start, step) = (Instant::now(), Duration::from_millis(10));
        let (mut throttle, mut now, mut worked) = (Throttle::new(start), start, Duration::ZERO);
        while now - start < Duration::from_secs(3600) {
            let rest = throttle.charge(step, now + step);
            worked += step;
            assert!(rest.is_zero() || worked > FOLLOW_BURST);
            now += step + rest;
        }
        let share = (now - start) / FOLLOW_TIME_DIVISOR;
        assert!((share..=share + FOLLOW_BURST + step).contains(&worked), "{worked:?}");
    }
}
