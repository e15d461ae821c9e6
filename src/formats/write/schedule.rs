//! The schedule CSV.

use std::io::Write;

use crate::model::{Job, JobId, Pool, Schedule, Status, Workload};

use super::rows::{Rows, spaced};

/// Writes a row for each job, in order of release.
pub fn write(
    out: impl Write,
    workload: &Workload,
    pool: &Pool,
    schedule: &Schedule,
) -> csv::Result<()> {
    let mut header = vec![
        "id", "release", "size", "weight", "status", "machine", "speed", "start", "end", "reason",
    ];
    let has_kinds = workload.jobs().iter().any(|job| workload.kind_name(job.kind()).is_some());
    header.extend(workload.has_estimates().then_some("estimate"));
    header.extend(has_kinds.then_some("kind"));
    let has = |is_it: fn(&Job) -> bool| workload.jobs().iter().any(is_it);
    let (has_deadlines, has_needs) =
        (has(|job| job.deadline().is_some()), has(|job| !job.needs().is_empty()));
    let has_widths = has(|job| job.slots() > 1);
    header.extend(has_deadlines.then_some("deadline"));
    header.extend(has_needs.then_some("needs"));
    header.extend(["slots", "machines"].iter().filter(|_| has_widths));
    let mut rows = Rows::new(out, &header)?;
    let origin = workload.origin();
    for ((job, outcome), id) in workload.jobs().iter().zip(schedule.outcomes()).zip(0..) {
        let (machine, start) = outcome.run().unzip();
        let reason =
            if let Status::Rejected(reason) = outcome.status() { reason.name() } else { "" };
        rows.text(workload.id(JobId(id)))
            .number(origin + job.release())
            .number(job.size())
            .number(job.weight())
            .text(outcome.status().name())
            .number(machine.map(|machine| f64::from(machine.0)))
            .number(machine.map(|machine| pool.speeds()[machine.index()]))
            .number(start.map(|start| origin + start))
            .number(origin + outcome.end())
            .text(reason);
        if workload.has_estimates() {
            rows.number(workload.estimated(JobId(id)).size());
        }
        if has_kinds {
            rows.text(workload.kind_name(job.kind()).unwrap_or_default());
        }
        if has_deadlines {
            rows.number(job.deadline());
        }
        if has_needs {
            rows.text(&job.needs().to_string());
        }
        if has_widths {
            rows.number(f64::from(job.slots())).text(&spaced(schedule.machines(JobId(id))));
        }
        rows.end()?;
    }
    rows.finish()
}
