//! The measurements that start with the jobs in memory. Each prints one JSON object.

mod decision;
mod simcore_peer;

use std::io::{self, Write};
use std::time::Instant;

use anyhow::{Result, bail};
use flowtime::model::{Job, Pool, Workload};
use flowtime::policy::{PolicyKind, Scheduler, Settings};
use flowtime::simulate::{Summary, simulate};
use serde_json::{Value, json};

const ROUNDS: usize = 5;

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let result = match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["event-loop", jobs, pool] => event_loops(&read(jobs)?, &pool.parse()?)?,
        ["decision", jobs, pool] => decision::measure(read(jobs)?.jobs(), &pool.parse()?)?,
        _ => bail!("usage: flowtime-bench event-loop|decision JOBS.csv MACHINES"),
    };
    Ok(writeln!(io::stdout(), "{result}")?)
}

fn read(path: &str) -> Result<Workload> {
    let mut jobs = Vec::new();
    for row in csv::Reader::from_path(path)?.deserialize() {
        let (_id, release, size, weight): (u64, f64, f64, f64) = row?;
        jobs.push(Job::new(release, size, weight)?);
    }
    Ok(Workload::new(jobs)?)
}

/// Times the FIFO replay on both engines. They take turns, so that both meet the same noise.
fn event_loops(workload: &Workload, pool: &Pool) -> Result<Value> {
    let (mut ours, mut theirs, mut answers) = (f64::INFINITY, f64::INFINITY, Value::Null);
    for _ in 0..ROUNDS {
        let started = Instant::now();
        let mut scheduler = Scheduler::new(&Settings::new(PolicyKind::Fifo))?;
        let our_schedule = simulate(workload, pool, &mut scheduler)?;
        ours = ours.min(started.elapsed().as_secs_f64());

        let jobs = workload.jobs().to_vec();
        let started = Instant::now();
        let their_schedule = simcore_peer::replay(jobs, pool);
        theirs = theirs.min(started.elapsed().as_secs_f64());

        let answer = |schedule, seconds| {
            let summary = Summary::new(workload, pool, schedule);
            json!({
                "seconds": seconds,
                "max_weighted_flow": summary.max_weighted_flow,
                "weighted_mean_flow": summary.weighted_mean_flow,
            })
        };
        answers = json!({"flowtime": answer(&our_schedule, ours), "simcore": answer(&their_schedule, theirs)});
    }
    Ok(answers)
}
