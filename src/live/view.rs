//! What only a running dispatcher knows, for `status` and for metrics.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::job::{Number, State};
use super::record::MachineRecord;
use crate::model::Amount;

#[derive(Debug, Serialize, Deserialize)]
pub struct View {
    pub pid: u32,
    pub policy: String,
    pub is_draining: bool,
    /// How many jobs are released and wait.
    pub queue_length: usize,
    /// How many jobs have ended in each way under this dispatcher.
    pub finished: BTreeMap<State, u64>,
    pub max_weighted_flow: f64,
    pub max_weighted_wait: f64,
    #[serde(with = "AmountFields")]
    pub budget_left: Amount,
    #[serde(with = "AmountFields")]
    pub rejected_share: Amount,
    pub machines: Vec<MachineView>,
    pub workers: Vec<WorkerView>,
    pub workers_lost: u64,
    /// Why the jobs that were asked about wait, for those that are released.
    pub waits: BTreeMap<Number, String>,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Amount")]
struct AmountFields {
    weight: f64,
    work: f64,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct MachineView {
    pub machine: u32,
    /// Its row in the journal.
    pub row: i64,
    pub name: String,
    pub speed: f64,
    pub is_remote: bool,
    #[serde(default)]
    pub host: Option<String>,
    #[serde(default)]
    pub labels: Vec<String>,
    pub job: Option<Number>,
    /// Why it is idle although jobs wait, or is out of use.
    pub held: Option<String>,
}

impl MachineView {
    /// A slot that no dispatcher has.
    pub fn at_rest(record: &MachineRecord, machine: u32) -> Self {
        Self {
            machine,
            row: record.number,
            name: record.name.clone(),
            speed: record.speed,
            is_remote: !record.host.is_empty(),
            host: None,
            labels: Vec::new(),
            job: None,
            held: None,
        }
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct WorkerView {
    pub name: String,
    pub speed: f64,
    pub slots: usize,
    pub draining: bool,
}

/// What is expected of the unfinished jobs, in the journal's time.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Forecast {
    /// When the last of them ends.
    pub end: Option<f64>,
    /// Whether there is no forecast because too few sizes are known.
    pub lacks_samples: bool,
    /// How many of them will have missed their deadlines.
    pub likely_late: usize,
    /// For those that were asked about: the end, and whether it is late.
    pub jobs: BTreeMap<Number, (f64, bool)>,
}
