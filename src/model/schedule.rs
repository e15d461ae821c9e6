//! What became of each job.

use std::collections::BTreeMap;

use super::{JobId, MachineId};

/// Why a job was rejected.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Reason {
    /// It would have ended too late, even on the best machine that it could get.
    Late,
    /// The queue was too long, and it had the most work for its weight.
    Overload,
    /// It was running in the way of heavier jobs.
    CutOff,
    /// Its weighted wait passed a baseline's limit.
    Expired,
    /// It was among the longest of its window: the paper's Algorithm 1.
    LongestInWindow,
    /// It was among the longest placed on its machine: the paper's Algorithm 4.
    LongestOnMachine,
    /// The schedule came from elsewhere, and does not say.
    Unstated,
    /// The guard took it over, and rejects one in every q such jobs of like weight and size.
    Thinned,
    /// It was running where the guard placed a job at least q times heavier.
    Displaced,
}

impl Reason {
    const ALL: [Self; 9] = [
        Self::Late,
        Self::Overload,
        Self::CutOff,
        Self::Expired,
        Self::LongestInWindow,
        Self::LongestOnMachine,
        Self::Unstated,
        Self::Thinned,
        Self::Displaced,
    ];

    /// The reason's stable name in files and JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Late => "late",
            Self::Overload => "overload",
            Self::CutOff => "cut_off",
            Self::Expired => "expired",
            Self::LongestInWindow => "longest_in_window",
            Self::LongestOnMachine => "longest_on_machine",
            Self::Unstated => "unstated",
            Self::Thinned => "thinned",
            Self::Displaced => "displaced",
        }
    }

    /// Whether it is one of the [guard](crate::policy::Guard)'s own, which count against the weight
    /// budget but are outside the work budget.
    pub fn is_the_guards(self) -> bool {
        matches!(self, Self::Thinned | Self::Displaced)
    }

    /// The reason with this [name](Self::name).
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|reason| reason.name() == name)
    }
}

/// How a job left the system.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// It ran to its end.
    Completed,
    /// The policy turned it away, or cut it off.
    Rejected(Reason),
    /// A real command that ended badly.
    Failed,
    /// A real command that its owner withdrew.
    Cancelled,
}

impl Status {
    /// The status's stable name in files and JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Completed => "completed",
            Self::Rejected(_) => "rejected",
            Self::Failed => "failed",
            Self::Cancelled => "cancelled",
        }
    }
}

/// How one job left the system, and where and when it ran, if it did.
// Flat, with a flag in place of an `Option`, so that it takes 24 bytes and not 40.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Outcome {
    start: f64,
    end: f64,
    machine: MachineId,
    status: Status,
    started: bool,
}

impl Outcome {
    /// A job that held `machine` from `start` to `end`.
    #[inline]
    pub fn ran(status: Status, machine: MachineId, start: f64, end: f64) -> Self {
        Self { start, end, machine, status, started: true }
    }

    /// A job that left at `end` without having started.
    #[inline]
    pub fn never_ran(status: Status, end: f64) -> Self {
        Self { start: 0.0, end, machine: MachineId(0), status, started: false }
    }

    /// How the job left.
    #[inline]
    pub fn status(&self) -> Status {
        self.status
    }

    /// The machine that it ran on, or the [first](Schedule::machines) of several, and when it started there.
    #[inline]
    pub fn run(&self) -> Option<(MachineId, f64)> {
        self.started.then_some((self.machine, self.start))
    }

    /// When it left.
    #[inline]
    pub fn end(&self) -> f64 {
        self.end
    }
}

/// A run that was stopped so that its job could start again from the beginning.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct AbandonedRun {
    /// The job.
    pub job: JobId,
    /// The machine that it held.
    pub machine: MachineId,
    /// When the run began.
    pub start: f64,
    /// When it was stopped.
    pub end: f64,
}

/// An outcome for each job of a [`Workload`](super::Workload), in the workload's order.
///
/// Nothing here makes it legal: [`verify`](crate::verify::verify) says whether it is.
#[derive(Debug, Clone, PartialEq)]
pub struct Schedule {
    outcomes: Vec<Outcome>,
    abandoned: Vec<AbandonedRun>,
    /// All the machines of each job that ran on several.
    wide: BTreeMap<JobId, Box<[MachineId]>>,
}

impl Schedule {
    /// A schedule in which job `n` has the `n`th outcome.
    pub fn new(outcomes: Vec<Outcome>) -> Self {
        Self { outcomes, abandoned: Vec::new(), wide: BTreeMap::new() }
    }

    /// The same outcomes, with these runs abandoned before them.
    #[must_use]
    pub fn with_abandoned(self, abandoned: Vec<AbandonedRun>) -> Self {
        Self { abandoned, ..self }
    }

    /// The same outcomes, with all the machines of the jobs that ran on several. Each list starts
    /// with the machine in its job's outcome.
    #[must_use]
    pub fn with_machines(self, wide: impl IntoIterator<Item = (JobId, Vec<MachineId>)>) -> Self {
        let wide = wide.into_iter().filter(|(_, machines)| machines.len() > 1);
        Self { wide: wide.map(|(job, machines)| (job, machines.into())).collect(), ..self }
    }

    /// All the machines that a job ran on: none if it never started, and several if it is wide.
    ///
    /// # Panics
    /// If the schedule has no such job.
    #[inline]
    pub fn machines(&self, job: JobId) -> &[MachineId] {
        let outcome = self.outcome(job);
        let first = &std::slice::from_ref(&outcome.machine)[..usize::from(outcome.started)];
        self.wide.get(&job).map_or(first, |machines| machines)
    }

    /// Whether some job ran on several machines.
    pub fn has_wide_jobs(&self) -> bool {
        !self.wide.is_empty()
    }

    /// The runs that were given up. A job's outcome has only its last run.
    pub fn abandoned(&self) -> &[AbandonedRun] {
        &self.abandoned
    }

    /// Every outcome, by job.
    #[inline]
    pub fn outcomes(&self) -> &[Outcome] {
        &self.outcomes
    }

    /// One job's outcome.
    ///
    /// # Panics
    /// If the schedule has no such job.
    #[inline]
    pub fn outcome(&self, job: JobId) -> &Outcome {
        &self.outcomes[job.index()]
    }
}
