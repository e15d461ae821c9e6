//! A worker's dealings with one journal: its slots, its lease and its draining.

mod attempts;
mod heartbeats;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use async_nats::jetstream::consumer::PullConsumer;
use futures_util::StreamExt;
use tokio::sync::mpsc::{self, UnboundedReceiver, UnboundedSender};
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep_until};

use super::endpoint::{Answer, Endpoint};
use super::slot::Slot;
use super::upload::Uploader;
use super::{Config, Next, Signals};
use crate::live::job::{Report, Serial};
use crate::live::nats::streams::RETRY_PAUSE;
use crate::live::remote::{Assignment, OpenAttempt};
use crate::live::supervisor::{self, Instruction, Supervisor, host_clock};

/// How long a worker that is told to kill its jobs tries to say that it has.
const FAREWELL: f64 = 3.0;

enum Event {
    Order(Assignment),
    Stop(OpenAttempt),
    /// The supervisor's report, or its death.
    Ended(Result<Report>),
    /// JetStream has the result of this slot.
    Stored(usize, Report),
    /// What came of the heartbeat that was sent at this time.
    Answered(f64, Result<Answer>),
}

#[derive(Clone)]
struct Events(UnboundedSender<Event>);

impl Events {
    fn send(&self, event: Event) {
        // A session that has ended needs no news.
        drop(self.0.send(event));
    }
}

pub struct Session<'a> {
    config: &'a Config,
    endpoint: Arc<Endpoint>,
    tasks: JoinSet<()>,
    supervisor: Supervisor,
    spool: PathBuf,
    uploader: Uploader,
    events: Events,
    inbox: UnboundedReceiver<Event>,
    slots: Vec<Slot>,
    /// How many attempts have a result still to be stored.
    unreported: usize,
    /// When the lease ends, by [`host_clock`].
    lease_end: f64,
    first_serial: Serial,
    beat_interval: Duration,
    next_beat: Instant,
    /// When the last heartbeat to be answered was sent.
    last_answered: f64,
    is_heard: bool,
    is_draining: bool,
    /// Whether the user has been told that a silent dispatcher holds up the drain.
    has_explained_wait: bool,
    /// When to leave whatever remains to be said, once the jobs are being killed.
    quit_at: Option<f64>,
    /// The cause, if this host cannot run jobs.
    fault: Option<String>,
}

impl<'a> Session<'a> {
    pub async fn start(
        config: &'a Config,
        endpoint: &Arc<Endpoint>,
        orders: PullConsumer,
    ) -> Result<Self> {
        let stops = endpoint.subscribe_to_stops().await?;
        let (sender, inbox) = mpsc::unbounded_channel();
        let events = Events(sender);
        let spool = config.spool.join(format!("flowtime-{}", endpoint.session));
        crate::live::folder::private_folder()
            .create(&spool)
            .with_context(|| format!("cannot make {}", spool.display()))?;
        let options = supervisor::Options {
            output: spool.clone(),
            temporary: true,
            grace: config.grace,
            hidden: config.hidden.clone(),
            lock: None,
        };
        let [ends, assignments, stoppings] = [(); 3].map(|()| events.clone());
        let supervisor = Supervisor::start(options, move |heard| ends.send(Event::Ended(heard)))?;
        let mut tasks = JoinSet::new();
        let (uploader, upload) = Uploader::new(Arc::clone(endpoint));
        tasks.spawn(upload);
        let take = move |assignment| assignments.send(Event::Order(assignment));
        tasks.spawn(Arc::clone(endpoint).read_orders(orders, take));
        tasks.spawn(
            Arc::clone(endpoint).read_stops(stops, move |open| stoppings.send(Event::Stop(open))),
        );
        Ok(Self {
            config,
            endpoint: Arc::clone(endpoint),
            tasks,
            supervisor,
            spool,
            uploader,
            events,
            inbox,
            slots: (0..config.slots).map(|_| Slot::default()).collect(),
            unreported: 0,
            lease_end: f64::NEG_INFINITY,
            first_serial: 0,
            beat_interval: RETRY_PAUSE,
            next_beat: Instant::now(),
            last_answered: f64::NEG_INFINITY,
            is_heard: false,
            is_draining: false,
            has_explained_wait: false,
            quit_at: None,
            fault: None,
        })
    }

    /// Works until the session is over. Whichever way it ends, no job is left.
    pub async fn run(mut self, signals: &mut Signals) -> Result<Next> {
        let mut connection = self.endpoint.connection.clone();
        loop {
            let next = tokio::select! {
                Some(event) = self.inbox.recv() => self.receive(event)?,
                Some(()) = signals.interrupts.recv() => self.interrupt()?,
                Some(_) = signals.roll_calls.next() => self.beat(),
                () = connection.changed() => self.beat(),
                Some(_) = self.tasks.join_next() => None,
                () = sleep_until(self.next_beat) => self.beat(),
            };
            match (next, &self.fault) {
                (None, _) => {}
                (Some(_), Some(fault)) => bail!("{fault}"),
                (Some(next), None) => return Ok(next),
            }
        }
    }

    fn receive(&mut self, event: Event) -> Result<Option<Next>> {
        match event {
            Event::Order(Assignment { slot, order }) => {
                if let Some(free) = self.slots.get_mut(slot as usize) {
                    free.receive(order);
                    self.launch(slot as usize)?;
                }
            }
            Event::Stop(open) => self.stop(open)?,
            Event::Ended(report) => self.end(report?)?,
            Event::Stored(slot, report) => {
                self.heed_fault(&report);
                self.slots[slot].note_stored(report, host_clock());
                self.unreported -= 1;
                if self.is_draining && self.unreported == 0 {
                    self.next_beat = Instant::now() + Duration::from_millis(20);
                }
            }
            Event::Answered(sent, answer) => return self.hear(sent, answer?),
        }
        Ok(None)
    }

    fn drain(&mut self) {
        self.is_draining = true;
        self.next_beat = Instant::now();
    }

    fn interrupt(&mut self) -> Result<Option<Next>> {
        if !self.is_draining {
            (self.config.note)("draining: press Ctrl-C again to kill the jobs");
            self.supervisor.instruct(&Instruction::Shutdown)?;
            self.drain();
        } else if self.quit_at.is_none() {
            (self.config.note)("killing the running jobs");
            self.quit_at = Some(host_clock() + self.config.grace + FAREWELL);
            let mut running = self.slots.iter().filter_map(|slot| slot.running.as_ref());
            running.try_for_each(|(serial, _)| {
                self.supervisor.instruct(&Instruction::Stop(*serial))
            })?;
        } else {
            return Ok(Some(Next::Exit));
        }
        Ok(None)
    }
}
