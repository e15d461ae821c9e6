//! The slots, local and remote, and which of them the policy has as its machines.

mod health;
mod local;
mod rows;

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet, HashMap};

use anyhow::{Context as _, Result, ensure};

use self::rows::Rows;
use super::context::Context;
use super::protocol::{Launch, Place, SlotId};
use crate::driver::Health;
use crate::live::job::Serial;
use crate::live::record::{AttemptRecord, MachineRecord};
use crate::live::slot::{SlotConfig, join_variables};
use crate::model::{Labels, Machine, MachineId};

const KNOWN: &str = "a slot outlives its attempt and its offer";

/// Why the policy is not to have a slot. A job on it runs on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Withheld {
    /// Its worker drains, or has yet to be heard from.
    Closed,
    /// It is to go once its job has ended.
    Retiring,
    /// Jobs fail on it that succeed elsewhere.
    Broken,
    /// For a moment, so that a diverted job goes to another.
    Bypassed,
}

#[derive(Debug)]
pub struct Slot {
    /// Its row in the journal.
    pub row: i64,
    pub name: String,
    pub machine: Machine,
    /// The policy's id for it. Free slots that the policy cannot tell apart may trade theirs.
    pub id: MachineId,
    pub place: Place,
    /// Whether it is on a worker that knows only the first release's orders.
    pub is_first_release: bool,
    pub withheld: BTreeSet<Withheld>,
    /// Whether the policy has it. One that comes back while it is busy must first be free.
    pub is_offered: bool,
    pub attempt: Option<Serial>,
    /// Whether its attempt has other slots too. The policy then keeps it until they are all free.
    is_shared: bool,
}

impl Slot {
    pub fn is_free(&self) -> bool {
        self.is_offered && self.attempt.is_none()
    }

    /// Whether it will take more jobs, sooner or later.
    fn is_staying(&self) -> bool {
        !self.withheld.contains(&Withheld::Closed) && !self.withheld.contains(&Withheld::Retiring)
    }
}

/// Numbers from zero, of which those that are given back are used again.
#[derive(Default)]
struct Numbers {
    spare: BTreeSet<u32>,
    issued: u32,
}

impl Numbers {
    fn peek(&self) -> u32 {
        self.spare.first().copied().unwrap_or(self.issued)
    }

    fn take(&mut self) -> u32 {
        let number = self.peek();
        self.issued += u32::from(!self.spare.remove(&number));
        number
    }
}

/// For each host, how many slots have each set of labels.
type Census = HashMap<Option<String>, HashMap<Labels, u32>>;

pub struct Slots {
    all: BTreeMap<SlotId, Slot>,
    by_id: HashMap<MachineId, SlotId>,
    numbers: Numbers,
    ids: Numbers,
    rows: Rows,
    local: local::Local,
    health: Health<SlotId>,
    /// Of the slots that are staying, and those that are to come.
    census: OnceCell<Census>,
    /// Whether those have changed since this was last cleared.
    pub has_changed: bool,
}

impl Slots {
    pub fn new(rows: Vec<MachineRecord>) -> Self {
        let (all, by_id, numbers, ids, local, census) = Default::default();
        let (rows, health) = (Rows::new(rows), health::breaker());
        Self { all, by_id, numbers, ids, rows, local, health, census, has_changed: false }
    }

    pub fn get(&self, slot: SlotId) -> &Slot {
        self.all.get(&slot).expect(KNOWN)
    }

    fn get_mut(&mut self, slot: SlotId) -> &mut Slot {
        self.all.get_mut(&slot).expect(KNOWN)
    }

    /// The slot that the policy knows by this id.
    pub fn find(&self, id: MachineId) -> Result<SlotId> {
        self.by_id.get(&id).copied().context("the policy named a machine that it lacks")
    }

    pub fn iter(&self) -> impl Iterator<Item = (SlotId, &Slot)> + Clone {
        self.all.iter().map(|(&number, slot)| (number, slot))
    }

    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    pub fn row(&self, row: i64) -> Result<&MachineRecord> {
        self.rows.get(row).context("the journal has lost a machine")
    }

    fn note_change(&mut self) {
        (self.census, self.has_changed) = (OnceCell::new(), true);
    }

    /// For each host, how many of its slots have these labels, busy or free.
    pub fn with_labels(&self, needs: Labels) -> impl Iterator<Item = u32> {
        let census = self.census.get_or_init(|| {
            let mut census = Census::new();
            let staying = self.all.values().filter(|slot| slot.is_staying());
            let coming = self.local.successors.iter().filter_map(|config| config.machine().ok());
            for machine in staying.map(|slot| slot.machine.clone()).chain(coming) {
                let host = census.entry(machine.host().map(str::to_owned)).or_default();
                *host.entry(machine.labels()).or_default() += 1;
            }
            census
        });
        census.values().map(move |host| {
            host.iter().filter(|(labels, _)| labels.covers(needs)).map(|(_, count)| count).sum()
        })
    }

    /// Adds a slot that is closed.
    fn add(&mut self, row: i64, name: String, machine: Machine, place: Place) -> SlotId {
        let (number, id) = (self.numbers.take(), MachineId(self.ids.take()));
        let (is_first_release, is_offered, is_shared, attempt) = Default::default();
        let withheld = [Withheld::Closed].into();
        self.all.insert(
            number,
            Slot {
                row,
                name,
                machine,
                id,
                place,
                is_first_release,
                withheld,
                is_offered,
                attempt,
                is_shared,
            },
        );
        self.by_id.insert(id, number);
        self.health.add(number);
        number
    }

