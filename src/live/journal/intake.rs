//! Taking jobs in, and knowing those that have come before.

use std::path::Path;

use anyhow::Result;
use rusqlite::params;

use super::receipt::Receipt;
use super::records::JobRecord;
use super::{Journal, Json};
use crate::formats::read::commands::JobOptions;
use crate::live::job::{Number, State};
use crate::live::submission::{JobSpec, Submission, listed_key};

/// Which finished jobs run again when their rows are offered again.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Rerun {
    None,
    Unsuccessful,
    All,
}

/// Says why a job with these options could never start, if it could not.
pub type Admission<'a> = &'a dyn Fn(&JobOptions) -> Option<String>;

impl Rerun {
    fn covers_job(self, job: &JobRecord) -> bool {
        self.covers(job.progress.state) || (self == Self::Unsuccessful && job.is_unsuccessful())
    }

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
    pub fn accept(
        &self,
        submission: &Submission,
        release: f64,
        rerun: Rerun,
        admission: Admission<'_>,
    ) -> Result<Receipt> {
        let key = submission.key.to_be_bytes();
        if let Some(number) = self.number_of(submission.key)? {
            let job = self.job(number)?;
            return if rerun.covers_job(&job) {
                self.replace(job, submission, release, admission)
            } else if submission.listed && job.progress.state == State::Waiting {
                self.amend(job, submission, admission)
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
            return self.insert(submission, release, admission);
        };
        // Only a row's own job is amended: not one that was submitted, or merely has that number.
        if submission.listed
            && job.progress.state == State::Waiting
            && self.number_of(listed_key(&job.id, &job.command))?.is_some()
        {
            return self.amend(job, submission, admission);
        }
        if rerun == Rerun::All && job.progress.state.is_final() {
            return self.replace(job, submission, release, admission);
        }
        if let Some(cause) = job.conflict(&submission.spec) {
            return Ok(Receipt::Refused(cause));
        }
        let is_same = job.command == submission.spec.command;
        if job.is_spent() && (!is_same || !submission.listed || rerun.covers_job(&job)) {
            self.replace(job, submission, release, admission)
        } else {
            Ok(known(job, &submission.spec))
        }
    }

    /// The job that a row of a list stands for, if it is kept, and whether the row would run.
    pub fn preview(&self, row: &Submission, rerun: Rerun) -> Result<(Option<Number>, bool)> {
        let namesake = row.spec.id.as_ref().map(|id| self.find(id)).transpose()?.flatten();
        let own = self.number_of(row.key)?.map(|number| self.job(number)).transpose()?;
        if let Some(job) = own.or(namesake) {
            let is_done = job.progress.state.is_final() && job.command == row.spec.command;
            return Ok((Some(job.number), !is_done || rerun.covers_job(&job)));
        }
        let pruned =
            self.row("SELECT state FROM pruned WHERE key = ?", [row.key.to_be_bytes()], first)?;
        Ok((None, pruned.is_none_or(|state| rerun.covers(state))))
    }

    /// The receipt for a job, which is new or else is `job`, if it cannot be as `spec` says.
    pub(super) fn refusal(
        &self,
        job: Option<&JobRecord>,
        spec: &JobSpec,
        admission: Admission<'_>,
    ) -> Result<Option<Receipt>> {
        let cause = self.check_after(job, spec)?.or_else(|| admission(&spec.options));
        let named = |cause| match &spec.id {
            Some(id) => format!("job {id:?}: {cause}"),
            None => cause,
        };
        Ok(cause.map(named).map(Receipt::Refused))
    }

    fn number_of(&self, key: u128) -> Result<Option<Number>> {
        self.row("SELECT number FROM jobs WHERE key = ?", [key.to_be_bytes()], first)
    }

    fn insert(
        &self,
        submission: &Submission,
        release: f64,
        admission: Admission<'_>,
    ) -> Result<Receipt> {
        let Submission { spec, key, listed, id_offset } = submission;
        if let Some(refusal) = self.refusal(None, spec, admission)? {
            return Ok(refusal);
        }
        let automatic_id = |number: Number| (number + Number::from(*id_offset)).to_string();
        let mut number = self.last_number()? + 1;
        while spec.id.is_none() && self.find(&automatic_id(number))?.is_some() {
            number += 1;
        }
        let id = spec.id.clone().unwrap_or_else(|| automatic_id(number));
        let options = self.with_deadline(&spec.options, release)?;
        self.change(
            "INSERT INTO jobs (number, id, key, listed, state, release, weight, size, timeout, kind,
                 directory, command, deadline, retries, no_restart, shell, environment, options)
             VALUES (?, ?, ?, ?, 'waiting', ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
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
                options.newer().map(Json),
            ],
        )?;
        if options.after.is_some() {
            self.link(number, spec)?;
        }
        Ok(Receipt::Done { number, id })
    }

    /// Puts a new submission in the place of a finished job.
    fn replace(
        &self,
        job: JobRecord,
        submission: &Submission,
        release: f64,
        admission: Admission<'_>,
    ) -> Result<Receipt> {
        if let Some(refusal) = self.refusal(Some(&job), &submission.spec, admission)? {
            return Ok(refusal);
        }
        let receipt = self.revive(job.clone(), release)?;
        if let Receipt::Done { .. } = receipt {
            self.rekey(job.number, submission)?;
            self.write_spec(&job, release, &submission.spec, None)?;
        }
        Ok(receipt)
    }

    /// Brings a waiting job into line with its row. It keeps its release, and its folder unless
    /// that has moved away. It keeps what `update` gave it unless the row's options have changed.
    fn amend(
        &self,
        job: JobRecord,
        submission: &Submission,
        admission: Admission<'_>,
    ) -> Result<Receipt> {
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
        if let Some(refusal) = self.refusal(Some(&job), &spec, admission)? {
            return Ok(refusal);
        }
        self.rekey(job.number, submission)?;
        self.write_spec(
            &job,
            job.progress.release,
            &spec,
            job.row_options.as_deref().filter(|_| is_unedited),
        )?;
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
