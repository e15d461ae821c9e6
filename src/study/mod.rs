//! Questions about a log of jobs: how one policy does, which does best, how good any could be, and
//! how many machines each needs.
//!
//! Each answer is data, which the `report` module renders as text, JSON or HTML.
//!
//! ```
//! use flowtime::formats::Log;
//! use flowtime::model::{Job, Workload};
//! use flowtime::policy::PolicyKind;
//! use flowtime::study::{self, NO_PROGRESS, Plan};
//!
//! let jobs = Workload::new([Job::new(0.0, 9.0, 1.0)?, Job::new(0.0, 1.0, 100.0)?])?;
//! let mut plan = Plan::default();
//! plan.pools = vec!["1x1".parse()?];
//! plan.policies = vec![PolicyKind::Fifo, PolicyKind::Priority];
//! let comparison = study::compare(Log::from(jobs), &plan, NO_PROGRESS)?;
//! let best = comparison.rows(0).next().expect("a pool has a row");
//! assert_eq!((best.policy(), best.summary().max_weighted_flow), ("priority", 100.0));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// Much of each result is there for `report` to read.
#![cfg_attr(not(feature = "report"), allow(dead_code, unused_imports))]

mod batch;
mod bounds;
mod by_pool;
mod capacity;
pub(crate) mod caveats;
mod comparison;
mod contender;
mod deadlines;
mod error;
mod figures;
mod plan;
mod progress;
mod ranking;
mod rejections;
mod run;
mod verdict;

#[cfg(feature = "cli")]
pub(crate) use bounds::EXACT_TIME_LIMIT;
pub use bounds::{Bounds, bound};
pub use by_pool::{ByPool, by_pool};
pub use capacity::{Capacity, CapacityPlan, Offer, capacity};
pub(crate) use capacity::{Need, Replay, Trial, WhatIf};
pub use comparison::{Comparison, compare};
pub use contender::Contender;
pub(crate) use contender::{Knowledge, Listing};
pub(crate) use deadlines::{BestSpeeds, DeadlinesMet, Impossible, ON_TIME, Tally, tier_of};
pub use error::StudyError;
pub(crate) use figures::Figures;
pub use plan::Plan;
pub use progress::{NO_PROGRESS, Progress};
pub use ranking::Row;
pub(crate) use ranking::{Bound, Group, Ranking, TIE};
pub(crate) use rejections::rejected_shares;
pub use run::{Run, simulate};
pub use verdict::{Verdict, verify};
