//! What a client may ask of a run, and the answers.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::job::{Number, State};
use super::journal::{Admission, Journal, Pruned, Pruning, Receipt, Rerun};
use super::slot::SlotConfig;
use super::submission::{Changes, Submission};
use super::view::{Forecast, View};
use crate::formats::read::commands::JobOptions;

/// The latest version of these messages.
pub const VERSION: u32 = 3;

#[derive(Debug, Serialize, Deserialize)]
pub enum Request {
    Submit {
        jobs: Vec<Submission>,
        /// Always false: it is here for dispatchers of version 0.1, which require it.
        retry: bool,
    },
    Again(Vec<String>),
    /// The reply waits until the jobs' processes are gone.
    Cancel(Vec<String>),
    Prune(Pruning),
    /// What only the dispatcher knows, with why each of these jobs waits.
    View(Vec<Number>),
    /// Release every job that failed or was rejected again.
    RetryAll,
    Update(Vec<(String, Changes)>),
    Pause(bool),
    /// Make these the local slots.
    Slots(Vec<SlotConfig>),
    /// The reply waits until these jobs have finished, unless too many are waiting so already.
    Wait(Vec<Number>),
    /// The values that the dispatcher's jobs get for these variables.
    Variables(Vec<String>),
    /// When all jobs are expected to end, and each of these.
    Forecast(Vec<Number>),
    /// Start no more jobs, and end once none runs.
    Stop {
        stops_jobs: bool,
    },
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Reply {
    Receipts {
        /// One for each job of the request.
        receipts: Vec<Receipt>,
        /// Whether the dispatcher will start no more jobs.
        is_draining: bool,
        #[serde(default)]
        is_paused: bool,
        /// Whether jobs with deadlines wait among jobs without.
        #[serde(default)]
        mixes_deadlines: bool,
        #[serde(default)]
        warnings: Vec<String>,
    },
    Pruned(Vec<Pruned>),
    View(Box<View>),
    /// How the jobs that were waited for ended.
    Finished(Vec<(Number, State)>),
    Values(Vec<Option<String>>),
    Forecast(Forecast),
    Stopping {
        running: u64,
    },
    Failed(String),
}

impl Request {
    pub fn submit(jobs: Vec<Submission>) -> Self {
        Self::Submit { jobs, retry: false }
    }

    /// The earliest version of these messages that has all that it asks for. A dispatcher that was
    /// started before an upgrade thus serves what it can, and refuses the rest.
    pub fn version(&self) -> u32 {
        let is_newer = |options: &JobOptions| options.newer().is_some();
        let is_placed = |slot: &SlotConfig| slot.host.is_some() || !slot.labels.is_empty();
        match self {
            Self::Submit { jobs, .. } if jobs.iter().any(|it| is_newer(&it.spec.options)) => 3,
            Self::Update(jobs) if jobs.iter().any(|(_, changes)| is_newer(&changes.options)) => 3,
            Self::Slots(slots) if slots.iter().any(is_placed) => 3,
            Self::Submit { jobs, .. } if jobs.iter().all(|job| job.spec.is_basic()) => 1,
            Self::Again(_) | Self::Cancel(_) | Self::Prune(_) | Self::View(_) => 1,
            Self::Forecast(_) | Self::Stop { .. } => 3,
            _ => 2,
        }
    }

    /// Makes the request's changes to the journal.
    pub fn apply(&self, journal: &Journal, now: f64, admission: Admission<'_>) -> Result<Reply> {
        let receipts: Result<_> = match self {
            Self::Submit { jobs, .. } => jobs
                .iter()
                .map(|job| journal.accept(job, now + job.spec.delay, Rerun::None, admission))
                .collect(),
            Self::Again(ids) => ids.iter().map(|id| journal.accept_again(id, now)).collect(),
            Self::RetryAll => journal.retry_all(now),
            Self::Cancel(ids) => ids.iter().map(|id| journal.cancel(id, now)).collect(),
            Self::Update(jobs) => {
                jobs.iter().map(|(id, changes)| journal.update(id, changes, admission)).collect()
            }
            Self::Pause(is_paused) => journal.set_paused(*is_paused).map(|()| Vec::new()),
            Self::Prune(pruning) => return Ok(Reply::Pruned(journal.prune(*pruning, now)?)),
            Self::View(_)
            | Self::Slots(_)
            | Self::Wait(_)
            | Self::Variables(_)
            | Self::Forecast(_)
            | Self::Stop { .. } => {
                return Ok(Reply::Failed("no dispatcher is running".to_owned()));
            }
        };
        let (is_paused, mixes_deadlines) =
            (journal.is_paused()?, journal.mixes_deadlines_with_weights()?);
        Ok(Reply::Receipts {
            receipts: receipts?,
            is_draining: false,
            is_paused,
            mixes_deadlines,
            warnings: Vec::new(),
        })
    }
}

impl Reply {
    pub fn receipts(self) -> Result<Vec<Receipt>> {
        if let Self::Receipts { receipts, .. } = self {
            Ok(receipts)
        } else {
            Err(self.unexpected())
        }
    }

    pub fn pruned(self) -> Result<Vec<Pruned>> {
        if let Self::Pruned(jobs) = self { Ok(jobs) } else { Err(self.unexpected()) }
    }

    pub fn unexpected(self) -> anyhow::Error {
        match self {
            Self::Failed(message) => anyhow::Error::msg(message),
            _ => anyhow::anyhow!("the dispatcher answered another question"),
        }
    }
}
