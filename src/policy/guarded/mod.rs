//! The guard: the paper's theorem for any policy.
//!
//! The *inner* policy runs the jobs while their windows wait ([`rule`], [`backlog`]). Only those
//! that still wait long afterwards are taken from it ([`takeover`]) and put on machines as in the
//! paper ([`placement`], [`machines`]). [`inner`] checks what the inner policy decides.
//! `docs/guarded.md` has the theorem and its proof, whose steps the comments here cite.

mod backlog;
mod inner;
mod machines;
mod placement;
mod rule;
mod takeover;

use std::collections::{BTreeMap, VecDeque};

use self::backlog::Backlog;
use self::machines::{Machines, Run};
use self::placement::Placement;
use self::rule::{Class, Rule, class_of};
use super::keys::JobSet;
use super::{Decisions, Event, Hold, Policy, PolicyError, Wait};
use crate::model::{Budget, Job, JobId, MachineId};

/// Times that differ by less than this share of their size are one instant.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// Any policy, under a guard that gives it a worst-case bound.
///
/// With a weight budget b and q = ⌈3/b⌉, no job that is not rejected has a weighted flow time over
/// 2,700·q² times the optimum, whatever the inner policy does. The constant makes that a safety net
/// and no forecast: on ordinary input the guard does nothing. It needs true sizes, a fixed pool and
/// no job that comes back, and [`guarantee`](Policy::guarantee) is `None` once one of these fails.
///
/// The guard's own rejections stay within the weight budget, but not the work budget: no bound
/// exists under one. The inner policy sees a job that the guard takes as withdrawn, and a machine
/// that the guard needs as one that left and later joins again.
///
/// ```
/// use flowtime::model::{Budget, Job, Workload};
/// use flowtime::policy::{Decisions, Event, Guard, Policy, PolicyError, Scheduler};
/// use flowtime::simulate::simulate;
///
/// struct Asleep;
///
/// impl Policy for Asleep {
///     fn observe(&mut self, _now: f64, _event: Event) {}
///     fn decide(&mut self, _now: f64, _: &mut Decisions<'_>) -> Result<(), PolicyError> {
///         Ok(())
///     }
/// }
///
/// let budget = Budget::of_weight(0.1)?;
/// let mut scheduler = Scheduler::with_policy(Box::new(Guard::new(Box::new(Asleep), budget)), budget);
/// let workload = Workload::new([Job::new(0.0, 1.0, 1.0)?])?;
/// let schedule = simulate(&workload, &"1x1".parse()?, &mut scheduler)?;
/// assert!(schedule.outcomes()[0].end() <= scheduler.guarantee().unwrap());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Guard {
    inner: Box<dyn Policy>,
    /// Whether there is a budget. Without one the inner policy is on its own.
    is_on: bool,
    may_cut_off: bool,
    rule: Rule,
    backlog: Backlog,
    machines: Machines,
    /// `None` while there are no loads: at first, and after a change of the guess or the pool.
    placement: Option<Placement>,
    /// How many jobs each lane has had taken since its last one was thinned.
    lanes: BTreeMap<(Class, i32), u64>,
    /// Jobs of the backlog that the inner policy no longer has, because its start was refused or
    /// their machine left. The guard starts them when it can.
    strays: VecDeque<JobId>,
    stray_set: JobSet,
    /// Running jobs that have been rejected, and must not be rejected twice.
    cut_off: JobSet,
    /// Held machines that may be free.
    stirred: Vec<MachineId>,
    /// The largest weight × size so far, and the top speed, which is `None` if the pool has changed.
    largest_job: f64,
    top_speed: Option<f64>,
    /// No window that has a job is handled before this.
    quiet_until: f64,
    /// When the inner policy must next be asked: at once if it has been told anything.
    inner_due: f64,
    /// The weight that the guard has taken from the inner policy, and that it has rejected.
    taken: f64,
    rejected: f64,
    as_in_the_proof: bool,
}

impl Guard {
    /// `inner` under the guard. Give the [`Scheduler`](super::Scheduler) the same `budget`. With a
    /// budget of nothing the guard cannot act, and promises nothing.
    pub fn new(inner: Box<dyn Policy>, budget: Budget) -> Self {
        Self {
            inner,
            is_on: !budget.is_none(),
            may_cut_off: true,
            rule: Rule::new(budget),
            backlog: Backlog::default(),
            machines: Machines::default(),
            placement: None,
            lanes: BTreeMap::new(),
            strays: VecDeque::new(),
            stray_set: JobSet::default(),
            cut_off: JobSet::default(),
            stirred: Vec::new(),
            largest_job: 0.0,
            top_speed: None,
            quiet_until: f64::INFINITY,
            inner_due: f64::NEG_INFINITY,
            taken: 0.0,
            rejected: 0.0,
            as_in_the_proof: !budget.is_none(),
        }
    }

    /// For a driver that cannot stop a running job. The guard then gives no guarantee.
    #[must_use]
    pub fn without_cut_off(self) -> Self {
        Self { may_cut_off: false, as_in_the_proof: false, ..self }
    }

    #[inline]
    fn tell(&mut self, now: f64, event: Event) {
        self.inner_due = f64::NEG_INFINITY;
        self.inner.observe(now, event);
    }

    /// The proof has no room for a run that is not as long as its size, or for any delay.
    #[inline]
    fn expect(&mut self, due: f64, now: f64) {
        self.as_in_the_proof &= (now - due).abs() <= ROUNDING * now.abs().max(due.abs());
    }

