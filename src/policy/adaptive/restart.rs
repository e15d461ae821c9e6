//! Stopping a job to run it again, for the sake of one in danger.
//!
//! The job in danger is waiting, or has turned out long on a slow machine. It is promised a free
//! machine or that of a lighter job. The choice goes by the worse of the two jobs' results, made
//! dearer by the share that it would take of the work that may still be abandoned.

use super::effort::GLANCE;
use super::rounds::has_lasted;
use super::tuning::{DANGER, PROMOTION, TIER_RATIO};
use super::{Adaptive, News};
use crate::model::{JobId, MachineId};
use crate::policy::Decisions;
use crate::policy::placement::{Run, Task};
use crate::policy::sizes::Forecast;

/// A machine that is kept for a job, its *preemptor*, until the runs in the way have stopped.
pub struct Preemption {
    preemptor: JobId,
    machine: MachineId,
    stopping: Vec<MachineId>,
}

impl Preemption {
    /// Whether the job is the preemptor, and cannot have its machine yet.
    #[inline]
    pub fn awaits(&self, id: JobId) -> bool {
        self.preemptor == id && !self.stopping.is_empty()
    }

    #[inline]
    pub fn keeps(&self, machine: MachineId) -> bool {
        self.machine == machine
    }

    #[inline]
    pub fn stopped(&mut self, machine: MachineId) {
        self.stopping.retain(|&other| other != machine);
    }
}

/// A job that a restart might help.
#[derive(Clone, Copy)]
struct Candidate {
    task: Task,
    /// Its run, if it would have to give one up.
    run: Option<Run>,
    /// The weighted flow time that it risks.
    risk: f64,
}

/// A machine that a job could have at once.
#[derive(Clone, Copy)]
enum Opening {
    Free { group: usize },
    Victim(MachineId),
}

impl Adaptive {
    /// Starts the preemptor, once its machine is free.
    pub(super) fn finish_preemption(&mut self, now: f64, decisions: &mut Decisions<'_>) {
        let Some(preemption) = self.preemption.take_if(|preemption| preemption.stopping.is_empty())
        else {
            return;
        };
        let Some(run) = self.machines.release(preemption.machine) else { return };
        if let Some(task) = self.take(preemption.preemptor, run.task.job.release()) {
            // Where the free machines of a group differ, the job needs the very one kept for it.
            if self.machines.groups()[run.group].is_uniform() {
                self.launch(now, task, run.group, decisions);
            } else if let Some(run) = self.machines.occupy_this(run.machine, now, task) {
                self.started(now, &run);
                decisions.start(task.id, run.machine);
            }
        }
        self.news = News::ALL;
        self.rounds.hasten(now);
    }

    /// Preempts for one job, if that is worthwhile.
    pub(super) fn preempt(&mut self, now: f64, decisions: &mut Decisions<'_>) {
        let funds = decisions.ledger().left_to_abandon();
        if self.preemption.is_some() || funds <= 0.0 || self.machines.running().is_empty() {
            return;
        }
        if self.triage.is_on {
            self.defer_late_jobs(now);
        }
        for candidate in &self.candidates(now) {
            if !self.monitoring.is_left() {
                break;
            }
            self.monitoring.spend(2.0 * GLANCE * self.machines.running().len() as f64);
            if let Some(opening) = self.best_opening(now, candidate, funds) {
                return self.clear(now, candidate, opening, decisions);
            }
        }
    }

    /// The first waiting job of each lane and the jobs on slow machines, the worst off first, or
    /// with deadlines the tightest.
    fn candidates(&mut self, now: f64) -> Vec<Candidate> {
        let (observed, least) = (self.limit(), self.least_preemptor());
        let waiting = self.queue.lanes().iter().map(|lane| lane.first).filter(|task| {
            task.job.weight() >= least
                && task.job.slots() == 1
                && self.rounds.has_waited(now, task, observed)
        });
        let mut candidates: Vec<_> = waiting
            .map(|task| Candidate { task, run: None, risk: self.flow_on(now, &task, 0) })
            .collect();
        let slowed = self
            .machines
            .working()
            .filter(|run| run.group > 0 && run.can_restart(now) && self.counts(&run.task.job));
        for &run in slowed.filter(|run| has_lasted(run, now, observed)) {
            let task = Task { size: run.size_by(now), ..run.task };
            let risk = self.flow_on(run.start, &task, run.group);
            if risk > self.flow_on(now, &task, 0).max(self.danger(&task)) {
                candidates.push(Candidate { task, run: Some(run), risk });
            }
        }
        let looked_at = self.queue.lanes().len() + self.machines.running().len();
        self.monitoring.spend(GLANCE * looked_at as f64 + candidates.len() as f64);
        let need =
            |one: &Candidate| if self.triage.is_on { one.task.job.weight() } else { one.risk };
        candidates.sort_by(|a, b| need(b).total_cmp(&need(a)));
        candidates
    }

