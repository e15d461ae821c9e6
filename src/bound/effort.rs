//! Limits on searching. They count steps, so that results repeat unless the time runs out.

use std::time::Instant;

/// How many steps pass between looks at the clock.
const CLOCK_STEPS: u64 = 1 << 14;

/// When to stop, if ever.
#[derive(Clone, Copy)]
pub(super) struct TimeLimit<'a> {
    pub(super) time: Option<Instant>,
    /// Whether the caller no longer wants any answer.
    pub(super) is_cancelled: &'a dyn Fn() -> bool,
}

impl TimeLimit<'_> {
    pub(super) fn has_passed(self) -> bool {
        self.time.is_some_and(|time| Instant::now() >= time) || (self.is_cancelled)()
    }
}

/// The steps or the time ran out before there was an answer.
#[derive(Debug)]
pub(super) struct Exhausted;

/// A count of steps, each about as costly as one look at one job.
pub(super) struct Effort<'a> {
    spent: u64,
    limit: u64,
    next_look: u64,
    time_limit: TimeLimit<'a>,
}

impl<'a> Effort<'a> {
    pub(super) fn new(limit: u64, time_limit: TimeLimit<'a>) -> Self {
        Self { spent: 0, limit, next_look: 0, time_limit }
    }

    pub(super) fn spent(&self) -> u64 {
        self.spent
    }

    #[inline]
    pub(super) fn spend(&mut self, steps: usize) -> Result<(), Exhausted> {
        self.spent += steps as u64;
        if self.spent >= self.next_look {
            self.next_look = self.spent + CLOCK_STEPS;
            if self.time_limit.has_passed() {
                self.limit = 0;
            }
        }
        if self.spent < self.limit { Ok(()) } else { Err(Exhausted) }
    }
}
