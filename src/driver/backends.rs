//! Backends and their slots. Each open slot is one machine to the scheduler.

use std::collections::{BTreeMap, BTreeSet};

use super::protocol::BackendId;
use crate::model::{Job, Machine, MachineId, ModelError, Pool};
use crate::policy::Scheduler;

#[derive(Debug)]
pub(super) struct Backend {
    pub(super) machine: Machine,
    /// Zero once it has been removed.
    pub(super) slots: u32,
    /// Its open slots, and the closed ones that still have a job.
    held: BTreeSet<MachineId>,
    pub(super) busy: u32,
}

#[derive(Debug, Clone, Copy)]
struct Slot {
    backend: BackendId,
    is_busy: bool,
    state: SlotState,
    /// Whether its job has other slots too.
    is_shared: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum SlotState {
    Open,
    /// It leaves the scheduler when its wide job ends, which frees that job's other slots.
    Closing,
    Closed,
}

#[derive(Debug, Default)]
pub(super) struct Backends {
    backends: BTreeMap<BackendId, Backend>,
    added: u64,
    /// By machine id. An id is used again once it is vacant.
    slots: Vec<Slot>,
    vacant: BTreeSet<MachineId>,
    /// The sum of the backends' slots.
    reserved: usize,
    /// How many open slots have no job.
    idle: usize,
}

impl Backends {
    pub(super) fn add(&mut self, machine: Machine, slots: u32) -> Result<BackendId, ModelError> {
        self.reserve(0, slots)?;
        let id = BackendId(self.added);
        self.added += 1;
        self.backends.insert(id, Backend { machine, slots, held: BTreeSet::new(), busy: 0 });
        Ok(id)
    }

    /// Changes a backend's number of slots. Call `settle` afterwards.
    pub(super) fn resize(&mut self, id: BackendId, slots: u32) -> Result<(), ModelError> {
        self.reserve(self.backends[&id].slots, slots)?;
        self.backend(id).slots = slots;
        Ok(())
    }

    /// Changes what a backend's slots are, which closes them all. Call `settle` afterwards.
    pub(super) fn replace(
        &mut self,
        scheduler: &mut Scheduler,
        now: f64,
        id: BackendId,
        machine: Machine,
    ) {
        if self.backends[&id].machine != machine {
            self.backend(id).machine = machine;
            self.close(scheduler, now, id, usize::MAX, |_| true);
        }
    }

    fn reserve(&mut self, before: u32, after: u32) -> Result<(), ModelError> {
        let reserved = self.reserved - before as usize + after as usize;
        if reserved > Pool::MAX_MACHINES {
            return Err(ModelError::TooMany { what: "slots", limit: Pool::MAX_MACHINES });
        }
        self.reserved = reserved;
        Ok(())
    }

    pub(super) fn get(&self, id: BackendId) -> Option<&Backend> {
        self.backends.get(&id)
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (BackendId, &Backend)> {
        self.backends.iter().map(|(&id, backend)| (id, backend))
    }

    fn backend(&mut self, id: BackendId) -> &mut Backend {
        self.backends.get_mut(&id).expect("a backend is kept while it has slots")
    }

    pub(super) fn owner(&self, machine: MachineId) -> BackendId {
        self.slots[machine.index()].backend
    }

    pub(super) fn idle(&self) -> usize {
        self.idle
    }

    pub(super) fn is_idle(&self, machine: MachineId) -> bool {
        let slot = self.slots.get(machine.index());
        slot.is_some_and(|slot| slot.state == SlotState::Open && !slot.is_busy)
    }

    /// Whether the scheduler still knows of a slot, and so wants to hear of its job's end.
    pub(super) fn is_scheduled(&self, machine: MachineId) -> bool {
        self.slots[machine.index()].state != SlotState::Closed
    }

    /// Opens or closes slots until a backend has room for `limit` jobs, those that it has included.
    /// Says whether it was removed and is empty, and so is now forgotten.
    pub(super) fn settle(
        &mut self,
        scheduler: &mut Scheduler,
        now: f64,
        id: BackendId,
        limit: u32,
    ) -> bool {
        let Some(backend) = self.backends.get(&id) else { return false };
        let (room, held) = (backend.slots.min(limit) as usize, backend.held.len());
        if backend.busy as usize > room {
            // Nobody knows which job ends first, so all close, and open again as jobs leave room.
            self.close(scheduler, now, id, usize::MAX, |_| true);
        } else if held > room {
            self.close(scheduler, now, id, held - room, |slot| !slot.is_busy);
        }
        (held..room).for_each(|_| self.open(scheduler, now, id));
        let backend = &self.backends[&id];
        backend.slots == 0 && backend.busy == 0 && self.backends.remove(&id).is_some()
    }

    fn open(&mut self, scheduler: &mut Scheduler, now: f64, id: BackendId) {
        let machine = self.vacant.first().copied().unwrap_or(MachineId(self.slots.len() as u32));
        // Only slots that drain can fill the ids, and this one opens at a later `settle`.
        if scheduler.machine_joined(now, machine, &self.backends[&id].machine).is_err() {
            return;
        }
        let slot = Slot { backend: id, is_busy: false, state: SlotState::Open, is_shared: false };
        if self.vacant.remove(&machine) {
            self.slots[machine.index()] = slot;
        } else {
            self.slots.push(slot);
        }
        self.backend(id).held.insert(machine);
        self.idle += 1;
    }

    /// Closes at most `count` of a backend's open slots, of those that are `chosen`.
    fn close(
        &mut self,
        scheduler: &mut Scheduler,
        now: f64,
        id: BackendId,
        count: usize,
        chosen: fn(&Slot) -> bool,
    ) {
        let held = self.backends[&id].held.iter().rev().copied();
        let open = held.filter(|machine| {
            let slot = &self.slots[machine.index()];
            slot.state == SlotState::Open && chosen(slot)
        });
        for machine in open.take(count).collect::<Vec<_>>() {
            let slot = &mut self.slots[machine.index()];
            if slot.is_shared {
                slot.state = SlotState::Closing;
                continue;
            }
            slot.state = SlotState::Closed;
            scheduler.left(now, machine);
            if !slot.is_busy {
                self.idle -= 1;
                self.vacate(machine);
            }
        }
    }

    fn vacate(&mut self, machine: MachineId) {
        self.backend(self.owner(machine)).held.remove(&machine);
        self.vacant.insert(machine);
    }

    pub(super) fn occupy(&mut self, machine: MachineId, job: &Job) {
        let slot = &mut self.slots[machine.index()];
        (slot.is_busy, slot.is_shared) = (true, job.slots() > 1);
        self.idle -= 1;
        self.backend(self.owner(machine)).busy += 1;
    }

    /// Frees a slot, once the scheduler has heard of its job's end. Call `settle` afterwards.
    pub(super) fn release(&mut self, scheduler: &mut Scheduler, now: f64, machine: MachineId) {
        self.backend(self.owner(machine)).busy -= 1;
        let slot = &mut self.slots[machine.index()];
        (slot.is_busy, slot.is_shared) = (false, false);
        if slot.state == SlotState::Open {
            self.idle += 1;
            return;
        }
        if std::mem::replace(&mut slot.state, SlotState::Closed) == SlotState::Closing {
            scheduler.left(now, machine);
        }
        self.vacate(machine);
    }
}

impl Backend {
    /// How many of its open slots have no job.
    pub(super) fn idle(&self) -> u32 {
        self.held.len() as u32 - self.busy
    }
}
