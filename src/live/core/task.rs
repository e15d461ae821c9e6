//! An unfinished job, as the core holds it. Its command stays in the journal.

use crate::formats::read::commands::JobOptions;
use crate::live::job::{Number, State};
use crate::live::record::{Progress, Write};
use crate::model::{Job, Kind, Labels, ModelError};

/// A job that another is to run after, as the journal has it.
#[derive(Debug, Clone)]
pub struct Prerequisite {
    pub number: Number,
    pub id: String,
    pub state: State,
    pub ended: Option<f64>,
}

#[derive(Debug, Clone)]
pub struct Task {
    pub number: Number,
    pub id: String,
    pub progress: Progress,
    pub weight: f64,
    pub size: Option<f64>,
    pub kind: Kind,
    pub retries: Option<u32>,
    pub needs: Labels,
    pub slots: u32,
    pub deadline: Option<f64>,
    /// Whether its deadline is a moment, which waiting for other jobs must not move.
    is_due_at_a_moment: bool,
    may_restart: bool,
    /// Whether its command asks which slot it is on.
    pub reads_its_slot: bool,
    /// The rows of the slots that may be to blame for its failures.
    pub failed_on: Vec<i64>,
    /// How often the policy has given it one of those since, although another was free.
    pub passed_over: u32,
    /// What its order asks for that a worker of the first release cannot do.
    pub beyond_first_release: Option<&'static str>,
    /// Whether it is left waiting, because it is not in this run's list.
    pub is_set_aside: bool,
}

impl Task {
    pub fn new(
        number: Number,
        id: String,
        options: &JobOptions,
        progress: Progress,
    ) -> Result<Self, ModelError> {
        Ok(Self {
            number,
            id,
            progress,
            weight: options.weight(),
            size: options.size,
            kind: Kind::named(options.kind.as_deref().unwrap_or_default()),
            retries: options.retries,
            may_restart: options.may_restart(),
            beyond_first_release: None,
            needs: options.needs()?,
            slots: options.slots(),
            deadline: options.deadline,
            is_due_at_a_moment: options.due.is_some(),
            reads_its_slot: false,
            failed_on: Vec::new(),
            passed_over: 0,
            is_set_aside: false,
        })
    }

    pub fn is_constrained(&self) -> bool {
        self.slots > 1 || !self.needs.is_empty()
    }

    /// Moves its release to the end of a prerequisite, unless it has been released before.
    pub(super) fn hold_until(&mut self, end: f64) -> Option<Write> {
        let moves = self.progress.charged.is_none() && !self.is_due_at_a_moment;
        (moves && end > self.progress.release).then(|| {
            self.progress.release = end;
            self.saved()
        })
    }

    /// The job as the scheduler is to know it.
    pub fn job(&self) -> Result<Job, ModelError> {
        let job = of_kind(self.progress.release, self.size, self.weight, self.kind)?;
        let job = job.with_needs(self.needs).with_slots(self.slots)?;
        let job = self.deadline.map_or(Ok(job), |deadline| job.with_deadline(deadline))?;
        Ok(match self.may_restart {
            true => job.restarted(self.progress.restarts),
            false => job.without_restarts(),
        })
    }

    /// The write that stores its progress.
    pub fn saved(&self) -> Write {
        Write::Job(self.number, Box::new(self.progress.clone()))
    }
}

/// A job of this kind, with the size that its user gave, if any.
pub fn of_kind(
    release: f64,
    size: Option<f64>,
    weight: f64,
    kind: Kind,
) -> Result<Job, ModelError> {
    let job = match size {
        Some(size) => Job::new(release, size, weight)?,
        None => Job::of_unknown_size(release, weight)?,
    };
    Ok(job.with_kind(kind))
}
