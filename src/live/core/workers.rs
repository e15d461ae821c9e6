//! The workers and their leases.
//!
//! A worker's lease runs from when it *sent* a heartbeat, and its supervisor kills its jobs when
//! the lease ends. The dispatcher counts from when it *got* that heartbeat, and adds a margin. So a
//! job is dead on one worker before it is given to another, and no two clocks need to agree.

use std::collections::BTreeMap;

use anyhow::Result;

use super::context::Context;
use super::protocol::{Place, SlotId};
use super::slots::{Slots, Withheld};
use crate::live::job::Serial;
use crate::live::record::Write;
use crate::live::remote::Heartbeat;
use crate::live::view::WorkerView;

/// A dispatcher that has taken no turn for this share of a lease was stopped or stalled.
const ABSENCE: f64 = 0.5;

/// A lease with room for a slow clock, and for the kill to take effect.
fn with_margin(lease: f64) -> f64 {
    lease * 1.1 + 0.5
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Mode {
    /// Known only from the attempts that an earlier dispatcher left on it.
    Unheard,
    Working,
    Draining,
}

pub struct Worker {
    pub name: String,
    speed: f64,
    /// By the worker's own numbers for them.
    pub slots: BTreeMap<u32, SlotId>,
    mode: Mode,
    /// Whether the user has been told that it cannot run jobs.
    is_faulty: bool,
    /// When its jobs are sure to be dead, unless it is heard from first.
    deadline: f64,
    /// Orders with a smaller serial are void.
    pub first_serial: Serial,
    /// The latest order that it has seen, and when that became known.
    pub newest: (Serial, f64),
}

impl Worker {
    fn admit(&mut self, heartbeat: &Heartbeat, slots: &mut Slots, cx: &mut Context) -> Result<()> {
        let Heartbeat { session, name, speed, seen, revision, .. } = heartbeat;
        self.mode = Mode::Working;
        for index in 0..seen.len() as u32 {
            let (place, machine) =
                (Place::Remote(session.clone(), index), heartbeat.machine(index)?);
            let slot = self.slots.entry(index);
            let slot = *slot.or_insert_with(|| slots.add_remote(name, machine.clone(), place, cx));
            slots.open_remote(slot, machine, *revision == 0, cx)?;
        }
        cx.note(format!("worker {name} joined with {}x{speed}", seen.len()));
        if *revision == 0 {
            cx.note(format!(
                "worker {name} is of an older release: it gets no job that needs a shell or an \
                 environment of its own, and there a job that opens /dev/stderr erases its log"
            ));
        }
        Ok(())
    }

    pub fn drain(&mut self, slots: &mut Slots, cx: &mut Context) {
        self.mode = Mode::Draining;
        self.slots.values().for_each(|&machine| slots.withhold(machine, Withheld::Closed, cx));
    }
}

pub struct Workers {
    by_session: BTreeMap<String, Worker>,
    /// The lease that this dispatcher gives.
    lease: f64,
    /// When the leases that earlier dispatchers gave have all run out.
    inherited_until: f64,
    /// The journal's note of the longest lease that may be in force.
    noted_lease: f64,
    lost: u64,
    last_turn: f64,
}

impl Workers {
    pub fn new(now: f64, lease: f64, noted_lease: f64) -> Self {
        let inherited_until = now + with_margin(noted_lease);
        Self {
            by_session: BTreeMap::new(),
            lease,
            inherited_until,
            noted_lease,
            lost: 0,
            last_turn: now,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.by_session.is_empty()
    }

    pub fn lost(&self) -> u64 {
        self.lost
    }

    /// The worker with this session, which is added if it is new.
    pub fn enter(&mut self, session: &str, name: &str, speed: f64, serial: Serial) -> &mut Worker {
        let worker = self.by_session.entry(session.to_owned()).or_insert_with(|| Worker {
            name: name.to_owned(),
            speed,
            slots: BTreeMap::new(),
            mode: Mode::Unheard,
            is_faulty: false,
            deadline: self.inherited_until,
            first_serial: serial,
            newest: (0, f64::NEG_INFINITY),
        });
        worker.first_serial = worker.first_serial.min(serial);
        worker
    }

    /// Renews a worker's lease, and gives the policy its slots or takes them away.
    pub fn hear(
        &mut self,
        heartbeat: &Heartbeat,
        next_serial: Serial,
        slots: &mut Slots,
        cx: &mut Context,
    ) -> Result<&Worker> {
        let Heartbeat { session, name, speed, draining, seen, .. } = heartbeat;
        let lease = self.lease;
        if lease > self.noted_lease || (lease < self.noted_lease && cx.now > self.inherited_until) {
            self.noted_lease = lease;
            cx.write(Write::Lease(lease));
        }
        let worker = self.enter(session, name, *speed, next_serial);
        worker.deadline = worker.deadline.max(cx.now + with_margin(lease));
        let newest = seen.iter().copied().max().unwrap_or(0);
        if newest > worker.newest.0 {
            worker.newest = (newest, cx.now);
        }
        match (worker.mode, draining) {
            (Mode::Unheard, false) => worker.admit(heartbeat, slots, cx)?,
            (Mode::Unheard | Mode::Working, true) => worker.drain(slots, cx),
            _ => {}
        }
        Ok(worker)
    }

    /// Gives no more jobs to a worker that cannot run them. It leaves of its own accord, so it may
    /// be draining already: its heartbeat can overtake the result that names the fault.
    pub fn drain_faulty(
        &mut self,
        session: &str,
        cause: &str,
        slots: &mut Slots,
        cx: &mut Context,
    ) {
        if let Some(worker) = self.by_session.get_mut(session).filter(|it| !it.is_faulty) {
            worker.is_faulty = true;
            cx.note(format!("worker {} cannot run jobs: {cause}", worker.name));
            worker.drain(slots, cx);
        }
    }

    /// Takes out a worker whose time is up, if there is one. Its slots are closed.
    pub fn take_silent(&mut self, slots: &mut Slots, cx: &mut Context) -> Option<Worker> {
        let silent = self.by_session.iter().find(|(_, worker)| worker.deadline <= cx.now);
        let mut worker = self.remove(&silent?.0.clone())?;
        cx.note(format!("worker {} is lost: its lease ran out", worker.name));
        self.lost += 1;
        worker.drain(slots, cx);
        Some(worker)
    }

    pub fn remove(&mut self, session: &str) -> Option<Worker> {
        self.by_session.remove(session)
    }

    /// When a worker's time is up, or sooner, so that a long sleep is not taken for an absence.
    pub fn next_check(&self, now: f64) -> Option<f64> {
        let deadlines = self.by_session.values().map(|worker| worker.deadline);
        Some(deadlines.reduce(f64::min)?.min(now + self.lease * ABSENCE / 2.0))
    }

    /// Workers cannot be heard while the dispatcher is away. So after an absence they get what a
    /// restart would give them: a whole lease in which to report. Says whether there was one.
    pub fn allow_for_absence(&mut self, now: f64) -> bool {
        let was_absent = now - std::mem::replace(&mut self.last_turn, now) >= self.lease * ABSENCE;
        for worker in self.by_session.values_mut().filter(|_| was_absent) {
            worker.deadline = worker.deadline.max(now + with_margin(self.lease));
        }
        was_absent
    }

    pub fn view(&self) -> Vec<WorkerView> {
        let show = |worker: &Worker| WorkerView {
            name: worker.name.clone(),
            speed: worker.speed,
            slots: worker.slots.len(),
            draining: worker.mode == Mode::Draining,
        };
        let mut workers: Vec<_> = self.by_session.values().map(show).collect();
        workers.sort_by(|a, b| a.name.cmp(&b.name));
        workers
    }
}
