//! The dispatcher's rules, with no clock, I/O or threads.
//!
//! The [`Core`] is handed the time and an [`Event`], and fills an [`Outbox`]: writes for the
//! journal, notices for the user, and effects that must wait until those writes are committed. In
//! each *turn* its driver reports what happened, has it [`expire`](Core::expire) its timers, and
//! has it [`decide`](Core::decide).
//!
//! Each part owns its state. The rules that span several are in `admission`, `decisions`, `endings`,
//! `heartbeats` and `recovery`.

mod admission;
mod attempts;
mod context;
mod decisions;
mod dependencies;
mod diversions;
mod endings;
mod forecast;
mod heartbeats;
mod jobs;
mod lifecycle;
mod protocol;
mod recovery;
mod samples;
mod slots;
mod tally;
mod task;
mod view;
mod workers;

use anyhow::Result;

pub use self::admission::Objection;
use self::attempts::{Attempt, Attempts};
use self::context::Context;
use self::dependencies::Dependencies;
use self::diversions::Diversions;
use self::jobs::{Jobs, Stage};
use self::lifecycle::Lifecycle;
pub use self::protocol::{Config, Effect, Event, Halt, Launch, Notice, Outbox, Place, Saved};
use self::samples::Samples;
use self::slots::Slots;
use self::tally::Tally;
pub use self::task::{Prerequisite, Task};
use self::view::Explained;
use self::workers::Workers;
use super::job::{Number, Serial, State};
use super::record::AttemptRecord;
use crate::policy::{Aim, PolicyKind, Scheduler, Settings};

pub struct Core {
    config: Config,
    cx: Context,
    jobs: Jobs,
    slots: Slots,
    workers: Workers,
    attempts: Attempts,
    diversions: Diversions,
    dependencies: Dependencies,
    samples: Samples,
    lifecycle: Lifecycle,
    tally: Tally,
    explained: Explained,
    /// Until when the policy is not asked, unless all the runs that it gave up have stopped.
    restarting_until: Option<f64>,
}

/// How many jobs have finished under this dispatcher, run, and wait.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Counts {
    pub finished: u64,
    pub running: u64,
    pub waiting: u64,
    /// How many of the finished completed after their deadlines.
    pub late: u64,
}

impl Core {
    /// Takes in one thing that happened. Time must not go back.
    pub fn handle(&mut self, now: f64, event: Event) -> Result<()> {
        self.cx.now = now;
        let Self { cx, lifecycle, attempts, .. } = self;
        match event {
            Event::Woke { is_cut_off } => {
                // Jobs are not to blame for a lease that the dispatcher could not renew.
                let was_absent = self.workers.allow_for_absence(now);
                if !self.workers.is_empty() && (was_absent || is_cut_off) {
                    attempts.excuse_all();
                }
            }
            Event::Waiting(task, prerequisites) => self.take(*task, &prerequisites),
            Event::Cancelled(jobs) => self.cancel(jobs),
            Event::Ended(report) => self.end_attempt(report)?,
            Event::OverLimit(serial, limit) => {
                if let Some(attempt) = attempts.get_mut(serial) {
                    attempt.passed_limit = Some(limit);
                    attempt.stop(cx);
                }
            }
            Event::Slots(slots) => self.slots.set_local(slots, cx)?,
            Event::Paused(is_paused) => lifecycle.is_paused = is_paused,
            Event::ListOpened => lifecycle.open_list(self.jobs.counts().waiting > 0, now),
            Event::ListClosed => lifecycle.close_list(),
            Event::Terminated => lifecycle.terminate(now),
            Event::Interrupt => lifecycle.interrupt(attempts, cx),
            Event::StopJobs => lifecycle.stop_jobs(attempts, cx),
            Event::Drain(cause) => lifecycle.drain(&cause, cx),
        }
        Ok(())
    }

    fn cancel(&mut self, jobs: Vec<Number>) {
        // None of them is to be cancelled on account of another.
        jobs.iter().for_each(|&job| self.dependencies.clear(job));
        for job in jobs {
            if let Some((task, _)) = self.jobs.get(job) {
                self.cx.trace(|| format!("job {:?} is cancelled by a user", task.id));
                self.remove(job, State::Cancelled, None);
            }
        }
    }

