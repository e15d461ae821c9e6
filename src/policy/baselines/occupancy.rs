//! What runs where, and the worst weighted flow time so far: all that the refinements of `priority`
//! know. They use no sizes.

use super::tournament::{Player, Tournament};
use crate::model::{Job, JobId, MachineId};
use crate::policy::idle::IdleMachines;

#[derive(Clone, Copy)]
pub(super) struct Run {
    pub(super) id: JobId,
    pub(super) job: Job,
    pub(super) start: f64,
    pub(super) speed: f64,
}

impl Run {
    fn player(&self) -> Player {
        Player { id: self.id, release: self.job.release(), weight: self.job.weight() }
    }
}

pub(super) struct Occupancy {
    idle: IdleMachines,
    /// By machine id: its speed, which is zero if it is absent, and its run.
    machines: Vec<(f64, Option<Run>)>,
    present: usize,
    /// `None` once the fastest has left, until somebody asks.
    top_speed: Option<f64>,
    /// The running jobs, by machine id.
    ages: Tournament,
    worst: f64,
}

impl Occupancy {
    pub(super) fn new() -> Self {
        Self {
            idle: IdleMachines::default(),
            machines: Vec::new(),
            present: 0,
            top_speed: None,
            ages: Tournament::new(Vec::new(), 2),
            worst: 0.0,
        }
    }

    pub(super) fn machines(&self) -> usize {
        self.present
    }

    pub(super) fn top_speed(&mut self) -> f64 {
        let speeds = self.machines.iter().map(|&(speed, _)| speed);
        *self.top_speed.get_or_insert_with(|| speeds.fold(0.0, f64::max))
    }

    pub(super) fn fastest_idle(&mut self) -> Option<(MachineId, f64)> {
        self.idle.fastest()
    }

    pub(super) fn on(&self, machine: MachineId) -> Option<Run> {
        self.machines.get(machine.index())?.1
    }

    pub(super) fn runs(&self) -> impl Iterator<Item = &Run> {
        self.machines.iter().filter_map(|(_, run)| run.as_ref())
    }

    /// F: the largest weight × age that a started job had at the last [`look`](Self::look).
    pub(super) fn worst(&self) -> f64 {
        self.worst
    }

    /// When a job that arrived at `since` will have used this share of F. Since F moves only when
    /// something happens, that time does come.
    pub(super) fn reaches(&self, share: f64, since: f64, job: &Job) -> f64 {
        since + share * self.worst / job.weight()
    }

    /// Brings F up to date. Call it at each event, before the event is applied.
    pub(super) fn look(&mut self, now: f64) {
        let oldest = MachineId(self.ages.winner(now) as u32);
        if let Some(run) = self.on(oldest) {
            self.worst = self.worst.max(run.job.weighted_flow(now));
        }
    }

    pub(super) fn join(&mut self, now: f64, machine: MachineId, speed: f64) {
        if self.machines.len() <= machine.index() {
            self.machines.resize(machine.index() + 1, (0.0, None));
        }
        if self.ages.seats() < self.machines.len() {
            self.ages = Tournament::new(Vec::new(), self.machines.len());
            for (seat, (_, run)) in self.machines.iter().enumerate() {
                if let Some(run) = run {
                    self.ages.seat(seat, Some(&run.player()), now);
                }
            }
        }
        self.present += usize::from(self.machines[machine.index()].0 == 0.0);
        self.machines[machine.index()].0 = speed;
        self.top_speed = self.top_speed.map(|top| top.max(speed));
        self.idle.join(machine, speed);
    }

    pub(super) fn locate(&mut self, machine: MachineId, host: u32) {
        self.idle.locate(machine, host);
    }

    /// Takes a machine away, and gives the run that was on it.
    pub(super) fn leave(&mut self, now: f64, machine: MachineId) -> Option<Run> {
        let run = self.end(now, machine);
        let speed = std::mem::take(&mut self.machines.get_mut(machine.index())?.0);
        self.present -= usize::from(speed > 0.0);
        self.top_speed = self.top_speed.filter(|&top| top > speed);
        self.idle.leave(machine);
        run
    }

    pub(super) fn start(&mut self, now: f64, id: JobId, job: Job, machine: MachineId) -> Run {
        let (speed, slot) = &mut self.machines[machine.index()];
        let run = *slot.insert(Run { id, job, start: now, speed: *speed });
        self.ages.seat(machine.index(), Some(&run.player()), now);
        self.idle.take(machine);
        run
    }

    /// Frees a machine, and gives the run that was on it.
    pub(super) fn end(&mut self, now: f64, machine: MachineId) -> Option<Run> {
        let run = self.machines.get_mut(machine.index())?.1.take()?;
        self.ages.seat(machine.index(), None, now);
        self.idle.free(machine);
        Some(run)
    }
}
