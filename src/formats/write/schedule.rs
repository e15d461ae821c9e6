//! The schedule CSV.

use std::io::Write;

use flowtime::model::{JobId, Pool, Schedule, Status, Workload};

/// Writes a row for each job.
pub fn write(
    out: impl Write,
    workload: &Workload,
    pool: &Pool,
    schedule: &Schedule,
) -> csv::Result<()> {
    let mut csv = csv::Writer::from_writer(out);
    csv.write_record([
        "id", "release", "size", "weight", "status", "machine", "speed", "start", "end", "reason",
    ])?;
    let origin = workload.origin();
    for ((job, outcome), id) in workload.jobs().iter().zip(schedule.outcomes()).zip(0..) {
        let run = outcome.run();
        let reason =
            if let Status::Rejected(reason) = outcome.status() { reason.name() } else { "" };
        csv.serialize((
            workload.id(JobId(id)),
            origin + job.release(),
            job.size(),
            job.weight(),
            outcome.status().name(),
            run.map(|(machine, _)| machine.0),
            run.map(|(machine, _)| pool.speeds()[machine.index()]),
            run.map(|(_, start)| origin + start),
            origin + outcome.end(),
            reason,
        ))?;
    }
    Ok(csv.flush()?)
}