    /// The weighted flow time past which a job is worth a restart. The surer its size, the less
    /// reason to act before it would do worse than others have.
    fn danger(&self, task: &Task) -> f64 {
        let Forecast { mean, high, .. } = task.size;
        let sureness = if high > 0.0 { (mean / high).powi(2) } else { 0.0 };
        (DANGER + (1.0 - DANGER) * sureness) * self.limit()
    }

    fn best_opening(&self, now: f64, candidate: &Candidate, funds: f64) -> Option<Opening> {
        let (task, top) = (&candidate.task, self.machines.fastest());
        let given_up = candidate.run.map_or(0.0, |run| run.work_by(now));
        let slowest = candidate.run.map_or(usize::MAX, |run| run.group - 1);
        let (without, calm_from) =
            if candidate.run.is_some() { (candidate.risk, now) } else { self.outlook(now, task) };
        let danger = self.danger(task);
        let (mut best, mut least) = (None, without);
        let mut consider = |opening, group, harm: f64, lost: f64| {
            let flow = self.flow_on(now, task, group).max(harm).max(danger);
            let cost = flow * (1.0 + lost / funds);
            if lost < funds && cost < least {
                (best, least) = (Some(opening), cost);
            }
        };
        let free = self
            .machines
            .fastest_idle()
            .filter(|&group| group <= slowest && task.job.needs().is_empty());
        if let Some(group) = free.filter(|_| candidate.run.is_some()) {
            consider(Opening::Free { group }, group, 0.0, given_up);
        }
        for run in self.machines.working().filter(|run| {
            (TIER_RATIO * run.task.job.weight() <= task.job.weight()
                || self.has_nothing_to_lose(now, run))
                && self.machines.meets(run.machine, task.job.needs())
                && run.group <= slowest
                && run.can_restart(now)
        }) {
            let harm = run.task.job.weighted_flow(calm_from + run.size_by(now).mean / top);
            let harm = match run.task.job.deadline() {
                _ if !self.has_nothing_to_lose(now, run) => harm,
                Some(_) => harm / (PROMOTION * self.ceiling()),
                None => 0.0,
            };
            consider(Opening::Victim(run.machine), run.group, harm, given_up + run.work_by(now));
        }
        best
    }

    /// Whether a run is past its deadline, or is background work.
    fn has_nothing_to_lose(&self, now: f64, run: &Run) -> bool {
        self.triage.is_on && run.task.job.due().is_none_or(|due| due < now)
    }

    /// The weighted flow time of a waiting job, or of the worst like it, if nothing is restarted;
    /// and when a job preempted for them could start again.
    fn outlook(&self, now: f64, task: &Task) -> (f64, f64) {
        let (mut flow, mut free) = (f64::INFINITY, f64::INFINITY);
        for run in self.machines.running() {
            let end = run.expected_end(now);
            flow = flow.min(self.flow_on(end, task, run.group));
            free = free.min(end);
        }
        let free = free.min(now + self.length(task, 0));
        let weight = task.job.weight();
        match self.latest {
            Some(latest) if (weight / TIER_RATIO..weight * TIER_RATIO).contains(&latest.weight) => {
                (flow.max(latest.weighted_flow), free.max(latest.start))
            }
            _ => (flow, free),
        }
    }

    /// Stops the runs in the way, and keeps the machine for the job.
    fn clear(
        &mut self,
        now: f64,
        candidate: &Candidate,
        opening: Opening,
        decisions: &mut Decisions<'_>,
    ) {
        let taken = if let Opening::Victim(machine) = opening { Some(machine) } else { None };
        let mut stopping = Vec::new();
        for machine in candidate.run.map(|run| run.machine).into_iter().chain(taken) {
            if !decisions.restart(machine) {
                return;
            }
            self.stop(machine);
            stopping.push(machine);
        }
        let machine = match opening {
            Opening::Victim(machine) => machine,
            Opening::Free { group } => self.machines.occupy(group, now, candidate.task).machine,
        };
        self.machines.keep_for(machine, candidate.task);
        self.preemption = Some(Preemption { preemptor: candidate.task.id, machine, stopping });
    }
}
