//! Non-preemptive scheduling that keeps the worst weighted flow time small.
//!
//! Jobs of different weights arrive over time at machines of different speeds. A job's *weighted
//! flow time* is its weight times the time from its release to its end, and the aim is to keep the
//! largest of these small, if need be by rejecting a stated share of the load.
//!
//! ```
//! use flowtime::model::{Job, Pool, Workload};
//! use flowtime::policy::{PolicyKind, Scheduler, Settings};
//! use flowtime::simulate::{Summary, simulate};
//!
//! let workload = Workload::new(vec![Job::new(0.0, 8.0, 1.0)?, Job::new(1.0, 2.0, 10.0)?])?;
//! let pool: Pool = "1x2,1x1".parse()?;
//! let mut scheduler = Scheduler::new(&Settings::new(PolicyKind::Fifo))?;
//! let schedule = simulate(&workload, &pool, &mut scheduler)?;
//! assert_eq!(Summary::new(&workload, &pool, &schedule).max_weighted_flow, 20.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! To put a policy in front of your own workers, drive a [`policy::Scheduler`] from your own clock.

pub mod bound;
#[cfg(feature = "cli")]
pub mod cli;
pub mod driver;
#[cfg(feature = "formats")]
pub mod formats;
#[cfg(feature = "cli")]
mod gateway;
#[cfg(feature = "generate")]
pub mod generate;
#[cfg(feature = "cli")]
mod live;
#[cfg(feature = "cli")]
mod metrics;
pub mod model;
pub mod policy;
#[cfg(feature = "report")]
pub mod report;
pub mod simulate;
#[cfg(feature = "study")]
pub mod study;
pub mod verify;
#[cfg(feature = "formats")]
mod wording;
