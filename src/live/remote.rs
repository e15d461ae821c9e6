//! What a dispatcher and its workers tell each other, whatever carries it.
//!
//! Any message may be lost, late or repeated. Each [`Heartbeat`] and its [`HeartbeatReply`] state in full
//! what the two sides believe, so whatever went missing is sent again.

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};

use super::job::{Order, RunOptions, Serial, Stream};
use crate::model::{Labels, Machine};

/// Rises when orders gain something that an older worker would ignore, and so run a job wrongly.
/// Revision 1 has [`RunOptions`], and 2 has jobs on several slots.
pub const REVISION: u32 = 2;
/// The most slots on one worker.
pub const MAX_SLOTS: usize = 4096;
/// How many seconds an order or a result may go unnoticed before it is sent again.
pub const RESEND_AFTER: f64 = 2.0;

/// What an order asks for that a worker of the first release would ignore, in words that follow
/// "cannot". The limit on output is not among these, since the dispatcher enforces it too.
pub fn beyond_first_release(options: &RunOptions) -> Option<&'static str> {
    // A new option does not compile until it has been considered here.
    let RunOptions { shell, environment, waits_for_background, output_limit: _ } = options;
    let needs = [
        (shell.is_some(), "choose a job's shell"),
        (environment.is_some(), "give a job its own environment"),
        (*waits_for_background, "wait for a job's background processes"),
    ];
    needs.into_iter().find_map(|(is_asked_for, need)| is_asked_for.then_some(need))
}

/// A worker's request to join, or to stay.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Heartbeat {
    /// Names this worker until it ends or meets another journal.
    pub session: String,
    pub name: String,
    pub speed: f64,
    /// For each slot, the serial of the last order that it got, or zero.
    pub seen: Vec<Serial>,
    pub draining: bool,
    /// The worker's [`REVISION`]. The first release sends none.
    #[serde(default)]
    pub revision: u32,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub labels: Vec<String>,
}

impl Heartbeat {
    pub fn check(&self) -> Result<()> {
        ensure!(is_plain_name(&self.session), "the session's name is not valid");
        check_worker_name(&self.name)?;
        ensure!((1..=MAX_SLOTS).contains(&self.seen.len()), "a worker has 1 to {MAX_SLOTS} slots");
        self.machine(0).map(drop)
    }

    /// One of its slots, as the policy is to know it. Those of a worker that cannot run a job on
    /// several are each on a host of their own, so that no such job is given them.
    pub fn machine(&self, slot: u32) -> Result<Machine> {
        let host = format!("{} {}", self.session, if self.revision < 2 { slot } else { 0 });
        Ok(Machine::new(self.speed)?.on_host(&host).with_labels(Labels::of(&self.labels)?))
    }
}

pub fn check_worker_name(name: &str) -> Result<()> {
    ensure!((1..=255).contains(&name.len()), "a worker's name has 1 to 255 bytes");
    Ok(())
}

/// Whether a name is safe in a subject, and in the name of a stream.
pub fn is_plain_name(name: &str) -> bool {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'-' || byte == b'_';
    (1..=64).contains(&name.len()) && name.bytes().all(is_plain)
}

/// The answer to a [`Heartbeat`].
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum HeartbeatReply {
    Member {
        /// For how many seconds after it sent the heartbeat the worker may run jobs.
        lease: f64,
        /// Orders with a smaller serial are from before the worker was last lost, and are void.
        #[serde(rename = "floor")]
        first_serial: Serial,
        /// The attempts of which the dispatcher has no result.
        open: Vec<OpenAttempt>,
    },
    /// The worker has drained, and will get no more orders.
    Released,
    Refused(String),
}

/// An attempt on a worker.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct OpenAttempt {
    pub serial: Serial,
    pub slot: u32,
    /// Whether it is to be stopped.
    pub stop: bool,
}

/// An order, and the slot of a worker that it is for.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Assignment {
    pub slot: u32,
    pub order: Order,
}

/// Where some bytes of an attempt's output belong. The answer is the length of the dispatcher's
/// copy, or nothing if it has given up on the attempt.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Chunk {
    pub serial: Serial,
    pub stream: Stream,
    pub offset: u64,
}

/// The dispatcher's way to its workers. Neither call blocks, and neither is sure to arrive.
pub trait Transport {
    fn assign(&self, session: &str, assignment: Assignment);
    fn stop(&self, session: &str, attempt: OpenAttempt);
    /// Whether the dispatcher's own end of the way is open.
    fn is_connected(&self) -> bool;
}
