//! The default policy: aim at a target, keep room for urgent arrivals, and give up a run or a job
//! under pressure.
//!
//! The policy keeps a *target* F for the worst weighted flow time, which gives a job of weight w an
//! *allowance* of F/w from its release. Free machines go to the jobs that are due first
//! ([`place`]), but long, light jobs may not take those that are kept for heavier ones
//! ([`reserve`]). When a job is at risk ([`watch`]), the policy plays the queue forward ([`plan`]).
//! If a job would be late, it rejects one where the budget makes that worthwhile ([`shed`]), and
//! otherwise raises the target, which comes down again afterwards ([`target`]).
//!
//! A size is a forecast with a spread, which is nil where sizes are given. From time to time
//! ([`rounds`]) the policy looks at the running jobs, to learn from them ([`learn`]) and to stop
//! those that stand in the way ([`restart`]).
//!
//! Once jobs have deadlines, the aim is to miss few of them ([`triage`]). The same queue, machines,
//! forecasts, target and restarts then serve a simpler rule with no plan ([`dispatch`]), which keeps
//! machines free for tighter jobs ([`headroom`]).
//!
//! It has no worst-case guarantee. `docs/results.md` has its measured results.

mod dispatch;
mod effort;
mod headroom;
mod learn;
mod place;
mod plan;
mod profile;
mod queue;
mod reserve;
mod restart;
mod rounds;
mod serve;
mod shed;
mod target;
mod timetable;
mod triage;
mod tuning;
mod watch;

use self::dispatch::Candidate;
use self::effort::Effort;
use self::headroom::full_headroom;
use self::plan::Latest;
use self::profile::{Arrivals, Profile};
use self::queue::Queue;
use self::reserve::Reserve;
use self::restart::Preemption;
use self::rounds::Rounds;
use self::target::Target;
use self::triage::{Class, Triage};
use self::watch::Watch;
use super::placement::{Machines, Reservations, Site, Task};
use super::sizes::Forecast;
use super::{Aim, Decisions, Event, Hold, Policy, PolicyError, Settings, Wait};
use crate::model::{Job, JobId, MachineId};

pub(super) fn build(settings: &Settings) -> Box<dyn Policy> {
    let heeds_deadlines = settings.aim != Some(Aim::Worst);
    Box::new(Adaptive { cuts_off: settings.cut_off, heeds_deadlines, ..Adaptive::default() })
}

#[derive(Default)]
struct Adaptive {
    /// Whether the budget that is left could pay for any job at all.
    sheds: bool,
    /// Whether running jobs may be rejected, sizes are learned, and jobs may be restarted.
    cuts_off: bool,
    learns: bool,
    restarts: bool,
    /// Whether a deadline would turn on the aim of deadlines.
    heeds_deadlines: bool,
    /// Whether a waiting job may have needs or be wide, or a wide one may be running.
    has_constraints: bool,
    target: Target,
    /// Jobs that have yet to be given a forecast, which takes the learner that a decision brings.
    arrivals: Vec<(JobId, Job)>,
    /// The waiting jobs, less those that triage has set aside.
    queue: Queue,
    triage: Triage,
    /// From the last dispatch.
    reservations: Reservations,
    candidates: Vec<Candidate>,
    full_headroom: f64,
    machines: Machines,
    profile: Profile,
    reserve: Reserve,
    watch: Watch,
    rounds: Rounds,
    /// What may be spent on plans, and on rounds.
    planning: Effort,
    monitoring: Effort,
    /// How many samples the waiting jobs' forecasts rest on.
    reviewed: u64,
    preemption: Option<Preemption>,
    /// From the last plan.
    latest: Option<Latest>,
    /// Jobs of this weight or more are urgent, because the last plan found one of them late.
    urgent_from: Option<f64>,
    arrivals_are: Arrivals,
    news: News,
}

/// What has happened since the last decision.
#[derive(Default)]
struct News {
    /// The lanes before this one have the same first jobs.
    new_from: Option<usize>,
    /// Something other than an arrival, so that a job which was waiting may now start.
    opening: bool,
}

impl News {
    const ALL: Self = Self { new_from: Some(0), opening: true };
}

impl Policy for Adaptive {
    fn observe(&mut self, now: f64, event: Event) {
        self.news.opening |= !matches!(event, Event::Arrived(..));
        match event {
            Event::Arrived(id, job) => self.arrivals.push((id, job)),
            Event::Ended(machine) => self.ended(now, machine),
            Event::Withdrawn(id) => {
                // The queue can drop any job quickly. The next review mends the others' forecasts.
                for (id, job) in std::mem::take(&mut self.arrivals) {
                    self.enqueue(now, id, job, Forecast::exactly(job.size()));
                }
                self.withdraw(id);
                self.news = News::ALL;
            }
            Event::Joined(machine, speed) => {
                self.left(machine);
                self.machines.join(machine, speed);
                self.full_headroom = full_headroom(self.machines.count());
            }
            Event::Located { machine, host, labels } => {
                self.machines.locate(machine, Site { host, labels });
            }
            Event::Left(machine) => self.left(machine),
        }
    }

