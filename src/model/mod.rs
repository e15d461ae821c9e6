//! Jobs, machines, budgets and schedules, as plain validated types.
//!
//! Times and sizes are in seconds by convention; any one unit will do.

mod budget;
mod error;
mod ids;
mod job;
mod kind;
mod labels;
mod machine;
pub(crate) mod ordered;
mod pool;
mod schedule;
mod workload;

pub use budget::{Amount, Budget, parse_share};
pub use error::ModelError;
pub use job::{Job, JobId};
pub use kind::Kind;
pub use labels::Labels;
pub use machine::{Machine, MachineId};
pub use pool::Pool;
pub use schedule::{AbandonedRun, Outcome, Reason, Schedule, Status};
pub use workload::{Workload, WorkloadBuilder};