    #[inline]
    fn arrived(&mut self, now: f64, id: JobId, job: Job) {
        if self.rule.origin.is_nan() {
            self.rule.origin = now;
        }
        self.expect(job.release(), now);
        self.as_in_the_proof &= job.is_sized() && job.restarts() == 0;
        self.largest_job = self.largest_job.max(job.weight() * job.size());
        // Once F is set, doubling it for an arrival can wait until the decision.
        if let Some(speed) = self.top_speed().filter(|_| self.rule.guess == 0.0) {
            self.rule.guess = self.largest_job / speed;
            self.quiet_until = f64::NEG_INFINITY;
        }
        self.wait(now, id, job);
        self.tell(now, Event::Arrived(id, job));
    }

    #[inline]
    fn wait(&mut self, now: f64, id: JobId, job: Job) {
        self.backlog.push(now, id, job);
        // No window is handled within its length of a release.
        self.quiet_until = self.quiet_until.min(now + self.rule.length(class_of(&job)));
    }

    #[inline]
    fn ended(&mut self, now: f64, id: MachineId) {
        let Some(&machines::Machine { speed, is_held, .. }) = self.machines.get(id) else { return };
        if let Some(Run { id, job, start }) = self.machines.end(id)
            && (self.cut_off.is_empty() || !self.cut_off.remove(&id))
        {
            self.expect(start + job.size() / speed, now);
        }
        if is_held { self.stirred.push(id) } else { self.tell(now, Event::Ended(id)) }
    }

    fn left(&mut self, now: f64, id: MachineId) {
        let Some((machine, placed)) = self.machines.leave(id) else { return };
        if !machine.is_held {
            self.tell(now, Event::Left(id));
        }
        if let Some(run) = machine.run {
            self.cut_off.remove(&run.id);
        }
        for (id, job) in placed {
            self.taken -= job.weight();
            self.wait(now, id, job);
            self.adopt(id);
        }
        self.pool_changed();
    }

    fn pool_changed(&mut self) {
        (self.top_speed, self.placement) = (None, None);
        self.as_in_the_proof &= self.rule.origin.is_nan();
    }

    /// The speed of the fastest machine, if there is one.
    #[inline]
    fn top_speed(&mut self) -> Option<f64> {
        let speeds = || self.machines.speeds().map(|(_, speed)| speed).fold(0.0, f64::max);
        Some(*self.top_speed.get_or_insert_with(speeds)).filter(|&speed| speed > 0.0)
    }

    /// Makes a job of the backlog a stray.
    fn adopt(&mut self, id: JobId) {
        self.strays.push_back(id);
        self.stray_set.insert(id);
    }

    /// Takes a job out of the backlog, and from the inner policy if that still has it.
    fn take_away(&mut self, now: f64, id: JobId) {
        if self.backlog.remove(id).is_some() && !self.stray_set.remove(&id) {
            self.tell(now, Event::Withdrawn(id));
        }
    }

    /// Takes a machine from the inner policy, until it is free and has no placed job.
    fn hold(&mut self, now: f64, id: MachineId) {
        if let Some(machine) = self.machines.get_mut(id).filter(|machine| !machine.is_held) {
            machine.is_held = true;
            self.stirred.push(id);
            self.tell(now, Event::Left(id));
        }
    }
}

impl Policy for Guard {
    fn observe(&mut self, now: f64, event: Event) {
        if !self.is_on {
            return self.inner.observe(now, event);
        }
        match event {
            Event::Arrived(id, job) => self.arrived(now, id, job),
            Event::Ended(machine) => self.ended(now, machine),
            Event::Withdrawn(id) if self.machines.unplace(id) => {}
            Event::Withdrawn(id) => self.take_away(now, id),
            Event::Joined(machine, speed) => {
                self.left(now, machine);
                self.machines.join(machine, speed);
                self.pool_changed();
                self.tell(now, event);
            }
            Event::Located { .. } => self.tell(now, event),
            Event::Left(machine) => self.left(now, machine),
        }
    }

    fn decide(&mut self, now: f64, decisions: &mut Decisions<'_>) -> Result<(), PolicyError> {
        if !self.is_on {
            return self.inner.decide(now, decisions);
        }
        let can_place = self.cover_arrivals();
        if can_place && now >= self.quiet_until {
            self.handle_windows(now, decisions);
        }
        self.start_placed(now, decisions);
        loop {
            self.start_strays(now, decisions);
            if now < self.inner_due {
                break;
            }
            self.consult(now, decisions)?;
        }
        if self.rule.guess == 0.0 {
            self.start_jobs_of_no_size(now, decisions);
        }
        let next_window = Some(self.quiet_until).filter(|_| can_place && !self.backlog.is_empty());
        let wake = next_window.map_or(self.inner_due, |time| time.min(self.inner_due));
        if wake.is_finite() {
            decisions.wake_at(wake.max(now.next_up()));
        }
        Ok(())
    }

    fn guess(&self) -> Option<f64> {
        if self.is_on {
            Some(self.rule.guess).filter(|&guess| guess > 0.0)
        } else {
            self.inner.guess()
        }
    }

    fn guarantee(&self) -> Option<f64> {
        self.as_in_the_proof.then(|| self.rule.bound())
    }

    fn why_waiting(&self, now: f64, id: JobId, job: &Job) -> Wait {
        match self.machines.placed_on(id) {
            Some(machine) => Wait::Machine(machine),
            None if self.stray_set.contains(&id) => Wait::FasterMachine,
            None => self.inner.why_waiting(now, id, job),
        }
    }

    fn why_idle(&self, now: f64, machine: MachineId) -> Option<Hold> {
        let is_held = self.machines.get(machine).is_some_and(|machine| machine.is_held);
        if is_held { None } else { self.inner.why_idle(now, machine) }
    }
}

impl std::fmt::Debug for Guard {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Rule { q, guess, .. } = self.rule;
        f.debug_struct("Guard").field("q", &q).field("guess", &guess).finish_non_exhaustive()
    }
}
