//! Taking jobs in, and knowing those that have come before.

use std::path::Path;

use anyhow::Result;
use rusqlite::params;

use super::Journal;
use super::receipt::Receipt;
use super::records::JobRecord;
use crate::live::job::{Number, State};
use crate::live::submission::{JobSpec, Submission, listed_key};

/// Which finished jobs run again when their rows are offered again.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Rerun {
    None,
    Unsuccessful,
    All,
}

impl Rerun {
    fn covers(self, state: State) -> bool {
        match self {
            Self::None => false,
            Self::Unsuccessful => state.is_unsuccessful(),
            Self::All => state.is_final(),
        }
    }
}

impl Journal {
    /// Stores a job, unless it is known. A listed job that still waits follows its row.
    pub fn accept(&self, submission: &Submission, release: f64, rerun: Rerun) -> Result<Receipt> {
        let key = submission.key.to_be_bytes();
        if let Some(number) = self.number_of(submission.key)? {
            let job = self.job(number)?;
            return if rerun.covers(job.progress.state) {
                self.replace(job, submission, release)
            } else if submission.listed && job.progress.state == State::Waiting {
                self.amend(job, submission)
            } else {
                Ok(known(job, &submission.spec))
            };
        }
        if let Some(state) = self.row("SELECT state FROM pruned WHERE key = ?", [key], first)?
            && !rerun.covers(state)
        {
            return Ok(Receipt::Unchanged { number: None, id: None, state, elsewhere: None });
        }
        let namesake = submission.spec.id.as_ref().map(|id| self.find(id)).transpose()?.flatten();
        let Some(job) = namesake else {
            return self.insert(submission, release);
        };
        // Only a row's own job is amended: not one that was submitted, or merely has that number.
        if submission.listed
            && job.progress.state == State::Waiting
            && self.number_of(listed_key(&job.id, &job.command))?.is_some()
        {
            return self.amend(job, submission);
        }
        if rerun == Rerun::All && job.progress.state.is_final() {
            return self.replace(job, submission, release);
        }
        if let Some(cause) = job.conflict(&submission.spec) {
            return Ok(Receipt::Refused(cause));
        }
        let is_same = job.command == submission.spec.command;
        if job.is_spent() && (!is_same || !submission.listed || rerun.covers(job.progress.state)) {
            self.replace(job, submission, release)
        } else {
            Ok(known(job, &submission.spec))
        }
    }

    fn number_of(&self, key: u128) -> Result<Option<Number>> {
        self.row("SELECT number FROM jobs WHERE key = ?", [key.to_be_bytes()], first)
    }

    fn insert(&self, submission: &Submission, release: f64) -> Result<Receipt> {
        let Submission { spec, key, listed, id_offset } = submission;
        let automatic_id = |number: Number| (number + Number::from(*id_offset)).to_string();
        let mut number = self.last_number()? + 1;
        while spec.id.is_none() && self.find(&automatic_id(number))?.is_some() {
            number += 1;
        }
        let id = spec.id.clone().unwrap_or_else(|| automatic_id(number));
        let options = &spec.options;
        self.change(
            "INSERT INTO jobs (number, id, key, listed, state, release, weight, size, timeout, kind,
                 directory, command, deadline, retries, no_restart, shell, environment)
             VALUES (?, ?, ?, ?, 'waiting', ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            params![
                number,
                id,
                key.to_be_bytes(),
                listed,
                release,
                options.weight(),
                options.size,
                options.timeout,
                spec.kind(),
                spec.directory,
                spec.command,
                options.deadline,
                options.retries,
                !options.may_restart(),
                options.shell,
                self.store_environment(spec.environment.as_ref())?,
            ],
        )?;
        Ok(Receipt::Done { number, id })
    }

    /// Puts a new submission in the place of a finished job.
    fn replace(&self, job: JobRecord, submission: &Submission, release: f64) -> Result<Receipt> {
        let number = job.number;
        let receipt = self.revive(job, release)?;
        if let Receipt::Done { .. } = receipt {
            self.rekey(number, submission)?;
            self.write_spec(number, &submission.spec, None)?;
        }
        Ok(receipt)
    }

    /// Brings a waiting job into line with its row. It keeps its release, and its folder unless
    /// that has moved away. It keeps what `update` gave it unless the row's options have changed.
    fn amend(&self, job: JobRecord, submission: &Submission) -> Result<Receipt> {
        let (row, own) = (&submission.spec, job.spec());
        let stays = job.directory.is_none() || other_folder(&job, row).is_some();
        let directory = if stays { job.directory.clone() } else { row.directory.clone() };
        let is_unedited =
            row.fingerprint() == job.row_options.clone().unwrap_or_else(|| own.fingerprint());
        if is_unedited && (&job.command, &job.directory) == (&row.command, &directory) {
            return Ok(known(job, row));
        }
        let kept = if is_unedited { own } else { row.clone() };
        let spec = JobSpec { command: row.command.clone(), directory, ..kept };
        self.rekey(job.number, submission)?;
        self.write_spec(job.number, &spec, job.row_options.as_deref().filter(|_| is_unedited))?;
        Ok(Receipt::Amended {
            number: job.number,
            added_weight: spec.options.weight() - job.options.weight(),
        })
    }

    /// A listed job keeps its key unless it gets another row's, so that the list still finds it.
    fn rekey(&self, job: Number, submission: &Submission) -> Result<()> {
        let sql = "UPDATE jobs SET key = iif(listed AND NOT ?1, key, ?2), listed = listed OR ?1
                   WHERE number = ?3";
        self.change(sql, (submission.listed, submission.key.to_be_bytes(), job)).map(drop)
    }
}

impl JobRecord {
    /// Whether it ended without completing, so that another job may take its id.
    fn is_spent(&self) -> bool {
        matches!(self.progress.state, State::Failed | State::Rejected | State::Cancelled)
    }

    /// Why its id cannot be given to the job that is offered, if it cannot.
    pub fn conflict(&self, offered: &JobSpec) -> Option<String> {
        let (id, state) = (&self.id, self.progress.state.name());
        let advice = match self.progress.state {
            State::Completed => "remove that job with flowtime prune",
            _ => "cancel that job",
        };
        (!self.is_spent() && self.command != offered.command).then(|| {
            format!(
                "the id {id:?} belongs to a {state} job with a different command; choose another \
                 id, or {advice}"
            )
        })
    }
}

/// A job's folder, if it is still there and is not the one that the job is now offered from.
fn other_folder<'a>(job: &'a JobRecord, offered: &JobSpec) -> Option<&'a String> {
    let other = job.directory.as_ref().filter(|_| job.directory != offered.directory);
    other.filter(|folder| Path::new(folder).is_dir())
}

fn known(job: JobRecord, offered: &JobSpec) -> Receipt {
    let elsewhere = other_folder(&job, offered).cloned();
    Receipt::unchanged(job, elsewhere)
}

fn first<T: rusqlite::types::FromSql>(row: &rusqlite::Row<'_>) -> rusqlite::Result<T> {
    row.get(0)
}
