//! The dispatcher: one thread that drives the [`Core`] from the real clock.
//!
//! It sleeps until a message comes or a timer is due. In each *turn* it tells the core what
//! happened, and commits all that the core has to store. Only then does it start processes, answer
//! clients and acknowledge results: whatever the world has seen, the journal holds.

mod actions;
mod handle;
mod list;
mod orders;
mod output;
mod recovery;
mod replies;
mod requests;
mod setup;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Result, bail};

pub use handle::{Handle, Inbox, Message};
pub use recovery::settle_offline;
pub use setup::{Config, OwnedJournal, Watcher};

use self::actions::Actions;
use self::list::List;
use self::orders::Orders;
use self::replies::HeldReplies;
use super::core::{Core, Effect, Event, Notice, Objection, Outbox};
use super::folder::Folder;
use super::job::{Number, State};
use super::journal::{JobRecord, Journal};
use super::remote::Transport;
use super::signals::{on_interrupt, termination_flag};
use super::supervisor::{Instruction, unrecorded};
use super::view::Forecast;
use crate::formats::read::commands::JobOptions;
use crate::policy::Scheduler;

/// The most messages in one turn, so that a flood of them cannot keep slots idle.
const TURN_MESSAGES: usize = 64;

/// How a run ended.
pub struct Ended {
    pub scheduler: Scheduler,
    /// Whether it was stopped before the end of a list that it was to finish.
    pub has_unread_input: bool,
}

pub struct Dispatcher<'a> {
    core: Core,
    config: Config,
    journal: &'a Journal,
    watcher: &'a dyn Watcher,
    output: PathBuf,
    inbox: Inbox,
    actions: Actions<'a>,
    orders: Orders,
    held: HeldReplies,
    list: List,
    /// The journal's time when the run began, and the same moment on a steady clock.
    start: (f64, Instant),
    /// The journal's time in this turn.
    now: f64,
    is_terminated: Arc<AtomicBool>,
}

impl<'a> Dispatcher<'a> {
    /// Takes up the run where the journal left it. It waits until no process of an earlier
    /// dispatcher's jobs is left.
    pub fn new(
        config: Config,
        folder: &Folder,
        journal: &'a Journal,
        inbox: Inbox,
        transport: Option<&'a dyn Transport>,
        watcher: &'a dyn Watcher,
    ) -> Result<Self> {
        let supervisor = setup::start_supervisor(&config, folder, watcher)?;
        let (is_terminated, handle) = (termination_flag()?, inbox.handle());
        on_interrupt(move || handle.send(Message::Interrupt))?;
        let (now, output, orders) =
            (journal.start_clock()?, folder.output(), Orders::new(&config, journal.name()?));
        let saved = recovery::saved(journal, &output, |job| orders.task(job, journal))?;
        let has_reports = !saved.reports.is_empty();
        let mut dispatcher = Self {
            core: Core::new(now, config.core.clone(), config.machines.clone(), saved)?,
            config,
            journal,
            watcher,
            output,
            inbox,
            actions: Actions::new(supervisor, transport),
            orders,
            held: HeldReplies::default(),
            list: List::default(),
            start: (now, Instant::now()),
            now,
            is_terminated,
        };
        dispatcher.empty_outbox()?;
        if has_reports {
            journal.commit()?;
            unrecorded::forget(&dispatcher.output);
        }
        for (_, job) in journal.states()?.into_iter().filter(|it| it.0 == State::Waiting) {
            let job = journal.job(job)?;
            dispatcher.list.unlisted.extend(job.listed.then_some(job.number));
            dispatcher.load(&job)?;
        }
        Ok(dispatcher)
    }

    /// Runs until all is done, or the user stops it. Whichever way it ends, no local job is left.
    pub fn run(mut self) -> Result<Ended> {
        let mut pause = Some(Duration::ZERO);
        loop {
            let messages = self.inbox.wait(&self.actions.supervisor, pause, TURN_MESSAGES)?;
            self.now = self.clock();
            self.tell(Event::Woke { is_cut_off: self.actions.is_cut_off() })?;
            messages.into_iter().try_for_each(|message| self.receive(message))?;
            let redraw = self.finish_turn()?;
            if let Some(fault) = self.core.fault() {
                bail!(
                    "{fault}\nAll that was accepted is safe: mend that, and run the same command again"
                );
            }
            if self.core.is_done() {
                self.core.close();
                self.actions.instruct(Instruction::AllRecorded);
                self.commit_and_act()?;
                let has_unread_input = self.core.has_unread_input();
                return Ok(Ended { scheduler: self.core.into_scheduler(), has_unread_input });
            }
            pause = self.until_next_timer().into_iter().chain(redraw).min();
        }
    }

