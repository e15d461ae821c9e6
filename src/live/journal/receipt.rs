//! What came of a request about one job.

use serde::{Deserialize, Serialize};

use super::records::JobRecord;
use crate::live::job::{Number, State};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Receipt {
    /// The job was changed as asked.
    Done {
        number: Number,
        id: String,
    },
    /// A waiting job has new options.
    Amended {
        number: Number,
        added_weight: f64,
    },
    /// There was nothing to do, as the job is in this state already.
    Unchanged {
        /// A pruned job has neither a number nor an id.
        #[serde(default)]
        number: Option<Number>,
        id: Option<String>,
        state: State,
        /// The job's folder, if it has now been offered from another.
        elsewhere: Option<String>,
    },
    Refused(String),
}

impl Receipt {
    pub(super) fn done(job: JobRecord) -> Self {
        Self::Done { number: job.number, id: job.id }
    }

    pub(super) fn unchanged(job: JobRecord, elsewhere: Option<String>) -> Self {
        Self::Unchanged {
            number: Some(job.number),
            id: Some(job.id),
            state: job.progress.state,
            elsewhere,
        }
    }

    pub(super) fn unknown(id: &str) -> Self {
        Self::Refused(format!("there is no job {id:?}"))
    }

    /// The job, unless it is unknown or pruned.
    pub fn number(&self) -> Option<Number> {
        match *self {
            Self::Done { number, .. } | Self::Amended { number, .. } => Some(number),
            Self::Unchanged { number, .. } => number,
            Self::Refused(_) => None,
        }
    }
}
