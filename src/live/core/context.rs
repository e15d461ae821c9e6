//! What every part of the core works with: the time, the scheduler and the outbox.

use anyhow::Result;

use super::protocol::{Config, Effect, Notice, Outbox};
use crate::live::record::{Totals, Write};
use crate::policy::Scheduler;

pub struct Context {
    pub now: f64,
    pub scheduler: Scheduler,
    pub out: Outbox,
    is_verbose: bool,
    /// The first decision at or after this time stores the ledger.
    save_ledger_by: f64,
}

impl Context {
    pub fn new(now: f64, config: &Config, totals: Totals) -> Result<Self> {
        let mut scheduler = Scheduler::new(&config.settings)?;
        scheduler.carry_over(totals.arrived, totals.rejected);
        scheduler.carry_over_work(totals.work_done, totals.work_abandoned);
        let (out, is_verbose) = (Outbox::default(), config.is_verbose);
        Ok(Self { now, scheduler, out, is_verbose, save_ledger_by: f64::INFINITY })
    }

    pub fn write(&mut self, write: Write) {
        self.out.writes.push(write);
    }

    pub fn act(&mut self, effect: Effect) {
        self.out.effects.push(effect);
    }

    pub fn note(&mut self, text: impl Into<String>) {
        self.out.notices.push(Notice::Note(text.into()));
    }

    /// Tells a decision to a user who asked for all of them.
    pub fn trace(&mut self, text: impl FnOnce() -> String) {
        if self.is_verbose {
            self.note(format!("[{:.3}] {}", self.now, text()));
        }
    }

    pub fn save_ledger_within(&mut self, seconds: f64) {
        self.save_ledger_by = self.save_ledger_by.min(self.now + seconds);
    }

    pub fn save_ledger_if_due(&mut self) {
        if self.save_ledger_by <= self.now {
            self.save_ledger_by = f64::INFINITY;
            let ledger = self.scheduler.ledger();
            self.write(Write::Ledger(Box::new(Totals {
                arrived: ledger.arrived(),
                rejected: ledger.rejected(),
                work_done: ledger.work_done(),
                work_abandoned: ledger.work_abandoned(),
            })));
        }
    }
}
