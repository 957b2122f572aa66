//! Keeps the follower from taking time that the service needs.

use std::time::{Duration, Instant};

use crate::limits::{FOLLOW_BURST, FOLLOW_TIME_DIVISOR};

/// A leaky bucket of working time.
pub(super) struct Pace {
    /// When all the work so far will have been paid for.
    paid: Instant,
}

impl Pace {
    pub(super) fn new(now: Instant) -> Self {
        Self { paid: now }
    }

    /// Charges for the work from `start` to `now`, and says how long to rest.
    pub(super) fn charge(&mut self, start: Instant, now: Instant) -> Duration {
        self.paid = self.paid.max(start) + (now - start) * FOLLOW_TIME_DIVISOR;
        (self.paid - now).saturating_sub(FOLLOW_BURST * FOLLOW_TIME_DIVISOR)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_burst_is_free_and_steady_work_gets_its_share() {
        let (start, step) = (Instant::now(), Duration::from_millis(10));
        let (mut pace, mut now, mut worked) = (Pace::new(start), start, Duration::ZERO);
        while now - start < Duration::from_secs(3600) {
            let rest = pace.charge(now, now + step);
            worked += step;
            assert!(rest.is_zero() || worked > FOLLOW_BURST);
            now += step + rest;
        }
        let share = (now - start) / FOLLOW_TIME_DIVISOR;
        assert!((share..=share + FOLLOW_BURST + step).contains(&worked), "{worked:?}");
    }
}
