//! The event loop. It jumps from instant to instant: ends, then arrivals, then decisions.

use std::collections::HashMap;
use std::ops::ControlFlow;

use super::ends::Ends;
use crate::model::{
    AbandonedRun, Job, JobId, MachineId, Outcome, Pool, Reason, Schedule, Status, Workload,
};
use crate::policy::{Decision, PolicyError, Restart, Scheduler};

/// Replays `workload` on `pool` under a fresh `scheduler`.
///
/// The policy is told estimates. Machines run true sizes, and the budget is charged true sizes.
/// A scheduler that [learns sizes](crate::policy::Settings::learn_sizes) is told only what a real
/// queue knows, so its work budget is kept in what it believes.
///
/// # Errors
/// If the pool could never serve some job, or the policy fails, makes a decision that cannot be
/// carried out, or abandons a job.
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
    simulate_until(workload, pool, scheduler, &mut |decided| {
        progress(decided);
        ControlFlow::Continue(())
    })
}

/// As [`simulate_with_progress`], until `progress` breaks off.
///
/// # Errors
/// As [`simulate`], or [`PolicyError::Interrupted`].
pub fn simulate_until(
    workload: &Workload,
    pool: &Pool,
    scheduler: &mut Scheduler,
    progress: &mut dyn FnMut(usize) -> ControlFlow<()>,
) -> Result<Schedule, PolicyError> {
    simulate_watched(workload, pool, scheduler, &mut |state| progress(state.decided))
}

/// How far a simulation has come.
#[cfg_attr(not(feature = "study"), expect(dead_code, reason = "only a study looks further"))]
pub(crate) struct State<'a> {
    pub(crate) now: f64,
    /// How many jobs have started or been rejected.
    pub(crate) decided: usize,
    /// One for each job that has arrived. A waiting job's ends at infinity, and a running job's
    /// when it will complete if it is left alone.
    pub(crate) outcomes: &'a [Outcome],
}

/// As [`simulate_until`], for a caller that stops by what has become of the jobs.
pub(crate) fn simulate_watched(
    workload: &Workload,
    pool: &Pool,
    scheduler: &mut Scheduler,
    watch: &mut dyn FnMut(State<'_>) -> ControlFlow<()>,
) -> Result<Schedule, PolicyError> {
    const INSTANTS_BETWEEN_REPORTS: u64 = 1 << 11;
    let jobs = workload.jobs();
    let is_blind = scheduler.learns_sizes();
    let truth = if is_blind { &[] } else { jobs };
    let mut now = jobs.first().map_or(0.0, Job::release);
    for (machine, id) in pool.machines().zip((0..).map(MachineId)) {
        scheduler.machine_joined(now, id, &machine).expect("a pool holds only valid machines");
    }
    if workload.is_constrained() {
        check_servable(jobs, pool)?;
    } else {
        scheduler.expect_plain_jobs();
    }
    let mut cluster = Cluster::new(jobs, pool.speeds());
    let mut instants = 0;
    while now.is_finite() {
        while let Some(machine) = cluster.ends.pop_by(now) {
            scheduler.completed(now, machine);
        }
        while let Some(job) = jobs.get(cluster.outcomes.len()).filter(|job| job.release() <= now) {
            let id = cluster.admit();
            if is_blind {
                scheduler.arrived(now, id, workload.as_submitted(id));
            } else {
                scheduler.arrived_knowing(now, id, workload.estimated(id), job);
            }
        }
        for &decision in scheduler.decide_knowing(now, truth)? {
            match decision {
                Decision::Start { job, machine } => cluster.start(now, job, machine)?,
                Decision::Reject { job, reason } => cluster.reject(now, job, reason)?,
            }
        }
        while let Some((job, first)) = cluster.just_started_wide.pop() {
            cluster.wide.push((job, scheduler.machines_of(first)));
        }
        instants += 1;
        if instants % INSTANTS_BETWEEN_REPORTS == 0 && watch(cluster.state(now)).is_break() {
            return Err(PolicyError::Interrupted);
        }
        if !scheduler.restarts().is_empty() {
            for restart in scheduler.restarts().to_vec() {
                cluster.abandon(now, restart);
                scheduler.abandoned(now, restart.machine);
            }
            continue;
        }
        let arrival = jobs.get(cluster.outcomes.len()).map_or(f64::INFINITY, Job::release);
        // Once every job has started, only a restart is worth waking for.
        let may_restart =
            scheduler.ledger().restart_share() > 0.0 && cluster.ends.next().is_finite();
        let wake = scheduler.next_wake().filter(|_| cluster.decided < jobs.len() || may_restart);
        now = arrival.min(cluster.ends.next()).min(wake.unwrap_or(f64::INFINITY));
    }
    let _ = watch(cluster.state(now));
    cluster.finish()
}

/// A job that no host could ever serve would wait for ever.
fn check_servable(jobs: &[Job], pool: &Pool) -> Result<(), PolicyError> {
    let mut widest = HashMap::new();
    for (job, id) in jobs.iter().zip((0..).map(JobId)) {
        let (needs, slots) = (job.needs(), job.slots() as usize);
        let most = *widest.entry(needs).or_insert_with(|| pool.widest(needs));
        if slots > most {
            let labelled = format!(" labelled {:?}", needs.to_string());
            let labelled = if needs.is_empty() { "" } else { &labelled };
            let on_one_host = pool.machines().any(|machine| machine.host().is_some());
            let on_one_host = if on_one_host { " on one host" } else { "" };
            let problem = match most {
                0 => format!("needs a machine{labelled}, and the pool has none"),
                _ => format!(
                    "needs {slots} machines{labelled}{on_one_host}, and the pool has only {most}"
                ),
            };
            return Err(fault(id, &problem));
        }
    }
    Ok(())
}

/// The machines, and the truth about the jobs that have arrived.
struct Cluster<'a> {
    jobs: &'a [Job],
    speeds: &'a [f64],
    /// One for each job that has arrived. A waiting job's ends at infinity.
    outcomes: Vec<Outcome>,
    /// How many jobs have started or been rejected.
    decided: usize,
    ends: Ends,
    abandoned: Vec<AbandonedRun>,
    /// The machines of the wide jobs, and the first of those whose others are yet to be asked for.
    wide: Vec<(JobId, Vec<MachineId>)>,
    just_started_wide: Vec<(JobId, MachineId)>,
}

