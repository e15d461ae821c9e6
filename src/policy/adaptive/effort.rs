//! Keeping the average cost of planning constant, however long the queue.
//!
//! Decisions pay steps into two accounts, and plans draw on them: full plans on one, and quick ones
//! on the other when the first is empty. Savings cover a burst. Under a queue that never ends,
//! plans only become less frequent. Steps are counted and not timed, so runs are repeatable.

use super::tuning::{FULL_DEPTH, PLANS_SAVED, QUICK_DEPTH, STEPS_EARNED};

/// Looking at a running job or a lane costs this much of the step that books a job.
pub const GLANCE: f64 = 0.125;

/// How far down the queue a plan goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    Full,
    Quick,
}

impl Reach {
    /// How many jobs it books. A large pool needs a long view.
    pub fn depth(self, running: usize) -> usize {
        match self {
            Self::Full => FULL_DEPTH + running,
            Self::Quick => QUICK_DEPTH + running / 8,
        }
    }
}

#[derive(Default)]
pub struct Effort {
    /// For each reach, the steps spent and not yet earned back.
    debts: [f64; 2],
}

impl Effort {
    /// A plan costs more on a large pool, so a decision earns more there, up to a limit.
    #[inline]
    pub fn earn(&mut self, machines: usize) {
        let steps = STEPS_EARNED * (1 + machines / 128).min(10) as f64;
        self.debts = self.debts.map(|debt| (debt - steps).max(0.0));
    }

    #[inline]
    pub fn affords(&self, reach: Reach, running: usize) -> bool {
        self.debts[reach as usize] < PLANS_SAVED * Reach::Full.depth(running) as f64
    }

    #[inline]
    pub fn spend(&mut self, reach: Reach, steps: f64) {
        self.debts[reach as usize] += steps;
    }
}
