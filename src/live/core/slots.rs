//! The slots, local and remote, and which of them the policy has as its machines.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context as _, Result, ensure};

use super::attempts::Attempt;
use super::context::Context;
use super::protocol::{Launch, Place};
use super::rows::Rows;
use crate::live::job::Serial;
use crate::live::record::{AttemptRecord, MachineRecord};
use crate::live::slot::SlotConfig;
use crate::model::MachineId;

const KNOWN: &str = "a slot outlives its attempt and its offer";

/// Why the policy is not to have a slot. A job on it runs on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Withheld {
    /// Its worker drains, or has yet to be heard from.
    Closed,
    /// It is to go once its job has ended.
    Retiring,
    /// For a moment, so that a diverted job goes to another.
    Bypassed,
}

#[derive(Debug)]
pub struct Slot {
    /// Its row in the journal.
    pub row: i64,
    pub name: String,
    pub speed: f64,
    pub place: Place,
    pub withheld: BTreeSet<Withheld>,
    /// Whether the policy has it. One that comes back while it is busy must first be free.
    pub is_offered: bool,
    pub attempt: Option<Serial>,
}

impl Slot {
    pub fn is_free(&self) -> bool {
        self.is_offered && self.attempt.is_none()
    }
}

pub struct Slots {
    all: BTreeMap<MachineId, Slot>,
    rows: Rows,
    /// Numbers to use again, so that workers that come and go do not make them grow.
    spare: BTreeSet<MachineId>,
    /// How many local slots are retiring.
    retiring: usize,
    /// New local slots, which each wait for one of those to go, so as not to overload the host.
    successors: Vec<SlotConfig>,
}

impl Slots {
    pub fn new(rows: Vec<MachineRecord>) -> Self {
        let (all, spare, successors) = Default::default();
        Self { all, rows: Rows::new(rows), spare, retiring: 0, successors }
    }

    pub fn get(&self, machine: MachineId) -> &Slot {
        self.all.get(&machine).expect(KNOWN)
    }

    fn get_mut(&mut self, machine: MachineId) -> &mut Slot {
        self.all.get_mut(&machine).expect(KNOWN)
    }

    pub fn iter(&self) -> impl Iterator<Item = (MachineId, &Slot)> {
        self.all.iter().map(|(&machine, slot)| (machine, slot))
    }

    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    pub fn row(&self, row: i64) -> Result<&MachineRecord> {
        self.rows.get(row).context("the journal has lost a machine")
    }

    fn next_number(&self) -> MachineId {
        self.spare.first().copied().unwrap_or(MachineId(self.all.len() as u32))
    }

    /// Adds a slot that is closed.
    fn add(&mut self, row: i64, name: String, speed: f64, place: Place) -> MachineId {
        let (machine, withheld) = (self.next_number(), [Withheld::Closed].into());
        self.spare.remove(&machine);
        let slot = Slot { row, name, speed, place, withheld, is_offered: false, attempt: None };
        self.all.insert(machine, slot);
        machine
    }

    /// Adds a worker's slot, which is closed.
    pub fn add_remote(
        &mut self,
        name: &str,
        speed: f64,
        place: Place,
        cx: &mut Context,
    ) -> MachineId {
        let row = self.rows.take_free(name, speed, name, cx);
        self.add(row, name.to_owned(), speed, place)
    }

    /// Adds a worker's slot on which an earlier dispatcher left an attempt. It is closed.
    pub fn adopt(&mut self, row: i64, place: Place, attempt: Serial) -> Result<MachineId> {
        let record = self.row(row)?.clone();
        self.rows.take(&record);
        let machine = self.add(row, record.name, record.speed, place);
        self.get_mut(machine).attempt = Some(attempt);
        Ok(machine)
    }

    /// Removes a slot that the policy does not have.
    pub fn remove(&mut self, machine: MachineId) {
        if let Some(slot) = self.all.remove(&machine) {
            self.rows.give_back(slot.row);
            self.spare.insert(machine);
        }
    }

