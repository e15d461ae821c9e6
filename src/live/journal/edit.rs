//! What users do to the jobs that are there: update them, cancel them, and release them again.

use anyhow::Result;
use rusqlite::params;

use super::Journal;
use super::receipt::Receipt;
use super::records::JobRecord;
use crate::live::job::{Environment, Number, State};
use crate::live::submission::{Changes, JobSpec, digest};

impl Journal {
    /// Changes a waiting job's options.
    pub fn update(&self, id: &str, changes: &Changes) -> Result<Receipt> {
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
        // With its row's options on record, resuming can tell whether the row has been edited since.
        let row_options = job.row_options.or_else(|| job.listed.then(|| before.fingerprint()));
        self.write_spec(job.number, &after, row_options.as_deref())?;
        Ok(Receipt::Amended {
            number: job.number,
            added_weight: after.options.weight() - job.options.weight(),
        })
    }

    pub(super) fn write_spec(
        &self,
        job: Number,
        spec: &JobSpec,
        row_terms: Option<&str>,
    ) -> Result<()> {
        let options = &spec.options;
        self.change(
            "UPDATE jobs SET weight = ?, size = ?, timeout = ?, kind = ?, directory = ?,
                 command = ?, deadline = ?, retries = ?, no_restart = ?, shell = ?,
                 environment = ?, row_terms = ?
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
                row_terms,
                job,
            ],
        )
        .map(drop)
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

    /// Releases anew every job that failed or was rejected.
    pub fn retry_all(&self, now: f64) -> Result<Vec<Receipt>> {
        let unsuccessful = self.states()?.into_iter().filter(|(state, _)| state.is_unsuccessful());
        unsuccessful.map(|(_, number)| self.revive(self.job(number)?, now)).collect()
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
