//! The built-in policies, by name.

use std::fmt;

/// A built-in policy.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum PolicyKind {
    /// The policy for daily use: due times from a moving target, and rejection only under pressure.
    #[default]
    Adaptive,
    /// The paper's online algorithm: D, or B when the optimum is given.
    Windowed,
    /// Earliest release first, on the fastest idle machine.
    Fifo,
    /// Highest weight first, then earliest, on the fastest idle machine.
    Priority,
    /// Least size first, on the fastest idle machine.
    Sjf,
    /// Least size per weight first, on the fastest idle machine.
    Density,
    /// Largest weight × wait first, on the fastest idle machine.
    Aging,
    /// At its release, each job queues on the machine where it would end first.
    Greedy,
    /// As `Priority`, with a share of the machines kept for heavier jobs.
    Reserved,
    /// `Adaptive` under the [`Guard`](super::Guard), which needs a budget to act.
    Guarded,
    /// Earliest due first, on the fastest idle machine. Jobs without a deadline go last.
    Edf,
    /// As `Priority`, with EASY backfilling around the first job that waits for several machines.
    Backfill,
}

impl PolicyKind {
    /// Every built-in policy.
    pub const ALL: &[Self] = &[
        Self::Adaptive,
        Self::Windowed,
        Self::Fifo,
        Self::Priority,
        Self::Sjf,
        Self::Density,
        Self::Aging,
        Self::Greedy,
        Self::Reserved,
        Self::Guarded,
        Self::Edf,
        Self::Backfill,
    ];

    /// The policy's stable name.
    pub fn name(self) -> &'static str {
        match self {
            Self::Adaptive => "adaptive",
            Self::Windowed => "windowed",
            Self::Fifo => "fifo",
            Self::Priority => "priority",
            Self::Sjf => "sjf",
            Self::Density => "density",
            Self::Aging => "aging",
            Self::Greedy => "greedy",
            Self::Reserved => "reserved",
            Self::Guarded => "guarded",
            Self::Edf => "edf",
            Self::Backfill => "backfill",
        }
    }

    /// Whether it is one of the simple rules that the others are compared with.
    pub fn is_baseline(self) -> bool {
        !matches!(self, Self::Adaptive | Self::Windowed | Self::Guarded)
    }

    /// Whether it can make use of [restarts](super::Settings::restart).
    pub fn can_restart(self) -> bool {
        matches!(self, Self::Adaptive | Self::Guarded | Self::Priority)
    }

    /// Whether it can schedule jobs that [have needs or are wide](crate::model::Job::is_constrained).
    /// The proofs do not cover those, and `greedy` binds each job to one machine as it arrives.
    pub fn honours_constraints(self) -> bool {
        !matches!(self, Self::Windowed | Self::Guarded | Self::Greedy)
    }

    pub(super) fn names() -> String {
        Self::ALL.iter().map(|kind| kind.name()).collect::<Vec<_>>().join(", ")
    }
}

impl fmt::Display for PolicyKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
