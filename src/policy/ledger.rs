//! The account that every budgeted rejection goes through.

use crate::model::{Amount, Budget};

/// What has arrived and what has been rejected, against a [`Budget`].
///
/// The [`Scheduler`](super::Scheduler) keeps it and policies only read it, so none can overdraw it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Ledger {
    budget: Budget,
    pub(super) arrived: Amount,
    pub(super) rejected: Amount,
}

impl Ledger {
    pub(super) fn new(budget: Budget) -> Self {
        Self { budget, arrived: Amount::default(), rejected: Amount::default() }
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
        Amount {
            weight: (self.budget.weight() * self.arrived.weight - self.rejected.weight).max(0.0),
            work: (self.budget.work() * self.arrived.work - self.rejected.work).max(0.0),
        }
    }

    /// Whether this much more may be rejected now.
    #[inline]
    pub fn affords(&self, cost: Amount) -> bool {
        let left = self.left();
        cost.weight <= left.weight && cost.work <= left.work
    }
}
