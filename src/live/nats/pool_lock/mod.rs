//! The rule that a pool has one dispatcher at a time.
//!
//! The holder keeps a *claim* in the orders' stream, and replaces it every second. JetStream takes
//! a claim only if it names the one before, so of two rivals one fails. A claim is good for a
//! [`TERM`] from when it was sent, and another dispatcher replaces it only after seeing it stand
//! for longer than that. So two never hold the pool at once, whichever is stopped or cut off, and
//! no two clocks need to agree on the time.
//!
//! A *probe* asks for any dispatcher that is connected. It keeps the pool for one that is only
//! paused, and it finds those of the first release, which make no claim.

mod holder;

use std::time::Duration;

use anyhow::Result;
use async_nats::Request;
use tokio::sync::{Mutex, watch};
use tokio::time::sleep;

pub use self::holder::Holder;
use super::connection::{Connection, NoReply};
use super::streams::{Failure, RETRY_PAUSE, Streams};
use super::wire::{PROBE, PoolName, Received, encode};
use crate::live::supervisor::host_clock;

/// For how many seconds a claim is good.
const TERM: f64 = 5.0;
/// How long a claim must stand before it is replaced: a term, with room for a slow clock.
const LAPSE: Duration = Duration::from_millis(5500);
const RENEWAL_INTERVAL: Duration = Duration::from_secs(1);
const PROBE_TIMEOUT: Duration = Duration::from_secs(1);
/// A dispatcher of the first release that answers this many probes in a row is not about to leave.
const RIVAL_ANSWERS: u32 = 4;

/// The error that another dispatcher has the pool.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Taken(String);

enum Probe {
    /// A dispatcher of the first release does not say who it is.
    Answered(Option<Holder>),
    /// A dispatcher is connected, and does not answer.
    Silent,
    /// None is connected, or there is no telling.
    Nobody,
}

pub struct PoolLock {
    connection: Connection,
    streams: Streams,
    pool: PoolName,
    /// The name of the journal.
    run: String,
    pub holder: Holder,
    /// The sequence number of the claim to replace, or zero. Locked while that is being done.
    last_claim: Mutex<u64>,
    tenure: watch::Sender<Tenure>,
}

#[derive(Default)]
struct Tenure {
    /// When the last claim lapses, by [`host_clock`].
    until: f64,
    /// Whether a dispatcher of the first release answered the last probe.
    is_contested: bool,
}

impl Tenure {
    fn is_held(&self) -> bool {
        !self.is_contested && host_clock() < self.until
    }
}

impl PoolLock {
    pub fn new(
        connection: Connection,
        streams: Streams,
        pool: PoolName,
        run: String,
        holder: Holder,
    ) -> Self {
        let (last_claim, tenure) = (Mutex::new(0), watch::Sender::default());
        Self { connection, streams, pool, run, holder, last_claim, tenure }
    }

    pub fn is_held(&self) -> bool {
        self.tenure.borrow().is_held()
    }

    pub async fn until_held(&self) {
        drop(self.tenure.subscribe().wait_for(Tenure::is_held).await);
    }

    /// Takes the pool, or takes it back. The error is [`Taken`] if another dispatcher has it.
    pub async fn acquire(&self, note: &(dyn Fn(&str) + Sync)) -> Result<()> {
        self.streams.create_missing().await?;
        let mut lapsed = None;
        loop {
            let last = self.streams.last_order(&self.pool.claims()).await?;
            let sequence = last.as_ref().map_or(0, |(sequence, _)| *sequence);
            let claim = last.and_then(|(_, payload)| Received::open(&payload).ok());
            let holder = claim.as_ref().and_then(|claim| claim.body::<Holder>().ok());
            let is_own = holder.as_ref().is_some_and(|it| it.id == self.holder.id);
            // This dispatcher has the lock on that folder, so the claim's maker is dead.
            let is_inherited = claim.is_some_and(|claim| claim.run == self.run)
                && holder.as_ref().is_some_and(|it| it.has_folder_of(&self.holder));
            if !is_own {
                self.check_unused(holder.as_ref(), is_inherited).await?;
            }
            if sequence > 0 && !is_inherited && lapsed != Some(sequence) {
                if lapsed.replace(sequence).is_some() {
                    return Err(self.taken(holder.as_ref(), "").into());
                }
                note(&format!(
                    "the last dispatcher of pool {} did not let go of it; waiting {} s in case it \
                     is still there",
                    self.pool,
                    LAPSE.as_secs_f64()
                ));
                sleep(LAPSE).await;
                continue;
            }
            *self.last_claim.lock().await = sequence;
            match self.claim().await {
                Err(error) if error.is_conflict() => sleep(RETRY_PAUSE).await,
                claimed => return Ok(claimed?),
            }
        }
    }