    fn decide(&mut self, now: f64, decisions: &mut Decisions<'_>) -> Result<(), PolicyError> {
        self.learns = decisions.sizes.is_some();
        self.restarts = decisions.ledger().restart_share() > 0.0;
        self.admit(now, decisions);
        let least = if self.triage.is_on { f64::MIN_POSITIVE } else { self.profile.least_weight() };
        self.sheds = decisions.ledger().left().weight >= least;
        // Each rejection takes a plan of its own.
        self.planning.earn(if self.sheds { 2.0 } else { 1.0 });
        if !(self.learns || self.restarts) {
            self.serve(now, decisions);
            return Ok(());
        }
        // Without restarts, a round only learns.
        self.monitoring.earn(if self.restarts { 1.0 } else { 0.25 });
        self.finish_preemption(now, decisions);
        let is_round = self.monitoring.is_left() && now >= self.next_round();
        if is_round {
            self.sample_running(now, decisions);
        }
        self.review(decisions);
        self.serve(now, decisions);
        if is_round {
            self.preempt(now, decisions);
            self.rounds.made(now, self.limit(), self.machines.working());
        }
        self.wake_for_round(now, decisions);
        Ok(())
    }

    fn guess(&self) -> Option<f64> {
        Some(self.target.value())
    }

    fn why_waiting(&self, now: f64, id: JobId, job: &Job) -> Wait {
        let queued = self.find(id, job.release()).and_then(|(class, (lane, position))| {
            Some((*self.queue_of(class).lanes()[lane].get(position)?, class))
        });
        let told = Task::new(id, *job, Forecast::exactly(job.size()));
        let (task, class) = queued.unwrap_or((told, Class::Timely));
        if self.dispatches() {
            return self.why_not_dispatched(now, &task, class);
        }
        let free = self.machines.fastest_idle();
        match free.and_then(|group| self.fastest_allowed(now, &task, group).err()) {
            Some(Hold::Reserve) => Wait::Reserve,
            Some(_) => Wait::FasterMachine,
            None => Wait::Turn,
        }
    }

    fn why_idle(&self, now: f64, machine: MachineId) -> Option<Hold> {
        let group = self.machines.group_if_idle(machine)?;
        if self.dispatches() {
            return self.why_not_used(now, machine);
        }
        let lanes = self.queue.lanes().iter();
        let holds = lanes.filter_map(|lane| self.fastest_allowed(now, &lane.first, group).err());
        holds.min_by_key(|&hold| hold != Hold::Reserve)
    }
}

impl Adaptive {
    /// Whether jobs are started by [`dispatch`], with no plan.
    #[inline]
    fn dispatches(&self) -> bool {
        self.triage.is_on | self.has_constraints
    }

    #[inline]
    fn serve(&mut self, now: f64, decisions: &mut Decisions<'_>) {
        if self.has_constraints && !self.triage.is_on && !self.machines.has_wide_runs() {
            self.has_constraints = self.queue.firsts().any(|task| task.job.is_constrained());
            self.news = News::ALL;
            self.reserve.expire();
            self.watch.outdate_plan();
        }
        if self.dispatches() {
            self.dispatch(now, decisions);
        } else {
            self.serve_queue(now, decisions);
        }
    }

    #[inline]
    fn ended(&mut self, now: f64, machine: MachineId) {
        if let Some(preemption) = &mut self.preemption {
            preemption.stopped(machine);
            if preemption.keeps(machine) {
                return;
            }
        }
        if let Some(run) = self.machines.release(machine).filter(|run| !run.is_stopped) {
            self.reserve.remove(&run);
            if self.counts(&run.task.job) {
                self.target.record(run.task.job.weighted_flow(now));
            }
        }
    }

    fn left(&mut self, machine: MachineId) {
        self.preemption.take_if(|preemption| {
            preemption.stopped(machine);
            preemption.keeps(machine)
        });
        self.machines.leave(machine);
        self.full_headroom = full_headroom(self.machines.count());
        self.reserve.expire();
    }

    /// Takes note that the driver was told to stop a machine's job.
    fn stop(&mut self, machine: MachineId) {
        if let Some(run) = self.machines.stop(machine) {
            self.reserve.remove(&run);
        }
    }

    #[inline]
    fn next_round(&self) -> f64 {
        let from_weight = self.restarts.then(|| self.least_preemptor());
        self.rounds.due(&self.queue, self.limit(), from_weight)
    }

    /// Without restarts, a round can wait for the next event unless a job is being held back.
    #[inline]
    fn wake_for_round(&self, now: f64, decisions: &mut Decisions<'_>) {
        if self.machines.working().next().is_some() && (self.restarts || self.can_act()) {
            let due = self.next_round();
            let time = if due > now && self.monitoring.is_left() {
                due
            } else {
                self.rounds.put_off(now).max(due)
            };
            if time > now && time.is_finite() {
                decisions.wake_at(time);
            }
        }
    }
}
