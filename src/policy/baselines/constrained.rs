//! Any baseline's order, for jobs that have needs or are wide.
//!
//! A job that no free machine suits is passed over. The first wide job that cannot start has
//! machines gathered for it, which idle under every baseline but `backfill`.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::ops::Bound::{Excluded, Unbounded};

use super::levels::{EXEMPT_FROM, Levels};
use crate::model::{Job, JobId, MachineId};
use crate::policy::keys::{JobMap, Rank, TotalOrder, by_due, by_priority};
use crate::policy::placement::{Machines, Reservations, Site, Task};
use crate::policy::{Decisions, Event, Hold, Policy, PolicyError, PolicyKind, Wait};

/// A decision tries to backfill this many jobs that have room, as Slurm's `bf_max_job_test` does.
const BACKFILL_DEPTH: usize = 500;
/// Ranks that change are brought up to date at each decision while at most this many jobs wait,
/// and less often in proportion beyond that.
const RANKED_EXACTLY: usize = 32;

/// A job's needs and slots. If one job of a shape has no room, none has.
type Shape = (u32, u32);
type Place = (Rank, JobId);

pub(super) struct Constrained {
    kind: PolicyKind,
    machines: Machines,
    queues: BTreeMap<Shape, BTreeMap<Place, Job>>,
    places: JobMap<(Shape, Place)>,
    /// When the ranks were taken, and how many decisions have been made since.
    ranked: (f64, usize),
    reservations: Reservations,
    /// For `reserved`: its levels, the worst weighted flow time so far, and whether it holds a job.
    levels: Levels,
    worst: f64,
    is_holding: bool,
}

impl Constrained {
    pub(super) fn new(kind: PolicyKind, machines: Machines) -> Self {
        let mut levels = Levels::default();
        machines.running().iter().for_each(|run| levels.arrived(&run.task.job));
        Self {
            kind,
            machines,
            queues: BTreeMap::new(),
            places: JobMap::default(),
            ranked: (0.0, usize::MAX),
            reservations: Reservations::default(),
            levels,
            worst: 0.0,
            is_holding: false,
        }
    }

    fn rank(&self, job: &Job) -> Rank {
        let key = match self.kind {
            PolicyKind::Priority | PolicyKind::Backfill | PolicyKind::Reserved => {
                return by_priority(job);
            }
            PolicyKind::Edf => return by_due(job),
            PolicyKind::Sjf => job.size(),
            PolicyKind::Density => job.size() / job.weight(),
            PolicyKind::Aging => -job.weighted_flow(self.ranked.0.max(job.release())),
            _ => job.release(),
        };
        (TotalOrder::new(key), TotalOrder::new(job.release()))
    }

    fn push(&mut self, id: JobId, job: Job) {
        let (shape, place) = ((job.needs().number(), job.slots()), (self.rank(&job), id));
        self.queues.entry(shape).or_default().insert(place, job);
        self.places.insert(id, (shape, place));
    }

    fn remove(&mut self, id: JobId) {
        let Some((shape, place)) = self.places.remove(&id) else { return };
        let queue = self.queues.entry(shape).or_default();
        queue.remove(&place);
        if queue.is_empty() {
            self.queues.remove(&shape);
        }
    }

    /// Ages grow, and learned sizes change.
    fn rank_again(&mut self, now: f64, decisions: &Decisions<'_>) {
        let is_by_size = matches!(self.kind, PolicyKind::Sjf | PolicyKind::Density);
        let changes = self.kind == PolicyKind::Aging || (is_by_size && decisions.sizes.is_some());
        self.ranked.1 = self.ranked.1.saturating_add(1);
        if changes && self.ranked.1 >= self.places.len().div_ceil(RANKED_EXACTLY) {
            self.ranked = (now, 0);
            for ((_, id), job) in std::mem::take(&mut self.queues).into_values().flatten() {
                self.push(id, job.resized(decisions.estimate(id, &job)));
            }
        }
    }

    fn ended(&mut self, now: f64, machine: MachineId) {
        if let Some(run) = self.machines.release(machine) {
            self.levels.count(&run.task.job, -1);
            self.worst = self.worst.max(run.task.job.weighted_flow(now));
        }
    }

