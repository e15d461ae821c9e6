//! What users do to the jobs that are there: update them, cancel them, and release them again.

use anyhow::Result;
use rusqlite::params;

use super::receipt::Receipt;
use super::records::JobRecord;
use super::{Admission, Journal, Json};
use crate::formats::read::commands::JobOptions;
use crate::live::job::{Environment, State};
use crate::live::submission::{Changes, JobSpec, digest};

/// The seconds left to a job whose due time is no later than its release.
const SHORTEST_DEADLINE: f64 = 1e-3;

impl Journal {
    /// Changes a waiting job's options.
    pub fn update(&self, id: &str, changes: &Changes, admission: Admission<'_>) -> Result<Receipt> {
        let Some(job) = self.find(id)? else { return Ok(Receipt::unknown(id)) };
        if job.progress.state != State::Waiting {
            let state = job.progress.state.name();
            return Ok(Receipt::Refused(format!(
                "job {id:?} is {state}, and only a waiting job can be changed"
            )));
        }
        let before = JobSpec { environment: self.environment(&job)?, ..job.spec() };
        let after = changes.applied_to(before.clone());
        if let Err(error) = after.check() {
            return Ok(Receipt::Refused(format!("job {id:?}: {error}")));
        }
        if let Some(refusal) = self.refusal(Some(&job), &after, admission)? {
            return Ok(refusal);
        }
        // With its row's options on record, resuming can tell whether the row has been edited since.
        let row_options =
            job.row_options.clone().or_else(|| job.listed.then(|| before.fingerprint()));
        self.write_spec(&job, job.progress.release, &after, row_options.as_deref())?;
        Ok(Receipt::Amended {
            number: job.number,
            added_weight: after.options.weight() - job.options.weight(),
        })
    }

    pub(super) fn write_spec(
        &self,
        job: &JobRecord,
        release: f64,
        spec: &JobSpec,
        row_options: Option<&str>,
    ) -> Result<()> {
        if job.options.after != spec.options.after {
            self.link(job.number, spec)?;
        }
        let options = self.with_deadline(&spec.options, release)?;
        self.change(
            "UPDATE jobs SET weight = ?, size = ?, timeout = ?, kind = ?, directory = ?,
                 command = ?, deadline = ?, retries = ?, no_restart = ?, shell = ?,
                 environment = ?, options = ?, row_terms = ?
             WHERE number = ?",
            params![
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
                row_options,
                job.number,
            ],
        )
        .map(drop)
    }

    /// Options in which a due time has become the deadline of a job with this release.
    pub(super) fn with_deadline(&self, options: &JobOptions, release: f64) -> Result<JobOptions> {
        let Some(due) = options.due else { return Ok(options.clone()) };
        let deadline = Some((due - self.epoch()? - release).max(SHORTEST_DEADLINE));
        Ok(JobOptions { deadline, ..options.clone() })
    }

    /// Gives the key of an environment, which is stored unless it is there.
    pub(super) fn store_environment(
        &self,
        environment: Option<&Environment>,
    ) -> Result<Option<[u8; 16]>> {
        let Some(environment) = environment else { return Ok(None) };
        let json = serde_json::to_string(environment)?;
        let key = digest(&[json.as_bytes()]).to_be_bytes();
        self.change("INSERT OR IGNORE INTO environments VALUES (?, ?)", (key, json))?;
        Ok(Some(key))
    }

    /// Releases a finished job anew, as it was.
    pub fn accept_again(&self, id: &str, now: f64) -> Result<Receipt> {
        match self.find(id)? {
            None => Ok(Receipt::unknown(id)),
            Some(job) if job.progress.state.is_final() => self.revive(job, now),
            Some(job) => Ok(Receipt::unchanged(job, None)),
        }
    }

    /// Releases anew every job that failed or was rejected, and those cancelled with them.
    pub fn retry_all(&self, now: f64) -> Result<Vec<Receipt>> {
        let ended =
            self.states()?.into_iter().filter(|it| it.0.is_final() && it.0 != State::Completed);
        let mut receipts = Vec::new();
        for (_, number) in ended {
            let job = Some(self.job(number)?).filter(JobRecord::is_unsuccessful);
            receipts.extend(job.map(|job| self.revive(job, now)).transpose()?);
        }
        Ok(receipts)
    }

    pub(super) fn revive(&self, job: JobRecord, release: f64) -> Result<Receipt> {
        if job.progress.ended.is_none() {
            return Ok(Receipt::Refused(format!("job {:?} is still being stopped", job.id)));
        }
        self.change(
            "UPDATE jobs SET state = 'waiting', release = ?, reason = NULL, ended = NULL,
                 estimate = NULL, charged = NULL, attempt = NULL, losses = 0, failures = 0,
                 restarts = 0, not_before = NULL WHERE number = ?",
            (release, job.number),
        )?;
        Ok(Receipt::done(job))
    }

    /// Marks a job as cancelled. If it is running, the dispatcher has yet to stop it.
    pub fn cancel(&self, id: &str, now: f64) -> Result<Receipt> {
        match self.find(id)? {
            None => Ok(Receipt::unknown(id)),
            Some(job) if job.progress.state.is_final() => Ok(Receipt::unchanged(job, None)),
            Some(job) => {
                let ended = job.progress.attempt.is_none().then_some(now);
                let sql = "UPDATE jobs SET state = ?, reason = NULL, ended = ? WHERE number = ?";
                self.change(sql, (State::Cancelled, ended, job.number))?;
                Ok(Receipt::done(job))
            }
        }
    }
}
