//! Taking up a run where the journal left it.

use std::collections::HashMap;

use anyhow::Result;

use super::Core;
use super::attempts::{Attempt, Attempts};
use super::context::Context;
use super::jobs::{Jobs, Stage};
use super::lifecycle::Lifecycle;
use super::protocol::{Config, Place, Saved};
use super::samples::Samples;
use super::slots::Slots;
use super::tally::Tally;
use super::task::Task;
use super::workers::Workers;
use crate::live::job::{Ending, Report};
use crate::live::record::AttemptRecord;
use crate::live::slot::SlotConfig;

impl Core {
    /// No process of an earlier dispatcher's local jobs may be left. Its attempts on workers may
    /// run on.
    pub fn new(now: f64, config: Config, local: Vec<SlotConfig>, saved: Saved) -> Result<Self> {
        let mut cx = Context::new(now, &config, saved.totals)?;
        let mut core = Self {
            samples: Samples::recall(saved.samples, &mut cx)?,
            jobs: Jobs::default(),
            slots: Slots::new(saved.machines),
            workers: Workers::new(now, config.lease, saved.lease),
            attempts: Attempts::new(saved.next_serial),
            diversions: Default::default(),
            dependencies: Default::default(),
            lifecycle: Lifecycle::default(),
            tally: Tally::new(saved.max_weighted_flow),
            restarting_until: None,
            explained: Default::default(),
            config,
            cx,
        };
        core.lifecycle.is_paused = saved.is_paused;
        core.slots.set_local(local, &mut core.cx)?;
        let mut reports: HashMap<_, _> =
            saved.reports.into_iter().map(|it| (it.serial, it)).collect();
        let (mut interrupted, halt) = (0, core.config.halt.take());
        for (task, record) in saved.open {
            let (serial, is_local) = (record.serial, record.remote.is_none());
            let (report, is_final) = (reports.remove(&serial), task.progress.state.is_final());
            core.adopt(task, record)?;
            if is_local {
                interrupted += usize::from(report.is_none() && !is_final);
                core.end_attempt(report.unwrap_or(Report::untimed(serial, Ending::Interrupted)))?;
            }
        }
        // Those jobs ended under the last dispatcher, and are no news of this one's.
        (core.config.halt, core.tally) = (halt, Tally::new(core.tally.max_weighted_flow));
        core.cx.out.notices.clear();
        if interrupted > 0 {
            core.cx.note(format!("interrupted jobs that will run again: {interrupted}"));
        }
        Ok(core)
    }

    fn adopt(&mut self, task: Task, record: AttemptRecord) -> Result<()> {
        let (row, mut slots) = (self.slots.row(record.machine)?.clone(), Vec::new());
        if let Some((session, index)) = &record.remote {
            let worker = self.workers.enter(session, &row.host, row.speed, record.serial);
            for &(row, index) in [(row.number, *index)].iter().chain(&record.others) {
                let place = Place::Remote(session.clone(), index);
                let slot = self.slots.adopt(row, place, record.serial)?;
                worker.slots.insert(index, slot);
                slots.push(slot);
            }
        }
        let mut attempt = Attempt::new(record, slots, row.speed, None);
        attempt.is_stopping |= task.progress.state.is_final();
        self.jobs.insert(task, Stage::Running(attempt.record.serial), &mut self.cx);
        self.attempts.insert(attempt);
        Ok(())
    }
}