    /// Does what is due by now: it gives up on silent workers, and releases jobs to the policy.
    pub fn expire(&mut self, now: f64) -> Result<()> {
        self.cx.now = now;
        self.expire_workers()?;
        self.slots.follow_health(&mut self.cx)?;
        self.lifecycle.held_until.take_if(|until| *until <= now);
        self.release()
    }

    fn release(&mut self) -> Result<()> {
        self.diversions.release(&mut self.jobs, &mut self.slots, &mut self.cx)?;
        self.release_due()
    }

    /// Asks the policy what to do, which ends the turn.
    pub fn decide(&mut self, now: f64) -> Result<()> {
        self.cx.now = now;
        let is_restarting = || self.attempts.iter().any(Attempt::is_abandoned);
        self.restarting_until.take_if(|until| *until <= now || !is_restarting());
        while self.lifecycle.starts_jobs()
            && self.restarting_until.is_none()
            && self.ask_policy()?
        {
            self.release()?;
        }
        self.explain_idleness();
        self.cx.save_ledger_if_due();
        Ok(())
    }

    /// Has the ledger stored as it stands, at the end of the run.
    pub fn close(&mut self) {
        self.cx.save_ledger_within(0.0);
        self.cx.save_ledger_if_due();
    }

    pub fn take_outbox(&mut self) -> Outbox {
        std::mem::take(&mut self.cx.out)
    }

    /// When to take the next turn if nothing happens first. It may be past.
    pub fn next_wake(&self) -> Option<f64> {
        let policy = self.restarting_until.or(self.cx.scheduler.next_wake());
        let times = [
            policy.filter(|_| self.lifecycle.starts_jobs()),
            self.lifecycle.held_until.or(self.jobs.next_due()),
            self.workers.next_check(self.cx.now),
            self.diversions.next_check(),
            self.slots.next_probe(),
        ];
        times.into_iter().flatten().reduce(f64::min)
    }

    pub fn is_done(&self) -> bool {
        let counts = self.jobs.counts();
        let may_be_served = self.config.has_workers && self.takes_constraints();
        let has_work =
            self.config.follow || counts.waiting > 0 || (may_be_served && counts.unserved > 0);
        self.lifecycle.is_done(!self.attempts.is_empty(), has_work)
    }

    /// Whether its policy puts jobs with deadlines before those without, whatever their weights.
    pub fn puts_deadlines_first(&self) -> bool {
        let Settings { kind, aim, .. } = self.config.settings;
        kind == PolicyKind::Edf || (kind == PolicyKind::Adaptive && aim != Some(Aim::Worst))
    }

    pub fn is_draining(&self) -> bool {
        self.lifecycle.is_draining()
    }

    /// Why the run cannot go on, if a local job could not run for want of room or processes.
    pub fn fault(&self) -> Option<&str> {
        self.lifecycle.fault.as_deref()
    }

    /// Whether it was to finish a list whose end has not come.
    pub fn has_unread_input(&self) -> bool {
        self.lifecycle.is_list_open() && !self.config.follow
    }

    pub fn counts(&self) -> Counts {
        let jobs::Counts { waiting, blocked, unserved, .. } = self.jobs.counts();
        Counts {
            finished: self.tally.finished.values().sum(),
            late: self.tally.late,
            running: self.attempts.len() as u64,
            waiting: (waiting + blocked + unserved) as u64,
        }
    }

    /// An attempt that has no result yet.
    pub fn attempt(&self, serial: Serial) -> Option<&AttemptRecord> {
        self.attempts.get(serial).map(|open| &open.record)
    }

    /// The attempt that a job has open.
    pub fn attempt_of(&self, job: Number) -> Option<Serial> {
        if let Stage::Running(serial) = self.jobs.stage(job)? { Some(serial) } else { None }
    }

    pub fn into_scheduler(self) -> Scheduler {
        self.cx.scheduler
    }
}
