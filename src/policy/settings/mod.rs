//! Choosing a built-in policy, and refusing settings that it cannot honour.

mod table;

use std::str::FromStr;

pub use self::table::Setting;
use super::epsilon::Epsilon;
use super::{Aim, PolicyError, PolicyKind};
use crate::model::Budget;

impl FromStr for PolicyKind {
    type Err = PolicyError;

    fn from_str(name: &str) -> Result<Self, PolicyError> {
        let known = Self::ALL.iter().find(|kind| kind.name() == name);
        known.copied().ok_or_else(|| PolicyError::UnknownPolicy(name.to_owned()))
    }
}

/// A built-in policy and its settings. Start from [`Settings::new`] or the default, and set fields.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The policy.
    pub kind: PolicyKind,
    /// How much it may reject. Not for `windowed`; a baseline also needs `shed_after`.
    pub budget: Option<Budget>,
    /// For a baseline: the weighted wait at which it rejects a job, if the budget allows.
    pub shed_after: Option<f64>,
    /// For `windowed`: the paper's ε, by default 1/10.
    pub epsilon: Option<Epsilon>,
    /// For `windowed`: the optimum F, which makes it Algorithm B.
    pub optimum: Option<f64>,
    /// Whether a running job may be rejected, as it may by default. Baselines never do that.
    pub cut_off: bool,
    /// Whether sizes are learned from the jobs of each [kind](crate::model::Kind) as they
    /// [complete](super::Scheduler::completed). A size that a job is given is then only evidence.
    pub learn_sizes: bool,
    /// The share of the work done that may be abandoned, by stopping jobs to run them again. The
    /// driver must then carry out [`Scheduler::restarts`](super::Scheduler::restarts).
    pub restart: Option<f64>,
    /// For `adaptive`, and inside `guarded`: what to keep small. By default that is the missed
    /// deadlines once jobs have deadlines, and otherwise the worst weighted flow time.
    pub aim: Option<Aim>,
}

impl Settings {
    /// A policy with no budget, and its other settings at their defaults.
    pub fn new(kind: PolicyKind) -> Self {
        Self {
            kind,
            budget: None,
            shed_after: None,
            epsilon: None,
            optimum: None,
            cut_off: true,
            learn_sizes: false,
            restart: None,
            aim: None,
        }
    }

    /// The same settings for another policy, without each [`Setting`] that does not apply to it.
    #[must_use]
    pub fn for_policy(mut self, kind: PolicyKind) -> Self {
        self.kind = kind;
        let foreign = Setting::ALL.iter().filter(|setting| !setting.applies_to(kind));
        foreign.for_each(|setting| setting.clear(&mut self));
        self
    }

    pub(super) fn check(&self) -> Result<(), PolicyError> {
        let kind = self.kind;
        let refuse = |setting, problem| Err(PolicyError::Setting { setting, problem });
        if self.budget.is_some() && kind == PolicyKind::Windowed {
            let owner = "the policies that epsilon does not govern";
            return refuse("budget", format!("does not apply to {kind}: it is for {owner}"));
        }
        for setting in Setting::ALL {
            if setting.value(self).is_some() && !setting.applies_to(kind) {
                let owner = setting.owner;
                return refuse(
                    setting.name,
                    format!("does not apply to {kind}: it is for {owner}"),
                );
            }
        }
        for (setting, value) in [("shed_after", self.shed_after), ("optimum", self.optimum)] {
            if let Some(value) = value.filter(|value| !(1e-100..=1e100).contains(value)) {
                return refuse(
                    setting,
                    format!("must be above zero (from 1e-100 to 1e100), not {value:?}"),
                );
            }
        }
        match (self.budget, self.shed_after) {
            (None, Some(_)) => refuse("budget", format!("is needed for {kind} to shed anything")),
            (Some(budget), None) if kind.is_baseline() && !budget.is_none() => refuse(
                "shed_after",
                format!(
                    "is needed for {kind} to use a budget: it is the weighted wait at which a job is rejected"
                ),
            ),
            _ => Ok(()),
        }
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self::new(PolicyKind::default())
    }
}
