//! The time of one `adaptive` decision while a whole file of jobs waits, as a service would see it.

use std::time::Instant;

use anyhow::{Context, Result, ensure};
use flowtime::model::{Budget, Job, JobId, MachineId, Pool};
use flowtime::policy::{Decision, Scheduler, Settings};
use serde_json::{Value, json};

const SAMPLES: usize = 200_000;
/// While the queue is short of its length, jobs arrive this many times faster than the pool works.
const RUSH: f64 = 1000.0;

/// Fills the queue to `jobs.len()` and holds it there, replacing each job that leaves. A sample is
/// one event (an arrival, an end or a timer) and the decision that follows it.
pub fn measure(jobs: &[Job], pool: &Pool) -> Result<Value> {
    ensure!(!jobs.is_empty(), "there are no jobs");
    let mut service = Service::new(jobs, pool)?;
    while service.waiting < jobs.len() {
        service.step()?;
    }
    let mut samples = (0..SAMPLES).map(|_| service.step()).collect::<Result<Vec<_>>>()?;
    samples.sort_by(f64::total_cmp);
    let [median, p999] = [SAMPLES / 2, SAMPLES / 1000 * 999].map(|rank| samples[rank - 1]);
    Ok(json!({"waiting": service.waiting, "median": median, "p999": p999}))
}

struct Service<'a> {
    scheduler: Scheduler,
    jobs: &'a [Job],
    speeds: &'a [f64],
    /// Each busy machine's job, and when it ends.
    running: Vec<Option<(JobId, f64)>>,
    now: f64,
    gap: f64,
    arrived: u64,
    waiting: usize,
}

impl<'a> Service<'a> {
    fn new(jobs: &'a [Job], pool: &'a Pool) -> Result<Self> {
        let mut settings = Settings::default();
        settings.budget = Some(Budget::of_weight(0.01)?);
        let mut scheduler = Scheduler::new(&settings)?;
        let speeds = pool.speeds();
        for (&speed, number) in speeds.iter().zip(0..) {
            scheduler.joined(0.0, MachineId(number), speed)?;
        }
        let mean_size = jobs.iter().map(Job::size).sum::<f64>() / jobs.len() as f64;
        let (gap, running) = (mean_size / pool.capacity() / RUSH, vec![None; speeds.len()]);
        Ok(Self { scheduler, jobs, speeds, running, now: 0.0, gap, arrived: 0, waiting: 0 })
    }

    fn job(&self, id: JobId) -> Job {
        self.jobs[id.index() % self.jobs.len()]
    }

    /// Handles the next event, and returns the seconds that the scheduler took.
    fn step(&mut self) -> Result<f64> {
        let ends = self
            .running
            .iter()
            .zip(0..)
            .filter_map(|(run, number)| Some((run.as_ref()?.1, number)));
        let end = ends.min_by(|a, b| a.0.total_cmp(&b.0));
        let arrival = (self.waiting < self.jobs.len()).then_some(self.now + self.gap);
        let times = [end.map(|(time, _)| time), arrival, self.scheduler.next_wake()];
        let now = times.into_iter().flatten().reduce(f64::min).context("nothing can happen")?;
        let id = JobId(self.arrived);
        let job = Job::new(now, self.job(id).size(), self.job(id).weight())?;
        self.now = now;

        let started = Instant::now();
        if let Some((_, machine)) = end.filter(|&(time, _)| time == now) {
            self.running[machine as usize] = None;
            self.scheduler.ended(now, MachineId(machine));
        } else if arrival == Some(now) {
            (self.arrived, self.waiting) = (self.arrived + 1, self.waiting + 1);
            self.scheduler.arrived(now, id, job);
        }
        let decisions = self.scheduler.decide(now)?;
        let seconds = started.elapsed().as_secs_f64();

        let decisions = decisions.to_vec();
        decisions.into_iter().for_each(|decision| self.carry_out(decision));
        Ok(seconds)
    }

    fn carry_out(&mut self, decision: Decision) {
        match decision {
            Decision::Start { job, machine } => {
                let end = self.now + self.job(job).size() / self.speeds[machine.index()];
                self.running[machine.index()] = Some((job, end));
                self.waiting -= 1;
            }
            Decision::Reject { job, .. } => {
                match self.running.iter_mut().flatten().find(|(running, _)| *running == job) {
                    Some((_, end)) => *end = self.now,
                    None => self.waiting -= 1,
                }
            }
        }
    }
}