    /// Takes a slot from the policy, for this reason.
    pub fn withhold(&mut self, machine: MachineId, reason: Withheld, cx: &mut Context) {
        let slot = self.get_mut(machine);
        slot.withheld.insert(reason);
        if std::mem::take(&mut slot.is_offered) {
            cx.scheduler.left(cx.now, machine);
        }
    }

    /// Ends one reason to withhold a slot, which the policy gets if there is no other.
    pub fn restore(
        &mut self,
        machine: MachineId,
        reason: Withheld,
        cx: &mut Context,
    ) -> Result<()> {
        self.get_mut(machine).withheld.remove(&reason);
        self.offer(machine, cx)
    }

    fn offer(&mut self, machine: MachineId, cx: &mut Context) -> Result<()> {
        let slot = self.get_mut(machine);
        if !slot.is_offered && slot.attempt.is_none() && slot.withheld.is_empty() {
            slot.is_offered = true;
            cx.scheduler.joined(cx.now, machine, slot.speed)?;
        }
        Ok(())
    }

    /// The order for an attempt, on the slots that it holds.
    pub fn launch(&self, attempt: &Attempt) -> Launch {
        let (AttemptRecord { serial, job, attempt, .. }, first) =
            (&attempt.record, attempt.machines[0]);
        let place = self.get(first).place.clone();
        Launch {
            serial: *serial,
            job: *job,
            attempt: *attempt,
            machine: first.0,
            place,
            is_repeat: false,
        }
    }

    pub fn occupy(&mut self, machine: MachineId, attempt: Serial) -> Result<()> {
        let was_free = self.get_mut(machine).attempt.replace(attempt).is_none();
        ensure!(was_free, "the policy chose a busy machine");
        Ok(())
    }

    /// Frees a slot whose attempt has ended.
    pub fn vacate(&mut self, machine: MachineId, cx: &mut Context) -> Result<()> {
        let slot = self.get_mut(machine);
        slot.attempt = None;
        if !slot.withheld.contains(&Withheld::Retiring) {
            return self.offer(machine, cx);
        }
        self.retiring -= 1;
        self.remove(machine);
        self.add_successors(cx)
    }

    /// Makes these the local slots. Those that are there already stay, the busy ones by preference,
    /// and no job is stopped. An empty name stands for any that the slot has by default.
    pub fn set_local(&mut self, mut wanted: Vec<SlotConfig>, cx: &mut Context) -> Result<()> {
        let local = self.iter().filter_map(|(machine, slot)| match &slot.place {
            Place::Local(config) => Some((slot.attempt.is_none(), machine, (**config).clone())),
            Place::Remote(..) => None,
        });
        let mut local: Vec<_> = local.collect();
        local.sort_by_key(|&(is_idle, ..)| is_idle);
        self.retiring = 0;
        wanted.reverse();
        for (is_idle, machine, mut config) in local {
            if config.name == default_name(machine) {
                config.name.clear();
            }
            if let Some(position) = wanted.iter().rposition(|it| *it == config) {
                wanted.remove(position);
                self.restore(machine, Withheld::Retiring, cx)?;
                continue;
            }
            self.withhold(machine, Withheld::Retiring, cx);
            if is_idle {
                self.remove(machine);
            } else {
                self.retiring += 1;
            }
        }
        self.successors = wanted;
        self.add_successors(cx)
    }

    fn add_successors(&mut self, cx: &mut Context) -> Result<()> {
        while self.successors.len() > self.retiring
            && let Some(mut config) = self.successors.pop()
        {
            if config.name.is_empty() {
                config.name = default_name(self.next_number());
            }
            let (name, speed) = (config.name.clone(), config.speed);
            let row = self.rows.take_free("", speed, &name, cx);
            let machine = self.add(row, name, speed, Place::Local(Box::new(config)));
            self.restore(machine, Withheld::Closed, cx)?;
        }
        Ok(())
    }
}

/// The name of a local slot that was given none.
fn default_name(machine: MachineId) -> String {
    format!("local-{}", machine.0)
}
