//! Reading the journal.

use std::collections::BTreeMap;

use crate::model::Amount;
use anyhow::{Context, Result};

use super::records::{JobRecord, read_attempt, select_attempts, select_jobs};
use super::{Journal, Json};
use crate::live::core::Task;
use crate::live::job::{Environment, Number, State};
use crate::live::record::{AttemptRecord, MachineRecord, Sample, Totals};
use crate::live::slot::SlotConfig;

impl Journal {
    pub fn job(&self, number: Number) -> Result<JobRecord> {
        self.job_if_kept(number)?.with_context(|| format!("the journal has lost job {number}"))
    }

    pub fn job_if_kept(&self, number: Number) -> Result<Option<JobRecord>> {
        self.row(select_jobs!("WHERE number = ?"), [number], JobRecord::read)
    }

    /// A job as the core holds it.
    pub fn task(&self, job: &JobRecord) -> Result<Task> {
        let mut task = Task::new(job.number, job.id.clone(), &job.options, job.progress.clone())?;
        task.reads_its_slot =
            ["FLOWTIME_MACHINE", "FLOWTIME_SLOT"].iter().any(|it| job.command.contains(it));
        if job.progress.failures > 0 {
            let since_release = |it: &AttemptRecord| it.started >= job.progress.release;
            let attempts = self.attempts(job.number)?.into_iter().filter(since_release);
            task.failed_on =
                attempts.filter(|it| it.exit_code.is_some()).map(|it| it.machine).collect();
        }
        Ok(task)
    }

    /// The local slots that the user last gave, if any.
    pub fn slots(&self) -> Result<Vec<SlotConfig>> {
        Ok(self.value::<Json<_>>("SELECT slots FROM run", [])?.0)
    }

    /// The last run's flags that bear on its jobs, as written, by name.
    pub fn flags(&self) -> Result<BTreeMap<String, String>> {
        Ok(self.value::<Json<_>>("SELECT flags FROM run", [])?.0)
    }

    /// Every job's state, in the order accepted.
    pub fn states(&self) -> Result<Vec<(State, Number)>> {
        self.rows("SELECT state, number FROM jobs ORDER BY number", [], |row| row.try_into())
    }

    pub fn find(&self, id: &str) -> Result<Option<JobRecord>> {
        self.row(select_jobs!("WHERE id = ?"), [id], JobRecord::read)
    }

    /// Shows every job to `visit`, in the order accepted, or only those in one state.
    pub fn each_job(
        &self,
        state: Option<State>,
        mut visit: impl FnMut(JobRecord) -> Result<()>,
    ) -> Result<()> {
        let sql = select_jobs!("WHERE ?1 IS NULL OR state = ?1 ORDER BY number");
        let mut statement = self.connection.prepare(sql)?;
        statement.query_map([state], JobRecord::read)?.try_for_each(|job| visit(job?))
    }

    pub fn attempts(&self, job: Number) -> Result<Vec<AttemptRecord>> {
        self.rows(select_attempts!("WHERE job = ? ORDER BY attempt"), [job], read_attempt)
    }

    /// The attempt that is under way, or that ended the job.
    pub fn current_attempt(&self, job: &JobRecord) -> Result<Option<AttemptRecord>> {
        let sql = select_attempts!("WHERE job = ? AND attempt = ?");
        self.row(sql, (job.number, job.progress.attempt), read_attempt)
    }

    pub fn open_attempts(&self) -> Result<Vec<AttemptRecord>> {
        self.rows(select_attempts!("WHERE ended IS NULL"), [], read_attempt)
    }

    pub fn abandoned_attempts(&self) -> Result<Vec<AttemptRecord>> {
        let sql = select_attempts!("WHERE abandoned IS NOT NULL ORDER BY abandoned");
        self.rows(sql, [], read_attempt)
    }

    /// The variables that a job was submitted with, if any.
    pub fn environment(&self, job: &JobRecord) -> Result<Option<Environment>> {
        let Some(key) = job.environment else { return Ok(None) };
        let json: String = self.value("SELECT json FROM environments WHERE key = ?", [key])?;
        serde_json::from_str(&json).context("the journal has a damaged environment")
    }

