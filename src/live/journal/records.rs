//! Reading the journal's rows. The schema says what each field means.

use rusqlite::Row;

use super::Json;
use crate::formats::read::commands::JobOptions;
use crate::live::job::{Number, State};
use crate::live::record::{AttemptRecord, Progress};
use crate::live::submission::JobSpec;

/// A row of `jobs`.
#[derive(Debug, Clone)]
pub struct JobRecord {
    pub number: Number,
    pub id: String,
    pub listed: bool,
    pub command: String,
    pub directory: Option<String>,
    /// With its weight and its kind, whether or not they were given.
    pub options: JobOptions,
    pub environment: Option<[u8; 16]>,
    /// The fingerprint of its row in the list, once `update` has overruled that.
    pub row_options: Option<String>,
    pub progress: Progress,
    /// That of the attempt that failed it.
    pub exit_code: Option<i32>,
}

macro_rules! select_jobs {
    ($rest:literal) => {
        concat!(
            "SELECT number, id, listed, command, directory, environment, row_terms,
                weight, deadline, size, kind, timeout, retries, no_restart, shell, options,
                state, reason, release, ended, estimate, learned, coalesce(charged, estimate),
                attempt, attempts, losses, failures, restarts, not_before,
                iif(state = 'failed', (SELECT exit_code FROM attempts AS last
                    WHERE job = number AND last.attempt = jobs.attempt), NULL) FROM jobs ",
            $rest
        )
    };
}

pub(super) use select_jobs;

/// A row's values, one after another.
struct Fields<'a>(&'a Row<'a>, usize);

impl Fields<'_> {
    fn next<T: rusqlite::types::FromSql>(&mut self) -> rusqlite::Result<T> {
        self.1 += 1;
        self.0.get(self.1 - 1)
    }
}

impl JobRecord {
    pub(super) fn read(row: &Row<'_>) -> rusqlite::Result<Self> {
        let mut row = Fields(row, 0);
        Ok(Self {
            number: row.next()?,
            id: row.next()?,
            listed: row.next()?,
            command: row.next()?,
            directory: row.next()?,
            environment: row.next()?,
            row_options: row.next()?,
            options: JobOptions {
                weight: row.next()?,
                deadline: row.next()?,
                size: row.next()?,
                kind: row.next()?,
                timeout: row.next()?,
                retries: row.next()?,
                no_restart: row.next()?,
                shell: row.next()?,
                ..row.next::<Json<JobOptions>>()?.0
            },
            progress: Progress {
                state: row.next()?,
                reason: row.next()?,
                release: row.next()?,
                ended: row.next()?,
                estimate: row.next()?,
                learned: row.next()?,
                charged: row.next()?,
                attempt: row.next()?,
                attempts: row.next()?,
                losses: row.next()?,
                failures: row.next()?,
                restarts: row.next()?,
                not_before: row.next()?,
            },
            exit_code: row.next()?,
        })
    }

    /// Whether it was meant to complete and did not, by its own fault or a prerequisite's. A user's
    /// cancellation has no reason.
    pub fn is_unsuccessful(&self) -> bool {
        let Progress { state, reason, .. } = &self.progress;
        state.is_unsuccessful() || (*state == State::Cancelled && reason.is_some())
    }

    /// Whether its deadline has yet to begin, as it waits for other jobs.
    pub fn is_unreleased_dependant(&self) -> bool {
        self.options.after.is_some()
            && self.options.due.is_none()
            && self.progress.charged.is_none()
    }

    pub fn kind(&self) -> &str {
        self.options.kind.as_deref().unwrap_or_default()
    }

    /// The job as a user would describe it, but for its environment and its delay.
    pub fn spec(&self) -> JobSpec {
        JobSpec {
            id: Some(self.id.clone()),
            command: self.command.clone(),
            directory: self.directory.clone(),
            options: self.options.clone(),
            ..JobSpec::default()
        }
    }
}

macro_rules! select_attempts {
    ($rest:literal) => {
        concat!(
            "SELECT job, attempt, serial, machine, worker, slot, started, ended, seconds, result,
                exit_code, abandoned, others FROM attempts ",
            $rest
        )
    };
}

pub(super) use select_attempts;

pub(super) fn read_attempt(row: &Row<'_>) -> rusqlite::Result<AttemptRecord> {
    let mut row = Fields(row, 0);
    Ok(AttemptRecord {
        job: row.next()?,
        attempt: row.next()?,
        serial: row.next()?,
        machine: row.next()?,
        remote: row.next::<Option<String>>()?.zip(row.next()?),
        started: row.next()?,
        ended: row.next()?,
        seconds: row.next()?,
        result: row.next()?,
        exit_code: row.next()?,
        abandoned: row.next()?,
        others: row.next::<Json<_>>()?.0,
    })
}