    /// Only the server's word that nobody listens shows that there is no dispatcher. But the server
    /// may keep the connection of one that is known to be dead for some minutes.
    async fn check_unused(&self, claimant: Option<&Holder>, is_dead: bool) -> Result<(), Taken> {
        let mut probe = self.probe().await;
        if matches!(probe, Probe::Silent) && !is_dead {
            // The first may have shown the server that a connection was dead.
            probe = self.probe().await;
        }
        match probe {
            Probe::Answered(holder) => Err(self.taken(holder.as_ref(), "")),
            Probe::Silent if !is_dead => Err(self.taken(
                claimant,
                ". It does not answer, so it is stopped or cut off: end it, or wait some minutes \
                 until the server drops it",
            )),
            Probe::Silent | Probe::Nobody => Ok(()),
        }
    }

    fn taken(&self, holder: Option<&Holder>, detail: &str) -> Taken {
        let who = holder.map(|holder| format!(" ({holder})")).unwrap_or_default();
        Taken(format!("the pool {} has a dispatcher already{who}{detail}", self.pool))
    }

    async fn ask(&self, subject: String) -> Result<async_nats::Message, NoReply> {
        let request = Request::new().payload(encode(&self.run, &()).into());
        self.connection.request(subject, request, PROBE_TIMEOUT).await
    }

    async fn probe(&self) -> Probe {
        match self.ask(self.pool.subject(PROBE)).await {
            Ok(answer) => {
                Probe::Answered(Received::open(&answer.payload).and_then(|it| it.body()).ok())
            }
            Err(NoReply::Nobody) => Probe::Nobody,
            // Silence means nothing if a subject that no one uses is silent too, as when a monitor
            // subscribes to all of them. The claim alone then decides.
            Err(_) => match self.ask(self.pool.stops(&self.holder.id)).await {
                Err(NoReply::Nobody) => Probe::Silent,
                _ => Probe::Nobody,
            },
        }
    }

    async fn claim(&self) -> Result<(), Failure> {
        let mut last = self.last_claim.lock().await;
        let (sent, payload) = (host_clock(), encode(&self.run, &self.holder));
        let sequence = self.streams.store_after(self.pool.claims(), *last, payload).await?;
        self.tenure.send_modify(|tenure| tenure.until = sent + TERM);
        match std::mem::replace(&mut *last, sequence) {
            0 => {}
            replaced => self.streams.delete_order(replaced).await,
        }
        Ok(())
    }

    /// Keeps the pool, and returns only once another dispatcher has it.
    pub async fn keep(&self, complain: &(dyn Fn(&str) + Sync)) -> Taken {
        tokio::select! {
            taken = self.renew(complain) => taken,
            taken = self.watch_for_first_release() => taken,
        }
    }

    async fn renew(&self, complain: &(dyn Fn(&str) + Sync)) -> Taken {
        let mut pause = RENEWAL_INTERVAL;
        loop {
            sleep(std::mem::replace(&mut pause, RETRY_PAUSE)).await;
            if !self.connection.is_up() {
                continue;
            }
            let renewed = match self.claim().await {
                Ok(()) => Ok(()),
                Err(_) => self.acquire(complain).await,
            };
            match renewed.map_err(anyhow::Error::downcast) {
                Ok(()) => pause = RENEWAL_INTERVAL,
                Err(Ok(taken)) => return taken,
                Err(Err(_)) if self.is_held() || !self.connection.is_up() => {}
                Err(Err(error)) => complain(&format!("no orders go out for now: {error}")),
            }
        }
    }

    /// Such a dispatcher takes the pool from one that is paused, and never gives it up.
    async fn watch_for_first_release(&self) -> Taken {
        let mut answers = 0;
        while answers < RIVAL_ANSWERS {
            sleep(if answers == 0 { RENEWAL_INTERVAL } else { RETRY_PAUSE }).await;
            let is_contested = matches!(self.probe().await, Probe::Answered(None));
            self.tenure.send_modify(|tenure| tenure.is_contested = is_contested);
            answers = if is_contested { answers + 1 } else { 0 };
        }
        self.taken(None, ", of an older release")
    }

    /// Lets go of the pool for good, which spares the next dispatcher the wait.
    pub async fn release(&self) {
        let last = self.last_claim.lock().await;
        self.tenure.send_modify(|tenure| tenure.until = 0.0);
        if *last > 0 {
            self.streams.delete_order(*last).await;
        }
        // It stays locked, so that no claim follows.
        std::mem::forget(last);
    }
}