    /// Whether the latest unfinished jobs include one with a deadline and one without.
    pub fn mixes_deadlines_with_weights(&self) -> Result<bool> {
        let sql = "SELECT count(DISTINCT deadline IS NULL) = 2
                   FROM (SELECT deadline, ended FROM jobs ORDER BY number DESC LIMIT 20)
                   WHERE ended IS NULL";
        self.value(sql, [])
    }

    pub fn is_paused(&self) -> Result<bool> {
        self.value("SELECT paused FROM run", [])
    }

    pub fn counts(&self) -> Result<BTreeMap<State, usize>> {
        let sql = "SELECT state, count(*) FROM jobs GROUP BY state";
        let found = self.rows(sql, [], |row| Ok((row.get(0)?, row.get::<_, u32>(1)? as usize)))?;
        Ok(State::ALL.into_iter().map(|state| (state, 0)).chain(found).collect())
    }

    /// Of the jobs with deadlines: how many completed in time, and how many are late, whether they
    /// have completed or are unfinished at `now`.
    pub fn deadlines(&self, now: f64) -> Result<(u32, u32)> {
        let sql = "SELECT count(*) FILTER (WHERE ended - release <= deadline),
                       count(*) FILTER (WHERE coalesce(ended, ?) - release > deadline)
                   FROM jobs WHERE deadline IS NOT NULL AND state IN ('completed', 'waiting', 'running')
                       AND (estimate IS NOT NULL OR options ->> 'after' IS NULL OR options ->> 'due' IS NOT NULL)";
        Ok(self.row(sql, [now], |row| row.try_into())?.unwrap_or_default())
    }

    pub fn worst_weighted_flow(&self) -> Result<f64> {
        let sql = "SELECT coalesce(max(weight * (ended - release)), 0.0) FROM jobs WHERE state = ?";
        self.value(sql, [State::Completed])
    }

    pub fn totals(&self) -> Result<Totals> {
        let sql = "SELECT arrived_weight, arrived_work, rejected_weight, rejected_work, work_done,
                       work_abandoned FROM run";
        let totals = self.row(sql, [], |row| {
            let amount =
                |at| row.get(at).and_then(|weight| Ok(Amount { weight, work: row.get(at + 1)? }));
            let (work_done, work_abandoned) = (row.get(4)?, row.get(5)?);
            Ok(Totals { arrived: amount(0)?, rejected: amount(2)?, work_done, work_abandoned })
        })?;
        Ok(totals.unwrap_or_default())
    }

    /// Every slot there has been, fastest first.
    pub fn machines(&self) -> Result<Vec<MachineRecord>> {
        let sql = "SELECT number, host, name, speed, position FROM machines
                   ORDER BY speed DESC, host, position";
        self.rows(sql, [], |row| {
            let (number, host, name, speed, position) = row.try_into()?;
            Ok(MachineRecord { number, host, name, speed, position })
        })
    }

    /// For each machine, the work that it completed over the time that it took. Only jobs whose
    /// size was given or learned count.
    pub fn measured_speeds(&self) -> Result<BTreeMap<i64, f64>> {
        let sql = "SELECT machine, sum(coalesce(size, estimate)) / sum(seconds)
                   FROM jobs JOIN attempts ON job = number AND attempts.attempt = jobs.attempt
                   WHERE state = 'completed' AND (size IS NOT NULL OR learned)
                   GROUP BY machine HAVING sum(seconds) > 0";
        Ok(self.rows(sql, [], |row| row.try_into())?.into_iter().collect())
    }

    /// What has been learned of sizes, oldest first.
    pub fn samples(&self) -> Result<Vec<Sample>> {
        self.rows("SELECT kind, position, given, size FROM lessons ORDER BY serial", [], |row| {
            let (kind, position, given, size) = row.try_into()?;
            Ok(Sample { kind, position, given, size })
        })
    }

    pub(super) fn last_number(&self) -> Result<Number> {
        self.value("SELECT coalesce(max(seq), 0) FROM sqlite_sequence WHERE name = 'jobs'", [])
    }

    /// The longest lease that a worker may hold.
    pub fn lease(&self) -> Result<f64> {
        self.value("SELECT lease FROM run", [])
    }
}
