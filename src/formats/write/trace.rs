//! Chrome's trace event JSON, which Perfetto opens: a track for each machine, one for the jobs that
//! never ran, and a counter of waiting jobs.

use std::io::{self, Write};

use crate::model::{Job, JobId, Outcome, Pool, Schedule, Status, Workload};
use serde::Serialize;
use serde_json::json;

use super::queue;

/// The trace's processes, which group its tracks.
const MACHINES: u32 = 1;
const QUEUE: u32 = 2;
/// Thread ids are shared by all processes, and one equal to its process's id is a main thread.
const FIRST_MACHINE_THREAD: u32 = 10;

/// Runs shorter than this many seconds are timed to the nanosecond, and others to the microsecond.
const SHORT_RUN: f64 = 1e5;

#[derive(Serialize)]
struct Event<'a, Args> {
    name: &'a str,
    ph: char,
    pid: u32,
    tid: u32,
    ts: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    dur: Option<f64>,
    args: Args,
}

impl<'a, Args: Serialize> Event<'a, Args> {
    fn new(phase: char, name: &'a str, (pid, tid): (u32, u32), ts: f64, args: Args) -> Self {
        Self { name, ph: phase, pid, tid, ts, dur: None, args }
    }

    fn append(&self, out: &mut impl Write) -> io::Result<()> {
        out.write_all(b",\n")?;
        Ok(serde_json::to_writer(out, self)?)
    }
}

#[derive(Serialize)]
struct Details {
    status: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<&'static str>,
    release: f64,
    size: f64,
    weight: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    deadline: Option<f64>,
    wait: f64,
    weighted_flow: f64,
}

impl Details {
    fn new(job: &Job, outcome: &Outcome, origin: f64) -> Self {
        let status = outcome.status();
        Self {
            status: status.name(),
            reason: if let Status::Rejected(reason) = status { Some(reason.name()) } else { None },
            release: origin + job.release(),
            size: job.size(),
            weight: job.weight(),
            deadline: job.deadline(),
            wait: queue::left_queue(outcome) - job.release(),
            weighted_flow: job.weighted_flow(outcome.end()),
        }
    }
}

/// Writes the trace. Its clock starts at the first release.
pub fn write(
    mut out: impl Write,
    workload: &Workload,
    pool: &Pool,
    schedule: &Schedule,
) -> io::Result<()> {
    let first = workload.jobs().first().map_or(0.0, Job::release);
    let last = schedule.outcomes().iter().map(Outcome::end).fold(first, f64::max);
    // Viewers drop a slice that overlaps the one before it, even by a rounding. Whole ticks add up.
    let ticks_per_microsecond = if last - first < SHORT_RUN { 1000.0 } else { 1.0 };
    let ticks = |time: f64| ((time - first) * 1e6 * ticks_per_microsecond).round();
    let stamp = |time: f64| ticks(time) / ticks_per_microsecond;

    write_tracks(&mut out, pool)?;
    let last_runs = (0..).map(JobId).zip(schedule.outcomes()).map(|(id, &last)| (id, last, None));
    let abandoned = schedule.abandoned().iter().map(|run| {
        let outcome = Outcome::ran(Status::Cancelled, run.machine, run.start, run.end);
        (run.job, outcome, Some("abandoned"))
    });
    for (id, outcome, status) in last_runs.chain(abandoned) {
        let name = workload.id(id);
        let mut details = Details::new(&workload.jobs()[id.index()], &outcome, workload.origin());
        details.status = status.unwrap_or(details.status);
        let Some((first, start)) = outcome.run() else {
            Event::new('i', name, (QUEUE, QUEUE), stamp(outcome.end()), details)
                .append(&mut out)?;
            continue;
        };
        let dur = Some((ticks(outcome.end()) - ticks(start)) / ticks_per_microsecond);
        for machine in
            if status.is_none() { schedule.machines(id) } else { std::slice::from_ref(&first) }
        {
            let track = (MACHINES, FIRST_MACHINE_THREAD + machine.0);
            Event { dur, ..Event::new('X', name, track, stamp(start), &details) }
                .append(&mut out)?;
        }
    }
    for (time, jobs) in queue::lengths(workload, schedule) {
        Event::new('C', "waiting", (QUEUE, QUEUE), stamp(time), json!({ "jobs": jobs }))
            .append(&mut out)?;
    }
    out.write_all(b"\n]}\n")
}

/// Opens the list of events with the names of the tracks.
fn write_tracks(out: &mut impl Write, pool: &Pool) -> io::Result<()> {
    let label =
        |kind, track, name: &str| Event::new('M', kind, track, 0.0, json!({ "name": name }));
    out.write_all(b"{\"displayTimeUnit\":\"ms\",\"traceEvents\":[\n")?;
    serde_json::to_writer(&mut *out, &label("process_name", (MACHINES, MACHINES), "machines"))?;
    label("process_name", (QUEUE, QUEUE), "queue").append(out)?;
    label("thread_name", (QUEUE, QUEUE), "never ran").append(out)?;
    for (own, machine) in pool.machines().zip(0..) {
        let mut name = format!("machine {machine} (speed {})", own.speed());
        name.extend(own.host().map(|host| format!(" on {host}")));
        name.extend((!own.labels().is_empty()).then(|| format!(": {}", own.labels())));
        label("thread_name", (MACHINES, FIRST_MACHINE_THREAD + machine), &name).append(out)?;
    }
    Ok(())
}
