//! Keeping a job off slots that do not suit it, for reasons that no policy knows: it has failed
//! there, or the worker is of a release that would ignore what its order asks for.
//!
//! A job that the policy gives such a slot is taken back and *diverted*. When a slot that suits it
//! is free, the policy gets the job again, and for a moment does not have the free slots that do
//! not. Other jobs run on those meanwhile.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap, HashSet};

use anyhow::Result;

use super::context::Context;
use super::jobs::{Jobs, Stage};
use super::protocol::SlotId;
use super::slots::{Slot, Slots, Withheld};
use super::task::Task;
use crate::live::job::Number;
use crate::model::Labels;

/// For how many seconds the policy lacks the free slots that do not suit.
const BYPASS: f64 = 0.1;
/// A retry goes where the policy says, once that has passed over a free slot elsewhere this often.
const MAX_PASSED_OVER: u32 = 3;

/// Which slots suit a job.
#[derive(Clone, PartialEq)]
pub struct Filter {
    needs: Labels,
    width: u32,
    needs_newer_worker: bool,
    /// The names and the rows of the slots to keep off.
    names: Vec<String>,
    rows: Vec<i64>,
}

impl Filter {
    /// A retry keeps off the workers and groups that it failed on. If no others are in use, it
    /// keeps off those very slots, and failing that it goes anywhere.
    pub fn of(task: &Task, slots: &Slots) -> Self {
        let (needs_newer_worker, names, rows) =
            (task.beyond_first_release.is_some(), vec![], vec![]);
        let any = Self { needs: task.needs, width: task.slots, needs_newer_worker, names, rows };
        if task.failed_on.is_empty() || task.passed_over >= MAX_PASSED_OVER {
            return any;
        }
        let rows = task.failed_on.clone();
        let names =
            rows.iter().filter_map(|&row| Some(slots.row(row).ok()?.name.clone())).collect();
        let choices = [Self { names, ..any.clone() }, Self { rows, ..any.clone() }];
        choices.into_iter().find(|filter| filter.has_a_home(slots)).unwrap_or(any)
    }

    pub fn excludes(&self, slot: &Slot) -> bool {
        (self.needs_newer_worker && slot.is_first_release)
            || self.names.contains(&slot.name)
            || self.rows.contains(&slot.row)
    }

    fn suitable<'a>(&self, slots: &'a Slots) -> impl Iterator<Item = (SlotId, &'a Slot)> {
        let suits = |slot: &Slot| !self.excludes(slot) && slot.machine.labels().covers(self.needs);
        slots.iter().filter(move |(_, slot)| suits(slot))
    }

    fn free(&self, slots: &Slots) -> usize {
        self.suitable(slots).filter(|(_, slot)| slot.is_free()).count()
    }

    /// Whether some host has enough sound slots that suit, busy or free.
    fn has_a_home(&self, slots: &Slots) -> bool {
        let mut found = HashMap::new();
        self.suitable(slots).filter(|&(number, _)| slots.is_sound(number)).any(|(_, slot)| {
            *found.entry(slot.machine.host()).and_modify(|it| *it += 1).or_insert(1) >= self.width
        })
    }

    /// Whether it waits for other slots than it failed on, and there are none any longer.
    fn is_stranded(&self, slots: &Slots) -> bool {
        self.names.len() + self.rows.len() > 0 && !self.has_a_home(slots)
    }
}

/// By the bits of their weights, the heaviest first. Some may have moved on since.
type Queue = BTreeSet<(Reverse<u64>, Number)>;

#[derive(Default)]
pub struct Diversions {
    /// In the order in which they take turns.
    queues: Vec<(Filter, Queue)>,
    /// When the slots that are bypassed go back to the policy.
    bypass_until: Option<f64>,
    /// The needs that the user has been told of.
    told: HashSet<&'static str>,
}

impl Diversions {
    pub fn next_check(&self) -> Option<f64> {
        self.bypass_until
    }

    /// Takes a job that `slot` does not suit. The slot is free again.
    pub fn divert(
        &mut self,
        task: &mut Task,
        filter: Filter,
        slot: &Slot,
        slots: &Slots,
        cx: &mut Context,
    ) {
        let need = task.beyond_first_release.filter(|_| slot.is_first_release);
        if let Some(need) = need.filter(|&need| self.told.insert(need)) {
            cx.note(format!(
                "worker {} is of an older release, which cannot {need}. Job {:?}, and any like \
                 it, waits for a slot that can: upgrade a worker",
                slot.name, task.id
            ));
        }
        cx.trace(|| {
            let cause = if need.is_some() { "its worker is too old" } else { "it failed there" };
            format!("job {:?} is kept off {}: {cause}", task.id, slot.name)
        });
        task.passed_over += u32::from(need.is_none() && filter.free(slots) > 0);
        let entry = (Reverse(task.weight.to_bits()), task.number);
        match self.queues.iter_mut().find(|(known, _)| *known == filter) {
            Some((_, queue)) => _ = queue.insert(entry),
            None => self.queues.push((filter, [entry].into())),
        }
    }

    /// Makes a diverted job due for each free slot that suits it. Only the jobs of one filter go
    /// at a time, since a slot that they bypass may be the one that others wait for.
    pub fn release(&mut self, jobs: &mut Jobs, slots: &mut Slots, cx: &mut Context) -> Result<()> {
        if self.bypass_until.take_if(|until| *until <= cx.now).is_some() {
            let all: Vec<_> = slots.iter().map(|(number, _)| number).collect();
            all.into_iter().try_for_each(|it| slots.restore(it, Withheld::Bypassed, cx))?;
        }
        let mut make_due = |job: Number, now: f64| {
            let is_diverted = jobs.stage(job) == Some(Stage::Diverted);
            is_diverted.then(|| jobs.set_stage(job, Stage::Due(now))).is_some()
        };
        for (_, queue) in self.queues.extract_if(.., |(filter, _)| filter.is_stranded(slots)) {
            queue.into_iter().for_each(|(_, job)| _ = make_due(job, cx.now));
        }
        while self.bypass_until.is_none()
            && let Some(turn) = self.queues.iter().position(|(filter, _)| filter.free(slots) > 0)
        {
            let (filter, mut queue) = self.queues.remove(turn);
            let released = std::iter::from_fn(|| queue.pop_first());
            let room = filter.free(slots).div_ceil(filter.width as usize);
            if released.filter(|&(_, job)| make_due(job, cx.now)).take(room).count() > 0 {
                self.bypass_until = Some(cx.now + BYPASS);
                let unsuitable = slots.iter().filter(|(_, it)| it.is_free() && filter.excludes(it));
                for number in unsuitable.map(|(number, _)| number).collect::<Vec<_>>() {
                    slots.withhold(number, Withheld::Bypassed, cx);
                }
            }
            self.queues.extend((!queue.is_empty()).then_some((filter, queue)));
        }
        Ok(())
    }
}