impl<'a> Cluster<'a> {
    fn new(jobs: &'a [Job], speeds: &'a [f64]) -> Self {
        Self {
            jobs,
            speeds,
            outcomes: Vec::with_capacity(jobs.len()),
            decided: 0,
            ends: Ends::new(speeds.len()),
            abandoned: Vec::new(),
            wide: Vec::new(),
            just_started_wide: Vec::new(),
        }
    }

    fn state(&self, now: f64) -> State<'_> {
        State { now, decided: self.decided, outcomes: &self.outcomes }
    }

    fn admit(&mut self) -> JobId {
        self.outcomes.push(waiting());
        JobId(self.outcomes.len() as u64 - 1)
    }

    fn is_waiting(&self, job: JobId) -> bool {
        self.outcomes.get(job.index()).is_some_and(|outcome| outcome.end().is_infinite())
    }

    fn start(&mut self, now: f64, job: JobId, machine: MachineId) -> Result<(), PolicyError> {
        if !self.is_waiting(job) {
            return Err(fault(job, "was started although it was not waiting"));
        }
        if !self.ends.is_idle(machine) {
            return Err(fault(job, "was started on a machine that was not free"));
        }
        let end = now + self.jobs[job.index()].size() / self.speeds[machine.index()];
        self.outcomes[job.index()] = Outcome::ran(Status::Completed, machine, now, end);
        self.decided += 1;
        self.ends.set(machine, end);
        if self.jobs[job.index()].slots() > 1 {
            self.just_started_wide.push((job, machine));
        }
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
        self.ends.set(machine, now);
        Ok(())
    }

    fn abandon(&mut self, now: f64, Restart { job, machine }: Restart) {
        let run = std::mem::replace(&mut self.outcomes[job.index()], waiting()).run();
        let (_, start) = run.expect("the scheduler restarts only running jobs");
        self.abandoned.push(AbandonedRun { job, machine, start, end: now });
        self.decided -= 1;
        self.ends.set(machine, f64::INFINITY);
    }

    fn finish(self) -> Result<Schedule, PolicyError> {
        if self.decided < self.jobs.len()
            && let Some(job) =
                (0..self.jobs.len() as u64).map(JobId).find(|&job| self.is_waiting(job))
        {
            return Err(fault(job, "was neither started nor rejected by the policy"));
        }
        Ok(Schedule::new(self.outcomes).with_abandoned(self.abandoned).with_machines(self.wide))
    }
}

fn waiting() -> Outcome {
    Outcome::never_ran(Status::Cancelled, f64::INFINITY)
}

#[cold]
fn fault(job: JobId, problem: &str) -> PolicyError {
    PolicyError::Job { job, problem: problem.to_owned() }
}
