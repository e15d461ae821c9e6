//! A journal's finished jobs as a workload and its schedule, which the simulator's tools can read.

use std::collections::{HashMap, HashSet};

use crate::model::{
    AbandonedRun, Job, JobId, Kind, MachineId, Outcome, Pool, Reason, Schedule, Status, Workload,
    WorkloadBuilder,
};
use anyhow::{Context, Result};

use super::job::{Number, State};
use super::journal::{JobRecord, Journal};
use super::record::valid_size;

/// A job that ran has the size that it turned out to have: its running time × its machine's speed.
/// The size that the policy was told is its estimate.
pub struct History {
    pub workload: Workload,
    /// Every slot that the journal has known.
    pub pool: Pool,
    pub schedule: Schedule,
    /// Whether every weight is 1 / a deadline.
    pub has_deadlines: bool,
}

impl History {
    pub fn read(journal: &Journal) -> Result<Self> {
        let machines = journal.machines()?;
        let places: HashMap<_, _> = (machines.iter().zip(0..))
            .map(|(machine, place)| (machine.number, (MachineId(place), machine.speed)))
            .collect();
        let (mut rows, mut kinds, mut has_deadlines) = (Vec::new(), HashSet::new(), true);
        journal.each_job(None, |record| {
            let (Some(end), Some(status)) = (record.progress.ended, status(&record)) else {
                return Ok(());
            };
            let told = record.progress.estimate.or(record.options.size).unwrap_or(0.0);
            let attempt = journal.current_attempt(&record)?;
            let others = attempt.iter().flat_map(|attempt| &attempt.others);
            let others = others.filter_map(|(row, _)| Some(places.get(row)?.0)).collect();
            let (size, outcome) = match attempt {
                None => (told, Outcome::never_ran(status, end)),
                Some(attempt) => {
                    let &(machine, speed) =
                        places.get(&attempt.machine).context("the journal has lost a machine")?;
                    let end = end.max(attempt.started);
                    let done = (end - attempt.started) * speed;
                    // A job that was cut off counts in full, as it did against the budget.
                    let size = if record.progress.state == State::Rejected {
                        done.max(told)
                    } else {
                        done
                    };
                    (size, Outcome::ran(status, machine, attempt.started, end))
                }
            };
            // A job can be cancelled before its release.
            let job = Job::new(
                record.progress.release.min(end),
                valid_size(size),
                record.options.weight(),
            )?;
            has_deadlines &= record.options.deadline.is_some();
            let job =
                job.with_kind(Kind::named(record.kind())).with_slots(record.options.slots())?;
            let job = record.options.deadline.map_or(Ok(job), |it| job.with_deadline(it))?;
            kinds.insert(record.kind().to_owned());
            rows.push(Row { number: record.number, id: record.id, job, told, outcome, others });
            Ok(())
        })?;
        rows.sort_by(|a, b| a.job.release().total_cmp(&b.job.release()));

        let mut builder = WorkloadBuilder::default();
        for Row { id, job, told, .. } in &rows {
            builder.push(id, *job, Some(*told))?;
        }
        let wide = rows.iter().zip(0..).filter(|(row, _)| !row.others.is_empty());
        let wide = wide.filter_map(|(row, id)| {
            Some((JobId(id), [&[row.outcome.run()?.0], &row.others[..]].concat()))
        });
        // A run that no worker ever joined has had no machine, and a pool needs one.
        let spare = machines.is_empty().then_some((1, 1.0));
        Ok(Self {
            workload: builder.build()?.with_kind_names(kinds),
            pool: Pool::new(machines.iter().map(|machine| (1, machine.speed)).chain(spare))?,
            schedule: Schedule::new(rows.iter().map(|row| row.outcome).collect())
                .with_machines(wide)
                .with_abandoned(abandoned_runs(journal, &rows, &places)?),
            has_deadlines: has_deadlines && !rows.is_empty(),
        })
    }
}

struct Row {
    number: Number,
    id: String,
    job: Job,
    told: f64,
    outcome: Outcome,
    /// The further machines of a wide job.
    others: Vec<MachineId>,
}

/// The runs that were given up since each job's latest release. One counts until the policy gave
/// it up, as it does in the ledger, though its processes took a moment longer to end.
fn abandoned_runs(
    journal: &Journal,
    rows: &[Row],
    places: &HashMap<i64, (MachineId, f64)>,
) -> Result<Vec<AbandonedRun>> {
    let attempts = journal.abandoned_attempts()?;
    if attempts.is_empty() {
        return Ok(Vec::new());
    }
    let jobs: HashMap<_, _> =
        rows.iter().zip(0..).map(|(row, id)| (row.number, (JobId(id), row))).collect();
    let runs = attempts.into_iter().filter_map(|attempt| {
        let (&(job, row), &(machine, _)) = (jobs.get(&attempt.job)?, places.get(&attempt.machine)?);
        let (start, end) = (attempt.started, attempt.abandoned?);
        // A job that was cancelled while it was being stopped has that run as its outcome.
        let is_outcome = row.outcome.run() == Some((machine, start));
        (start >= row.job.release() && !is_outcome).then_some(AbandonedRun {
            job,
            machine,
            start,
            end,
        })
    });
    Ok(runs.collect())
}

fn status(record: &JobRecord) -> Option<Status> {
    match record.progress.state {
        State::Waiting | State::Running => None,
        State::Completed => Some(Status::Completed),
        State::Failed => Some(Status::Failed),
        State::Cancelled => Some(Status::Cancelled),
        State::Rejected => {
            let reason = record.progress.reason.as_deref().and_then(Reason::from_name);
            Some(Status::Rejected(reason.unwrap_or(Reason::Unstated)))
        }
    }
}
