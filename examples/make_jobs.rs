//! Writes the example logs: a made-up day of a CI system that runs its jobs in order of arrival.
//! Bursts of long batch jobs fill the pool, and short urgent ones wait behind them.
//!
//! `cargo run --example make_jobs > examples/jobs.csv` has weights, and machines of three speeds.
//! `cargo run --example make_jobs export > examples/builds.csv` has the same jobs on equal machines,
//! as a CI system would export them: with names and times, and nothing about urgency.

use flowtime::generate::{Arrivals, Random, Sizes};
use flowtime::model::{Job, Pool, Workload};
use flowtime::policy::{PolicyKind, Scheduler, Settings};
use flowtime::simulate::simulate;

const JOBS: usize = 2000;
const FIRST_SEED: u64 = 71;

/// Each kind of job: its name, its tier and weight, its mean size in seconds, and its share of the
/// pool's capacity.
const KINDS: [(&str, &str, f64, f64, f64); 6] = [
    ("deploy", "urgent", 100.0, 60.0, 0.01),
    ("lint", "review", 10.0, 40.0, 0.01),
    ("test", "review", 10.0, 180.0, 0.06),
    ("build", "review", 10.0, 300.0, 0.07),
    ("fuzz", "batch", 1.0, 1800.0, 0.25),
    ("soak", "batch", 1.0, 3600.0, 0.3),
];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let pool: Pool = "2x4,4x2,10x1".parse()?;
    let mut rows = Vec::new();
    for ((kind, tier, weight, mean_size, load), seed) in KINDS.into_iter().zip(FIRST_SEED..) {
        let mut random = Random::default();
        (random.mean_size, random.load, random.seed) = (mean_size, load, seed);
        random.arrivals = Arrivals::Bursty { jobs: 8.0 };
        random.sizes = Sizes::LogNormal { sigma: 0.4 };
        for job in random.jobs(&pool)?.take(JOBS) {
            rows.push((Job::new(job.release().round(), job.size().ceil(), weight)?, tier, kind));
        }
    }
    rows.sort_by(|a, b| a.0.release().total_cmp(&b.0.release()));
    rows.truncate(JOBS);

    let workload = Workload::new(rows.iter().map(|(job, ..)| *job))?;
    let is_export = std::env::args().any(|argument| argument == "export");
    let pool = if is_export { Pool::new([(pool.capacity() as usize, 1.0)])? } else { pool };
    let history =
        simulate(&workload, &pool, &mut Scheduler::new(&Settings::new(PolicyKind::Fifo))?)?;
    match is_export {
        true => println!("id,name,queued_at,started_at,finished_at"),
        false => println!("id,release,size,weight,tier,kind,start,end"),
    }
    for (((job, tier, kind), outcome), id) in rows.iter().zip(history.outcomes()).zip(FIRST_SEED..)
    {
        let (release, size, weight) = (job.release(), job.size(), job.weight());
        let (_, start) = outcome.run().ok_or("fifo runs every job")?;
        let end = outcome.end();
        match is_export {
            true => println!("{id},{kind},{}", [release, start, end].map(timestamp).join(",")),
            false => println!("{id},{release},{size},{weight},{tier},{kind},{start},{end}"),
        }
    }
    Ok(())
}

/// The moment this many seconds into the day.
fn timestamp(seconds: f64) -> String {
    let (minutes, second) = (seconds as u32 / 60, seconds as u32 % 60);
    let (day, hour, minute) = (2 + minutes / 1440, minutes / 60 % 24, minutes % 60);
    format!("2026-03-{day:02}T{hour:02}:{minute:02}:{second:02}Z")
}
