//! The unfinished jobs, the stage that each is at, and their arrival at the policy.

use std::collections::{BTreeSet, HashMap};

use anyhow::Result;

use super::context::Context;
use super::task::Task;
use crate::live::job::{Number, Serial};
use crate::live::record::Write;
use crate::model::{Amount, JobId};

/// A policy needs a new id for each arrival, and breaks ties by id. So an id is the job's number,
/// followed by this many bits that tell its arrivals apart.
const ARRIVAL_BITS: u32 = 24;
const KNOWN: &str = "a job is held until it has finished";

pub fn number(id: JobId) -> Number {
    (id.0 >> ARRIVAL_BITS).cast_signed()
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Stage {
    /// It is not in this run's list.
    SetAside,
    /// It waits for other jobs to complete.
    Blocked,
    /// No slots could serve it.
    Unserved,
    /// It reaches the policy in the first turn at or after this time.
    Due(f64),
    /// The policy has it waiting, under this id.
    Queued(JobId),
    /// It waits for a slot that suits it better than the one that the policy chose.
    Diverted,
    Running(Serial),
}

/// How many jobs are at some stages.
#[derive(Default, Clone, Copy)]
pub struct Counts {
    pub queued: usize,
    /// Those that will start without any word from a user, the queued ones among them.
    pub waiting: usize,
    pub blocked: usize,
    pub unserved: usize,
}

#[derive(Default)]
pub struct Jobs {
    all: HashMap<Number, Box<(Task, Stage)>>,
    /// The jobs that are due, by the bits of their times, which order as the times do.
    future: BTreeSet<(u64, Number)>,
    /// Those that need labels or several slots.
    constrained: BTreeSet<Number>,
    counts: Counts,
    arrivals: u64,
}

impl Jobs {
    pub fn counts(&self) -> Counts {
        self.counts
    }

    pub fn get(&self, job: Number) -> Option<(&Task, Stage)> {
        self.all.get(&job).map(|it| (&it.0, it.1))
    }

    pub fn stage(&self, job: Number) -> Option<Stage> {
        self.all.get(&job).map(|it| it.1)
    }

    pub fn task(&self, job: Number) -> &Task {
        &self.all.get(&job).expect(KNOWN).0
    }

    pub fn task_mut(&mut self, job: Number) -> &mut Task {
        &mut self.all.get_mut(&job).expect(KNOWN).0
    }

    /// In no particular order.
    pub fn iter(&self) -> impl Iterator<Item = (&Task, Stage)> {
        self.all.values().map(|it| (&it.0, it.1))
    }

    pub fn next_due(&self) -> Option<f64> {
        self.future.first().map(|&(bits, _)| f64::from_bits(bits))
    }

    /// Adds a job, or takes it anew as the journal now describes it.
    pub fn insert(&mut self, task: Task, stage: Stage, cx: &mut Context) {
        if let Some(before) = self.remove(task.number, cx)
            && task.progress.charged.is_some()
        {
            let correction = Amount { weight: task.weight - before.weight, work: 0.0 };
            cx.scheduler.carry_over(correction, Amount::default());
            cx.save_ledger_within(0.0);
        }
        self.constrained.extend(task.is_constrained().then_some(task.number));
        self.count(task.number, stage, true);
        self.all.insert(task.number, Box::new((task, stage)));
    }

    /// Takes a job out, and back from the policy if it is queued.
    pub fn remove(&mut self, job: Number, cx: &mut Context) -> Option<Task> {
        let (task, stage) = *self.all.remove(&job)?;
        self.constrained.remove(&job);
        self.count(job, stage, false);
        if let Stage::Queued(id) = stage {
            cx.scheduler.withdrawn(cx.now, id);
        }
        Some(task)
    }

    pub fn constrained(&self) -> Vec<Number> {
        self.constrained.iter().copied().collect()
    }

    /// Has a waiting job follow a change in whether any slots could serve it.
    pub fn reconsider(&mut self, job: Number, is_served: bool, cx: &mut Context) {
        match (self.stage(job), is_served) {
            (Some(Stage::Queued(id)), false) => cx.scheduler.withdrawn(cx.now, id),
            (Some(Stage::Unserved), true) | (Some(Stage::Diverted), false) => {}
            _ => return,
        }
        self.set_stage(job, Stage::Due(cx.now));
    }

    /// Moves a job on. The policy is not told.
    pub fn set_stage(&mut self, job: Number, stage: Stage) {
        let before = std::mem::replace(&mut self.all.get_mut(&job).expect(KNOWN).1, stage);
        self.count(job, before, false);
        self.count(job, stage, true);
    }

    fn count(&mut self, job: Number, stage: Stage, enters: bool) {
        let step = |count: &mut usize| *count = if enters { *count + 1 } else { *count - 1 };
        match stage {
            Stage::SetAside | Stage::Running(_) => return,
            Stage::Blocked => return step(&mut self.counts.blocked),
            Stage::Unserved => return step(&mut self.counts.unserved),
            Stage::Due(due) if enters => _ = self.future.insert((due.to_bits(), job)),
            Stage::Due(due) => _ = self.future.remove(&(due.to_bits(), job)),
            Stage::Queued(_) => step(&mut self.counts.queued),
            Stage::Diverted => {}
        }
        step(&mut self.counts.waiting);
    }

    /// The first of the jobs that are due by `now`.
    pub fn first_due(&self, now: f64) -> Option<Number> {
        self.future.first().filter(|&&(bits, _)| f64::from_bits(bits) <= now).map(|it| it.1)
    }

    /// Gives the policy a job. The ledger counts it only the first time.
    pub fn release(&mut self, number: Number, cx: &mut Context) -> Result<()> {
        self.arrivals = (self.arrivals + 1) % (1 << ARRIVAL_BITS);
        let id = JobId(number.cast_unsigned() << ARRIVAL_BITS | self.arrivals);
        self.set_stage(number, Stage::Queued(id));
        let task = self.task_mut(number);
        let (job, progress) = (task.job()?, &mut task.progress);
        let size = cx.scheduler.estimate(&job);
        let slots = f64::from(job.slots());
        match progress.charged {
            None => cx.scheduler.arrived(cx.now, id, job),
            Some(charged) => {
                let correction = Amount { weight: 0.0, work: (size - charged) * slots };
                cx.scheduler.carry_over(correction, Amount::default());
                cx.scheduler.returned(cx.now, id, job);
            }
        }
        if progress.charged != Some(size) {
            (progress.charged, progress.estimate) = (Some(size), Some(size));
            cx.write(Write::Charge(number, size));
            cx.save_ledger_within(0.0);
        }
        Ok(())
    }
}
