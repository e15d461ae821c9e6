//! Each baseline as its definition reads: plain lists, searched in full at every step.

use std::collections::BTreeMap;

use flowtime::model::{Job, JobId, MachineId, Reason};
use flowtime::policy::{Decisions, Event, Policy, PolicyError, PolicyKind};

pub struct Naive {
    kind: PolicyKind,
    shed_after: Option<f64>,
    /// In the order in which they were queued.
    waiting: Vec<Waiting>,
    machines: BTreeMap<MachineId, Machine>,
}

struct Waiting {
    id: JobId,
    job: Job,
    machine: Option<MachineId>,
    expired: bool,
}

struct Machine {
    speed: f64,
    /// The start and the estimated length.
    run: Option<(f64, f64)>,
}

impl Naive {
    pub fn new(kind: PolicyKind, shed_after: Option<f64>) -> Self {
        Self { kind, shed_after, waiting: Vec::new(), machines: BTreeMap::new() }
    }

    fn rank(&self, now: f64, Waiting { id, job, .. }: &Waiting) -> (f64, f64, JobId) {
        match self.kind {
            PolicyKind::Priority | PolicyKind::Backfill => (-job.weight(), job.release(), *id),
            PolicyKind::Sjf => (job.size(), 0.0, *id),
            PolicyKind::Density => (job.size() / job.weight(), 0.0, *id),
            PolicyKind::Aging => (-job.weighted_flow(now), 0.0, *id),
            _ => (job.release(), 0.0, *id),
        }
    }

    fn start(&mut self, now: f64, position: usize, id: MachineId, decisions: &mut Decisions<'_>) {
        let waiting = self.waiting.remove(position);
        let machine = self.machines.get_mut(&id).unwrap();
        machine.run = Some((now, waiting.job.size() / machine.speed));
        decisions.start(waiting.id, id);
    }

    fn serve_shared_queue(&mut self, now: f64, decisions: &mut Decisions<'_>) {
        loop {
            let idle = self.machines.iter().filter(|(_, machine)| machine.run.is_none());
            let machine = least(idle.map(|(&id, machine)| (-machine.speed, id)));
            let job = least(self.waiting.iter().map(|job| self.rank(now, job)).zip(0..));
            let (Some((_, machine)), Some((_, position))) = (machine, job) else { return };
            self.start(now, position, machine, decisions);
        }
    }

    fn drains_at(&self, now: f64, id: MachineId) -> f64 {
        let machine = &self.machines[&id];
        let Some((start, mut length)) = machine.run else { return f64::NEG_INFINITY };
        while start + length < now {
            length *= 2.0;
        }
        let line = self.waiting.iter().filter(|waiting| waiting.machine == Some(id));
        line.fold(start + length, |end, waiting| end + waiting.job.size() / machine.speed)
    }

    fn serve_own_queues(&mut self, now: f64, decisions: &mut Decisions<'_>) {
        for id in self.machines.keys().copied().collect::<Vec<_>>() {
            let next = self.waiting.iter().position(|waiting| waiting.machine == Some(id));
            if let (Some(position), None) = (next, self.machines[&id].run) {
                self.start(now, position, id, decisions);
            }
        }
        while let Some(position) = self.waiting.iter().position(|job| job.machine.is_none()) {
            let size = self.waiting[position].job.size();
            let choices = self.machines.iter().map(|(&id, machine)| {
                let drains_at = self.drains_at(now, id);
                (drains_at.max(now) + size / machine.speed, -machine.speed, drains_at, id)
            });
            let Some((.., id)) = least(choices) else { return };
            self.waiting[position].machine = Some(id);
            if self.machines[&id].run.is_none() {
                self.start(now, position, id, decisions);
            }
        }
    }
}

fn least<T: PartialOrd>(items: impl Iterator<Item = T>) -> Option<T> {
    items.min_by(|a, b| a.partial_cmp(b).unwrap())
}

impl Policy for Naive {
    fn observe(&mut self, _now: f64, event: Event) {
        match event {
            Event::Arrived(id, job) => {
                self.waiting.push(Waiting { id, job, machine: None, expired: false });
            }
            Event::Ended(id) => self.machines.get_mut(&id).unwrap().run = None,
            Event::Withdrawn(id) => self.waiting.retain(|waiting| waiting.id != id),
            Event::Joined(id, speed) => {
                self.machines.insert(id, Machine { speed, run: None });
            }
            Event::Left(id) => {
                self.machines.remove(&id);
                let lost: Vec<_> =
                    self.waiting.extract_if(.., |waiting| waiting.machine == Some(id)).collect();
                self.waiting.extend(lost.into_iter().map(|job| Waiting { machine: None, ..job }));
            }
            _ => unreachable!(),
        }
    }

    fn decide(&mut self, now: f64, decisions: &mut Decisions<'_>) -> Result<(), PolicyError> {
        let limit = self.shed_after.unwrap_or(f64::INFINITY);
        let next_expiry = |waiting: &[Waiting]| {
            let watched = waiting.iter().enumerate().filter(|(_, job)| !job.expired);
            least(watched.map(|(position, Waiting { id, job, .. })| {
                (job.release() + limit / job.weight(), *id, position)
            }))
        };
        while let Some((time, id, position)) = next_expiry(&self.waiting)
            && time <= now
        {
            self.waiting[position].expired = true;
            if decisions.reject(id, &self.waiting[position].job, Reason::Expired) {
                self.waiting.remove(position);
            }
        }
        if self.kind == PolicyKind::Greedy {
            self.serve_own_queues(now, decisions);
        } else {
            self.serve_shared_queue(now, decisions);
        }
        if let Some((time, ..)) = next_expiry(&self.waiting).filter(|next| next.0.is_finite()) {
            decisions.wake_at(time);
        }
        Ok(())
    }
}
