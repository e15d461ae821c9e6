//! What the dispatcher's core has the journal store. The schema says what each field means.

use super::job::{Number, Serial, State};
use crate::model::Amount;

/// One change to the journal. Each replaces what was there, so the journal needs no rules.
#[derive(Debug, Clone)]
pub enum Write {
    Job(Number, Box<Progress>),
    /// The ledger has counted a job, at this size.
    Charge(Number, f64),
    Attempt(Box<AttemptRecord>),
    Machine(Box<MachineRecord>),
    /// The attempt with this serial showed a job to have this size.
    Sample {
        job: Number,
        position: u32,
        serial: Serial,
        size: f64,
    },
    Ledger(Box<Totals>),
    /// The longest lease that a worker may hold.
    Lease(f64),
}

/// How far a job has come: the part of its row that the dispatcher writes.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Progress {
    pub state: State,
    pub reason: Option<String>,
    pub release: f64,
    pub ended: Option<f64>,
    pub estimate: Option<f64>,
    pub learned: bool,
    /// The work that the ledger counted for it, once it has.
    pub charged: Option<f64>,
    pub attempt: Option<u32>,
    pub attempts: u32,
    pub losses: u32,
    pub failures: u32,
    pub restarts: u32,
    pub not_before: Option<f64>,
}

impl Progress {
    /// When it may next start.
    pub fn due(&self) -> f64 {
        self.not_before.unwrap_or(self.release)
    }
}

/// A row of `attempts`.
#[derive(Debug, Clone, Default)]
pub struct AttemptRecord {
    pub job: Number,
    pub attempt: u32,
    pub serial: Serial,
    pub machine: i64,
    /// A worker's session, and which of its slots.
    pub remote: Option<(String, u32)>,
    pub started: f64,
    pub ended: Option<f64>,
    pub seconds: Option<f64>,
    pub result: Option<String>,
    pub exit_code: Option<i32>,
    pub abandoned: Option<f64>,
    /// The row of each further slot of a wide job, and on a worker which of its slots that is.
    pub others: Vec<(i64, u32)>,
}

/// A row of `machines`.
#[derive(Debug, Clone)]
pub struct MachineRecord {
    pub number: i64,
    pub host: String,
    pub speed: f64,
    pub position: u32,
    pub name: String,
}

/// The size that one job of a kind turned out to have: a row of `lessons`.
#[derive(Debug, Clone)]
pub struct Sample {
    pub kind: String,
    pub position: u32,
    pub given: Option<f64>,
    pub size: f64,
}

/// The budget ledger.
#[derive(Debug, Clone, Copy, Default)]
pub struct Totals {
    pub arrived: Amount,
    pub rejected: Amount,
    pub work_done: f64,
    pub work_abandoned: f64,
}

/// The nearest size that the model takes. Only an absurd speed makes one that it does not.
pub fn valid_size(size: f64) -> f64 {
    if size > 0.0 { size.clamp(1e-30, 1e30) } else { 0.0 }
}