    fn clock(&self) -> f64 {
        self.start.0 + self.start.1.elapsed().as_secs_f64()
    }

    fn until_next_timer(&self) -> Option<Duration> {
        Duration::try_from_secs_f64((self.core.next_wake()? - self.clock()).max(0.0)).ok()
    }

    fn receive(&mut self, message: Message) -> Result<()> {
        if self.is_terminated.load(Ordering::SeqCst) {
            self.tell(Event::Terminated)?;
        }
        match message {
            Message::Ended(report, stored) => {
                self.tell(Event::Ended(report))?;
                stored.into_iter().for_each(|stored| self.actions.answer(stored, ()));
            }
            Message::Request(request, responder) => self.answer(request, responder)?,
            Message::Heartbeat(heartbeat, responder) => {
                let reply = self.core.hear(&heartbeat)?;
                self.empty_outbox()?;
                self.actions.answer(responder, reply);
            }
            Message::Output(chunk, bytes, responder) => {
                let length = self.store_output(chunk, &bytes)?;
                self.actions.answer(responder, length);
            }
            Message::Listed(rows, responder) => {
                let receipts = rows.iter().map(|row| self.take_row(row)).collect::<Result<_>>()?;
                self.actions.answer(responder, receipts);
            }
            Message::InputClosed => self.close_list()?,
            Message::Drain(cause) => self.tell(Event::Drain(cause))?,
            Message::Interrupt => self.tell(Event::Interrupt)?,
            Message::Note(text) => self.watcher.note(&text),
            Message::Fatal(error) => return Err(error),
        }
        Ok(())
    }

    /// Says how soon the watcher wants another.
    fn finish_turn(&mut self) -> Result<Option<Duration>> {
        self.core.expire(self.now)?;
        // The turn may have been long, and a job's time runs from here.
        self.empty_outbox()?;
        self.now = self.clock();
        self.core.decide(self.now)?;
        self.commit_and_act()?;
        Ok(self.watcher.progress(self.core.counts(), &|| {
            let forecast = self.core.forecast(&[]);
            Forecast { end: forecast.end.map(|end| end - self.now), ..forecast }
        }))
    }

    fn commit_and_act(&mut self) -> Result<()> {
        self.empty_outbox()?;
        for (responder, reply) in self.held.take_ready(|serial| self.core.attempt(serial).is_some())
        {
            self.actions.answer(responder, reply);
        }
        self.journal.commit()?;
        self.actions.carry_out()
    }

    /// Gives the core a job that the journal has waiting.
    fn load(&mut self, job: &JobRecord) -> Result<()> {
        let mut task = self.orders.task(job, self.journal)?;
        task.is_set_aside = self.config.only_listed && self.list.unlisted.contains(&job.number);
        self.tell(Event::Waiting(Box::new(task), self.journal.prerequisites(job)?))
    }

    fn objection(&self, options: &JobOptions) -> Option<Objection> {
        self.core.objection(options.needs().ok()?, options.slots())
    }

    /// Why a job is not to be accepted, if it is not.
    fn refusal(&self, options: &JobOptions) -> Option<String> {
        self.objection(options).filter(|it| !it.may_pass).map(|it| it.to_string())
    }

    fn tell(&mut self, event: Event) -> Result<()> {
        self.core.handle(self.now, event)?;
        self.empty_outbox()
    }

    /// Makes the core's writes, shows its notices, and keeps its effects for after the commit.
    fn empty_outbox(&mut self) -> Result<()> {
        let Outbox { writes, notices, effects } = self.core.take_outbox();
        writes.iter().try_for_each(|write| self.journal.apply(write))?;
        for notice in notices {
            match notice {
                Notice::Note(text) => self.watcher.note(&text),
                Notice::Finished(job) => self.announce(job)?,
            }
        }
        for effect in effects {
            match effect {
                Effect::Start(launch) => {
                    self.clear_output(&launch);
                    let order = self.orders.order(&launch, self.journal, self.watcher)?;
                    self.actions.start(order, launch.place);
                }
                Effect::StopLocal(serial) => self.actions.instruct(Instruction::Stop(serial)),
                Effect::StopRemote(session, attempt) => self.actions.stop_remote(session, attempt),
                Effect::Shutdown => self.actions.instruct(Instruction::Shutdown),
            }
        }
        Ok(())
    }

    fn announce(&mut self, job: Number) -> Result<()> {
        let job = self.journal.job(job)?;
        self.list.unlisted.remove(&job.number);
        self.watcher.finished(&job);
        self.held.hear(job.number, job.progress.state);
        Ok(())
    }
}
