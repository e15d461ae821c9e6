//! An unfinished job, as the core holds it. Its command stays in the journal.

use crate::formats::read::commands::JobOptions;
use crate::live::job::Number;
use crate::live::record::{Progress, Write};
use crate::model::{Job, Kind, ModelError};

#[derive(Debug, Clone)]
pub struct Task {
    pub number: Number,
    pub id: String,
    pub progress: Progress,
    pub weight: f64,
    pub size: Option<f64>,
    pub kind: Kind,
    pub retries: Option<u32>,
    may_restart: bool,
    /// What its order asks for that a worker of the first release cannot do.
    pub beyond_first_release: Option<&'static str>,
    /// Whether it is left waiting, because it is not in this run's list.
    pub is_set_aside: bool,
}

impl Task {
    pub fn new(number: Number, id: String, options: &JobOptions, progress: Progress) -> Self {
        Self {
            number,
            id,
            progress,
            weight: options.weight(),
            size: options.size,
            kind: Kind::named(options.kind.as_deref().unwrap_or_default()),
            retries: options.retries,
            may_restart: options.may_restart(),
            beyond_first_release: None,
            is_set_aside: false,
        }
    }

    /// The job as the scheduler is to know it.
    pub fn job(&self) -> Result<Job, ModelError> {
        let job = of_kind(self.progress.release, self.size, self.weight, self.kind)?;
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
