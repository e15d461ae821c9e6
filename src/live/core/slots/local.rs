//! The local slots: changing them under running jobs, and spreading jobs over their groups.

use std::collections::{HashMap, HashSet};

use anyhow::Result;

use super::{Slot, Slots, Withheld};
use crate::live::core::context::Context;
use crate::live::core::protocol::{Place, SlotId};
use crate::live::slot::SlotConfig;

#[derive(Default)]
pub struct Local {
    /// How many are retiring.
    retiring: usize,
    /// New ones, which each wait for one of those to go, so as not to overload the host.
    pub successors: Vec<SlotConfig>,
    /// Whether some share a name, as a row of a machines file with a count does, and not all.
    has_groups: bool,
}

impl Slot {
    /// Whether it differs from the other local slots in nothing but its number.
    pub fn is_anonymous(&self, number: SlotId) -> bool {
        let is_bare =
            |it: &SlotConfig| it.env.is_empty() && it.prefix.is_none() && it.host.is_none();
        self.config().is_some_and(is_bare) && self.name == default_name(number)
    }
}

impl Slots {
    /// Makes these the local slots. Those that are there already stay, the busy ones by preference,
    /// and no job is stopped. An empty name stands for any that the slot has by default.
    pub fn set_local(&mut self, mut wanted: Vec<SlotConfig>, cx: &mut Context) -> Result<()> {
        let named = wanted.iter().map(|config| &config.name).filter(|name| !name.is_empty());
        let names = named.clone().collect::<HashSet<_>>().len();
        self.local.has_groups = 1 < names && names < named.count();
        let local = self.iter().filter_map(|(number, slot)| {
            Some((slot.attempt.is_none(), number, slot.config()?.clone()))
        });
        let mut local: Vec<_> = local.collect();
        local.sort_by_key(|&(is_idle, ..)| is_idle);
        self.local.retiring = 0;
        wanted.reverse();
        for (is_idle, number, mut config) in local {
            if config.name == default_name(number) {
                config.name.clear();
            }
            if let Some(position) = wanted.iter().rposition(|it| *it == config) {
                wanted.remove(position);
                self.restore(number, Withheld::Retiring, cx)?;
                continue;
            }
            self.withhold(number, Withheld::Retiring, cx);
            if is_idle {
                self.remove(number);
            } else {
                self.local.retiring += 1;
            }
        }
        self.local.successors = wanted;
        self.note_change();
        self.add_successors(cx)
    }

    /// Removes a retiring slot whose job has ended.
    pub(super) fn retire(&mut self, number: SlotId, cx: &mut Context) -> Result<()> {
        self.local.retiring -= 1;
        self.remove(number);
        self.add_successors(cx)
    }

    fn add_successors(&mut self, cx: &mut Context) -> Result<()> {
        while self.local.successors.len() > self.local.retiring
            && let Some(mut config) = self.local.successors.pop()
        {
            if config.name.is_empty() {
                config.name = default_name(self.numbers.peek());
            }
            let (name, machine) = (config.name.clone(), config.machine()?);
            let row = self.rows.take_free("", config.speed, &name, cx);
            let number = self.add(row, name, machine, Place::Local(Box::new(config)));
            self.restore(number, Withheld::Closed, cx)?;
        }
        Ok(())
    }

    /// Of the free slots that are the same to the policy as `chosen`, finds the one in the least
    /// busy group, and gives it `chosen`'s id. The scheduler spreads jobs only over hosts.
    pub(super) fn spread(&mut self, chosen: SlotId, avoids: impl Fn(&Slot) -> bool) -> SlotId {
        if !self.local.has_groups || self.get(chosen).config().is_none() {
            return chosen;
        }
        let mut busy = HashMap::<&str, u32>::new();
        for slot in self.all.values().filter(|slot| slot.attempt.is_some()) {
            *busy.entry(&slot.name).or_default() += 1;
        }
        let machine = &self.get(chosen).machine;
        let equal = self.iter().filter(|(_, slot)| slot.is_free() && slot.machine == *machine);
        let best = equal.min_by_key(|(_, slot)| (avoids(slot), busy.get(&*slot.name).copied()));
        let best = best.map_or(chosen, |(number, _)| number);
        let ids = [chosen, best].map(|number| self.get(number).id);
        for (number, id) in [best, chosen].into_iter().zip(ids) {
            self.get_mut(number).id = id;
            self.by_id.insert(id, number);
        }
        best
    }
}

/// The name of a local slot that was given none.
fn default_name(number: SlotId) -> String {
    format!("local-{number}")
}
