//! Keeping jobs off workers of an older release, which would ignore what their orders ask for.
//!
//! A job that the policy gives to such a worker is taken back and *diverted*. When a slot that can
//! run it is free, the policy gets the job again, and for a moment does not have the older workers'
//! free slots. Other jobs run on those meanwhile.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashSet};

use anyhow::Result;

use super::context::Context;
use super::jobs::{Jobs, Stage};
use super::slots::{Slot, Slots, Withheld};
use super::task::Task;
use super::workers::Workers;
use crate::live::job::Number;

/// For how many seconds the policy lacks the free slots that do not suit.
const BYPASS: f64 = 0.1;

#[derive(Default)]
pub struct Diversions {
    /// By the bits of their weights, the heaviest first. Some may have moved on since.
    jobs: BTreeSet<(Reverse<u64>, Number)>,
    /// When the slots that are bypassed go back to the policy.
    bypass_until: Option<f64>,
    /// The needs that the user has been told of.
    told: HashSet<&'static str>,
}

impl Diversions {
    pub fn next_check(&self) -> Option<f64> {
        self.bypass_until
    }

    /// Diverts a job that the policy has just started, if the slot cannot run it. Says if it did.
    pub fn divert(
        &mut self,
        task: &Task,
        slot: &Slot,
        workers: &Workers,
        cx: &mut Context,
    ) -> bool {
        let need = task.beyond_first_release.filter(|_| workers.is_older(&slot.place));
        let Some(need) = need else { return false };
        if self.told.insert(need) {
            cx.note(format!(
                "worker {} is of an older release, which cannot {need}. Job {:?}, and any like \
                 it, waits for a slot that can: upgrade a worker",
                slot.name, task.id
            ));
        }
        self.jobs.insert((Reverse(task.weight.to_bits()), task.number));
        true
    }

    /// Makes a diverted job due for each free slot that can run one.
    pub fn release(
        &mut self,
        jobs: &mut Jobs,
        slots: &mut Slots,
        workers: &Workers,
        cx: &mut Context,
    ) -> Result<()> {
        if self.bypass_until.take_if(|until| *until <= cx.now).is_some() {
            let all: Vec<_> = slots.iter().map(|(machine, _)| machine).collect();
            return all.into_iter().try_for_each(|it| slots.restore(it, Withheld::Bypassed, cx));
        }
        if self.jobs.is_empty() || self.bypass_until.is_some() {
            return Ok(());
        }
        let free = slots.iter().filter(|(_, slot)| slot.is_free());
        let (older, able): (Vec<_>, Vec<_>) = free.partition(|it| workers.is_older(&it.1.place));
        let (older, mut able): (Vec<_>, _) = (older.iter().map(|it| it.0).collect(), able.len());
        while able > 0
            && let Some((_, job)) = self.jobs.pop_first()
        {
            if jobs.stage(job) == Some(Stage::Diverted) {
                jobs.set_stage(job, Stage::Due(cx.now));
                self.bypass_until = Some(cx.now + BYPASS);
                able -= 1;
            }
        }
        if self.bypass_until.is_some() {
            older.into_iter().for_each(|machine| slots.withhold(machine, Withheld::Bypassed, cx));
        }
        Ok(())
    }
}
