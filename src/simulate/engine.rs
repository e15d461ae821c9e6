//! The event loop. It jumps from instant to instant: ends, then arrivals, then decisions.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::model::{Job, JobId, MachineId, Outcome, Pool, Reason, Schedule, Status, Workload};
use crate::policy::{Decision, PolicyError, Scheduler};

/// Replays `workload` on `pool` under a fresh `scheduler`.
///
/// The policy is told estimates. Machines run true sizes, and the budget is charged true sizes.
///
/// # Errors
/// If the policy fails, makes a decision that cannot be carried out, or abandons a job.
pub fn simulate(
    workload: &Workload,
    pool: &Pool,
    scheduler: &mut Scheduler,
) -> Result<Schedule, PolicyError> {
    simulate_with_progress(workload, pool, scheduler, &mut |_| {})
}

/// As [`simulate`], now and then telling `progress` how many jobs have started or been rejected.
///
/// # Errors
/// As [`simulate`].
pub fn simulate_with_progress(
    workload: &Workload,
    pool: &Pool,
    scheduler: &mut Scheduler,
    progress: &mut dyn FnMut(usize),
) -> Result<Schedule, PolicyError> {
    const PROGRESS_STEP: usize = 1 << 16;
    let jobs = workload.jobs();
    let mut now = jobs.first().map_or(0.0, Job::release);
    for (&speed, number) in pool.speeds().iter().zip(0..) {
        scheduler.joined(now, MachineId(number), speed).expect("a pool holds only valid machines");
    }
    let mut floor = Floor::new(jobs, pool.speeds());
    let mut reported = 0;
    while now.is_finite() {
        while let Some(machine) = floor.pop_ended(now) {
            scheduler.ended(now, machine);
        }
        while let Some(job) = jobs.get(floor.outcomes.len()).filter(|job| job.release() <= now) {
            let id = floor.admit();
            scheduler.arrived_knowing(now, id, workload.estimated(id), job);
        }
        for &decision in scheduler.decide_knowing(now, jobs)? {
            match decision {
                Decision::Start { job, machine } => floor.start(now, job, machine)?,
                Decision::Reject { job, reason } => floor.reject(now, job, reason)?,
            }
        }
        if floor.decided - reported >= PROGRESS_STEP {
            reported = floor.decided;
            progress(reported);
        }
        let arrival = jobs.get(floor.outcomes.len()).map_or(f64::INFINITY, Job::release);
        let wake = scheduler.next_wake().filter(|_| floor.decided < jobs.len());
        now = arrival.min(floor.next_end()).min(wake.unwrap_or(f64::INFINITY));
    }
    progress(floor.decided);
    floor.finish()
}

/// The machines, and the truth about the jobs that have arrived.
struct Floor<'a> {
    jobs: &'a [Job],
    speeds: &'a [f64],
    /// One for each job that has arrived. A waiting job's ends at infinity.
    outcomes: Vec<Outcome>,
    /// How many jobs have started or been rejected.
    decided: usize,
    /// When each busy machine comes free. An entry of `ends` that disagrees is from a cut-off job.
    busy_until: Vec<Option<f64>>,
    ends: BinaryHeap<Reverse<End>>,
}

impl<'a> Floor<'a> {
    fn new(jobs: &'a [Job], speeds: &'a [f64]) -> Self {
        Self {
            jobs,
            speeds,
            outcomes: Vec::with_capacity(jobs.len()),
            decided: 0,
            busy_until: vec![None; speeds.len()],
            ends: BinaryHeap::new(),
        }
    }

    fn admit(&mut self) -> JobId {
        self.outcomes.push(Outcome::never_ran(Status::Cancelled, f64::INFINITY));
        JobId(self.outcomes.len() as u64 - 1)
    }

    fn is_waiting(&self, job: JobId) -> bool {
        self.outcomes.get(job.index()).is_some_and(|outcome| outcome.end().is_infinite())
    }

    fn next_end(&mut self) -> f64 {
        while let Some(&Reverse(end)) = self.ends.peek() {
            if self.busy_until[end.machine().index()] == Some(end.time()) {
                return end.time();
            }
            self.ends.pop();
        }
        f64::INFINITY
    }

    fn pop_ended(&mut self, now: f64) -> Option<MachineId> {
        if self.next_end() > now {
            return None;
        }
        let machine = self.ends.pop()?.0.machine();
        self.busy_until[machine.index()] = None;
        Some(machine)
    }

    fn occupy(&mut self, machine: MachineId, until: f64) {
        self.busy_until[machine.index()] = Some(until);
        self.ends.push(Reverse(End::new(until, machine)));
    }

    fn start(&mut self, now: f64, job: JobId, machine: MachineId) -> Result<(), PolicyError> {
        if !self.is_waiting(job) {
            return Err(fault(job, "was started although it was not waiting"));
        }
        if self.busy_until.get(machine.index()) != Some(&None) {
            return Err(fault(job, "was started on a machine that was not free"));
        }
        let end = now + self.jobs[job.index()].size() / self.speeds[machine.index()];
        self.outcomes[job.index()] = Outcome::ran(Status::Completed, machine, now, end);
        self.decided += 1;
        self.occupy(machine, end);
        Ok(())
    }

    fn reject(&mut self, now: f64, job: JobId, reason: Reason) -> Result<(), PolicyError> {
        let status = Status::Rejected(reason);
        if self.is_waiting(job) {
            self.outcomes[job.index()] = Outcome::never_ran(status, now);
            self.decided += 1;
            return Ok(());
        }
        let is_running =
            |outcome: &&Outcome| outcome.status() == Status::Completed && outcome.end() >= now;
        let Some((machine, start)) =
            self.outcomes.get(job.index()).filter(is_running).and_then(Outcome::run)
        else {
            return Err(fault(job, "was rejected although it was neither waiting nor running"));
        };
        self.outcomes[job.index()] = Outcome::ran(status, machine, start, now);
        self.occupy(machine, now);
        Ok(())
    }

    fn finish(self) -> Result<Schedule, PolicyError> {
        if self.decided < self.jobs.len()
            && let Some(job) =
                (0..self.jobs.len() as u64).map(JobId).find(|&job| self.is_waiting(job))
        {
            return Err(fault(job, "was neither started nor rejected by the policy"));
        }
        Ok(Schedule::new(self.outcomes))
    }
}

#[cold]
fn fault(job: JobId, problem: &str) -> PolicyError {
    PolicyError::Job { job, problem: problem.to_owned() }
}

/// A time and then a machine, packed so that one integer comparison orders the heap.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct End(i128);

impl End {
    fn new(time: f64, machine: MachineId) -> Self {
        Self(i128::from(Self::flip(time.to_bits() as i64)) << 64 | i128::from(machine.0))
    }

    fn time(self) -> f64 {
        f64::from_bits(Self::flip((self.0 >> 64) as i64) as u64)
    }

    fn machine(self) -> MachineId {
        MachineId(self.0 as u32)
    }

    /// Makes the bits of negative floats order as their values do. It is its own inverse.
    fn flip(bits: i64) -> i64 {
        bits ^ ((bits >> 63) & i64::MAX)
    }
}