    /// Adds a worker's slot, which is closed.
    pub fn add_remote(
        &mut self,
        name: &str,
        machine: Machine,
        place: Place,
        cx: &mut Context,
    ) -> SlotId {
        let row = self.rows.take_free(name, machine.speed(), name, cx);
        self.add(row, name.to_owned(), machine, place)
    }

    /// Adds a worker's slot on which an earlier dispatcher left an attempt. It is closed.
    pub fn adopt(&mut self, row: i64, place: Place, attempt: Serial) -> Result<SlotId> {
        let record = self.row(row)?.clone();
        self.rows.take(&record);
        let slot = self.add(row, record.name, Machine::new(record.speed)?, place);
        self.get_mut(slot).attempt = Some(attempt);
        Ok(slot)
    }

    /// Opens a worker's slot, now that the worker has said what it is.
    pub fn open_remote(
        &mut self,
        number: SlotId,
        machine: Machine,
        is_first_release: bool,
        cx: &mut Context,
    ) -> Result<()> {
        let slot = self.get_mut(number);
        (slot.machine, slot.is_first_release) = (machine, is_first_release);
        self.restore(number, Withheld::Closed, cx)
    }

    /// Removes a slot that the policy does not have.
    pub fn remove(&mut self, number: SlotId) {
        if let Some(slot) = self.all.remove(&number) {
            self.rows.give_back(slot.row);
            self.by_id.remove(&slot.id);
            self.numbers.spare.insert(number);
            self.ids.spare.insert(slot.id.0);
            self.health.remove(&number);
        }
    }

    /// Takes a slot from the policy, for this reason.
    pub fn withhold(&mut self, number: SlotId, reason: Withheld, cx: &mut Context) {
        let slot = self.get_mut(number);
        let is_new = slot.withheld.insert(reason);
        if !slot.is_shared && std::mem::take(&mut slot.is_offered) {
            cx.scheduler.left(cx.now, slot.id);
        }
        if is_new && reason <= Withheld::Retiring {
            self.note_change();
        }
    }

    /// Ends one reason to withhold a slot, which the policy gets if there is no other.
    pub fn restore(&mut self, number: SlotId, reason: Withheld, cx: &mut Context) -> Result<()> {
        if self.get_mut(number).withheld.remove(&reason) && reason <= Withheld::Retiring {
            self.note_change();
        }
        self.settle(number, cx)
    }

    /// Has the policy hold a slot that has no attempt if, and only if, it is not withheld.
    fn settle(&mut self, number: SlotId, cx: &mut Context) -> Result<()> {
        let slot = self.get_mut(number);
        if slot.attempt.is_none() && slot.is_offered != slot.withheld.is_empty() {
            slot.is_offered = !slot.is_offered;
            if slot.is_offered {
                cx.scheduler.machine_joined(cx.now, slot.id, &slot.machine)?;
            } else {
                cx.scheduler.left(cx.now, slot.id);
            }
        }
        Ok(())
    }

    /// Gives an attempt the slot that the policy chose, or an equal one that is better. `avoids`
    /// says which are worst.
    pub fn occupy(
        &mut self,
        id: MachineId,
        attempt: Serial,
        is_shared: bool,
        avoids: impl Fn(&Slot) -> bool,
    ) -> Result<SlotId> {
        let chosen = self.find(id)?;
        ensure!(self.get(chosen).is_free(), "the policy chose a busy machine");
        let number = self.spread(chosen, avoids);
        let slot = self.get_mut(number);
        (slot.attempt, slot.is_shared) = (Some(attempt), is_shared);
        Ok(number)
    }

    /// Frees a slot, once the scheduler has heard of its attempt's end.
    pub fn vacate(&mut self, number: SlotId, cx: &mut Context) -> Result<()> {
        let slot = self.get_mut(number);
        (slot.attempt, slot.is_shared) = (None, false);
        let is_retiring = slot.withheld.contains(&Withheld::Retiring);
        self.settle(number, cx)?;
        if is_retiring { self.retire(number, cx) } else { Ok(()) }
    }

    /// The order for an attempt, on the slots that it holds.
    pub fn launch(&self, record: &AttemptRecord, held: &[SlotId]) -> Launch {
        let mut place = self.get(held[0]).place.clone();
        let own_number = |&number: &SlotId| match self.get(number).place {
            Place::Local(_) => (number, number),
            Place::Remote(_, index) => (index, number),
        };
        let mut numbers: Vec<_> = held.iter().map(own_number).collect();
        numbers.sort_unstable();
        if let (Place::Local(config), [_, _, ..]) = (&mut place, held) {
            config.env = join_variables(numbers.iter().filter_map(|it| self.get(it.1).config()));
        }
        let AttemptRecord { serial, job, attempt, .. } = *record;
        let slots = numbers.into_iter().map(|(own, _)| own).collect();
        Launch { serial, job, attempt, machine: held[0], slots, place, is_repeat: false }
    }
}

impl Slot {
    /// How its user described it, if it is local.
    pub fn config(&self) -> Option<&SlotConfig> {
        if let Place::Local(config) = &self.place { Some(config) } else { None }
    }
}
