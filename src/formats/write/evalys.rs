//! Batsim's jobs CSV, which Evalys reads.

use std::collections::HashMap;
use std::io::Write;

use crate::model::{Job, JobId, MachineId, Outcome, Schedule, Status, Workload};

use super::rows::Rows;

const HEADER: [&str; 15] = [
    "job_id",
    "workload_name",
    "profile",
    "submission_time",
    "requested_number_of_resources",
    "requested_time",
    "success",
    "final_state",
    "starting_time",
    "execution_time",
    "finish_time",
    "waiting_time",
    "turnaround_time",
    "stretch",
    "allocated_resources",
];

/// Batsim's requested time for a job with no limit.
const NO_LIMIT: f64 = -1.0;

/// Writes a row for each job, and a killed job named `ID#N` for its Nth abandoned run. The format has no weights, so the profile's name carries them.
pub fn write(out: impl Write, workload: &Workload, schedule: &Schedule) -> csv::Result<()> {
    let mut rows = Rows::new(out, &HEADER)?;
    let origin = workload.origin();
    let mut row = |name: &str, job: &Job, outcome: &Outcome, machines: &[MachineId]| {
        let start = outcome.run().map(|(_, start)| start);
        let state = match (outcome.status(), start) {
            (_, None) => "REJECTED",
            (Status::Completed, _) => "COMPLETED_SUCCESSFULLY",
            (Status::Failed, _) => "COMPLETED_FAILED",
            _ => "COMPLETED_KILLED",
        };
        let end = start.map(|_| outcome.end());
        let execution = start.map(|start| outcome.end() - start);
        let turnaround = outcome.end() - job.release();
        rows.text(name)
            .text("flowtime")
            .text(&format!("weight_{}", job.weight()))
            .number(origin + job.release())
            .number(f64::from(job.slots()))
            .number(NO_LIMIT)
            .number(f64::from(outcome.status() == Status::Completed))
            .text(state)
            .number(start.map(|start| origin + start))
            .number(execution)
            .number(end.map(|end| origin + end))
            .number(start.map(|start| start - job.release()))
            .number(end.map(|_| turnaround))
            .number(execution.map(|length| turnaround / length).filter(|ratio| ratio.is_finite()))
            .text(&intervals(machines))
            .end()
    };
    for ((job, outcome), id) in workload.jobs().iter().zip(schedule.outcomes()).zip(0..) {
        row(workload.id(JobId(id)), job, outcome, schedule.machines(JobId(id)))?;
    }
    let mut restarts = HashMap::new();
    for run in schedule.abandoned() {
        let number = restarts.entry(run.job).and_modify(|count| *count += 1).or_insert(1);
        let killed = Outcome::ran(Status::Cancelled, run.machine, run.start, run.end);
        row(
            &format!("{}#{number}", workload.id(run.job)),
            &workload.jobs()[run.job.index()],
            &killed,
            &[run.machine],
        )?;
    }
    rows.finish()
}

/// Machines as Batsim writes a set of them, such as `0-3 7`.
fn intervals(machines: &[MachineId]) -> String {
    let mut numbers: Vec<_> = machines.iter().map(|machine| machine.0).collect();
    numbers.sort_unstable();
    let interval = |run: &[u32]| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    };
    numbers.chunk_by(|a, b| a + 1 == *b).map(interval).collect::<Vec<_>>().join(" ")
}
