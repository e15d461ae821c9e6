//! The account that every budgeted rejection and every restart goes through.

use crate::model::{Amount, Budget};

/// What has arrived and what has been rejected, against a [`Budget`]; and, where jobs may be
/// restarted, what the machines have done and how much of it was abandoned.
///
/// The [`Scheduler`](super::Scheduler) keeps it and policies only read it, so none can overdraw it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Ledger {
    budget: Budget,
    pub(super) arrived: Amount,
    pub(super) rejected: Amount,
    /// Weight that the policy now deciding may not spend, because a guard around it may need it.
    pub(super) kept_back: f64,
    pub(super) restart_share: f64,
    pub(super) work_done: f64,
    pub(super) work_abandoned: f64,
}

impl Ledger {
    pub(super) fn new(budget: Budget) -> Self {
        Self {
            budget,
            arrived: Amount::default(),
            rejected: Amount::default(),
            kept_back: 0.0,
            restart_share: 0.0,
            work_done: 0.0,
            work_abandoned: 0.0,
        }
    }

    /// The budget.
    pub fn budget(&self) -> Budget {
        self.budget
    }

    /// All that has arrived.
    pub fn arrived(&self) -> Amount {
        self.arrived
    }

    /// All that has been rejected. A job that was cut off counts in full.
    pub fn rejected(&self) -> Amount {
        self.rejected
    }

    /// How much more may be rejected now.
    #[inline]
    pub fn left(&self) -> Amount {
        let spent = self.rejected.weight + self.kept_back;
        Amount {
            weight: (self.budget.weight() * self.arrived.weight - spent).max(0.0),
            work: (self.budget.work() * self.arrived.work - self.rejected.work).max(0.0),
        }
    }

    /// Whether this much more may be rejected now.
    #[inline]
    pub fn affords(&self, cost: Amount) -> bool {
        let left = self.left();
        cost.weight <= left.weight && cost.work <= left.work
    }

    /// The share of the work done that may be abandoned. It is zero unless restarts are on.
    #[inline]
    pub fn restart_share(&self) -> f64 {
        self.restart_share
    }

    /// The work that the machines have done, on running and abandoned jobs too. It is sure to be
    /// counted only while restarts are on or sizes are learned.
    pub fn work_done(&self) -> f64 {
        self.work_done
    }

    /// The work that restarts have thrown away.
    pub fn work_abandoned(&self) -> f64 {
        self.work_abandoned
    }

    /// How much more work may be abandoned now.
    #[inline]
    pub fn left_to_abandon(&self) -> f64 {
        (self.restart_share * self.work_done - self.work_abandoned).max(0.0)
    }
}