    /// Until when `reserved` keeps the job from the free machines, if it does.
    fn held_until(&mut self, now: f64, job: &Job) -> Option<f64> {
        let running = || self.machines.running().iter().map(|run| &run.task.job);
        if self.kind != PolicyKind::Reserved
            || self.levels.has_room_for(job, self.machines.count(), running())
        {
            return None;
        }
        let worst = running().map(|job| job.weighted_flow(now)).fold(self.worst, f64::max);
        Some(job.release() + EXEMPT_FROM * worst / job.weight()).filter(|&time| time > now)
    }

    /// Starts a job, or reserves for it. Says whether a later job of its shape might yet start.
    fn offer(&mut self, now: f64, id: JobId, job: Job, decisions: &mut Decisions<'_>) -> bool {
        let size = decisions.forecast(id, &job);
        let Some(fit) = self.machines.fit(now, &job, size.mean, 0, &self.reservations) else {
            self.reservations.reserve(now, &job, &self.machines, f64::INFINITY);
            if self.kind != PolicyKind::Backfill {
                self.reservations.forbid_backfill();
            }
            return self.kind == PolicyKind::Backfill && self.machines.has_room_for(&job);
        };
        if let Some(time) = self.held_until(now, &job) {
            self.is_holding = true;
            decisions.wake_at(time);
            return false;
        }
        self.remove(id);
        self.levels.count(&job, 1);
        self.machines.start(now, Task::new(id, job, size), fit, &mut self.reservations, decisions);
        true
    }
}

impl Policy for Constrained {
    fn observe(&mut self, now: f64, event: Event) {
        match event {
            Event::Arrived(id, job) => {
                self.levels.arrived(&job);
                self.push(id, job);
            }
            Event::Withdrawn(id) => self.remove(id),
            Event::Ended(machine) => self.ended(now, machine),
            Event::Joined(machine, speed) => {
                self.ended(now, machine);
                self.machines.join(machine, speed);
            }
            Event::Located { machine, host, labels } => {
                self.machines.locate(machine, Site { host, labels });
            }
            Event::Left(machine) => {
                self.ended(now, machine);
                self.machines.leave(machine);
            }
        }
    }

    fn decide(&mut self, now: f64, decisions: &mut Decisions<'_>) -> Result<(), PolicyError> {
        self.reservations.clear();
        self.is_holding = false;
        // A reservation looks at every run, and matters only if some job could take a machine.
        if self.queues.keys().all(|&(_, slots)| slots as usize > self.machines.idle()) {
            return Ok(());
        }
        self.rank_again(now, decisions);
        let firsts = self.queues.iter().filter_map(|(&shape, queue)| {
            queue.first_key_value().map(|(&place, _)| Reverse((place, shape)))
        });
        let mut next: BinaryHeap<_> = firsts.collect();
        let mut passed_over = 0;
        while let Some(Reverse((place, shape))) = next.pop().filter(|_| self.machines.any_idle()) {
            let may_follow = self.offer(now, place.1, self.queues[&shape][&place], decisions);
            let has_started = !self.places.contains_key(&place.1);
            passed_over += usize::from(may_follow && !has_started);
            if may_follow && (has_started || passed_over < BACKFILL_DEPTH) {
                let queue = self.queues.get(&shape);
                let after =
                    queue.and_then(|queue| queue.range((Excluded(place), Unbounded)).next());
                next.extend(after.map(|(&place, _)| Reverse((place, shape))));
            }
        }
        Ok(())
    }

    fn why_waiting(&self, _now: f64, _id: JobId, job: &Job) -> Wait {
        match self.machines.why_no_fit(job) {
            Wait::Backfill if self.is_holding => Wait::Reserve,
            Wait::Backfill if self.reservations.is_empty() => Wait::Turn,
            wait => wait,
        }
    }

    fn why_idle(&self, _now: f64, machine: MachineId) -> Option<Hold> {
        self.machines.group_if_idle(machine).filter(|_| !self.places.is_empty())?;
        Some(match () {
            () if self.reservations.cover(&self.machines, machine) => Hold::Backfill,
            () if self.is_holding => Hold::Reserve,
            () => Hold::Unsuitable,
        })
    }
}
