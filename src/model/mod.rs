//! Jobs, machines, budgets and schedules, as plain validated types.
//!
//! Times and sizes are in seconds by convention; any one unit will do.

mod budget;
mod error;
mod ids;
mod job;
pub(crate) mod ordered;
mod pool;
mod schedule;
mod workload;

pub use budget::{Amount, Budget};
pub use error::ModelError;
pub use job::{Job, JobId};
pub use pool::{MachineId, Pool};
pub use schedule::{Outcome, Reason, Schedule, Status};
pub use workload::{Workload, WorkloadBuilder};
