//! The policies, and the [`Scheduler`] through which a driver talks to one.
//!
//! A policy is a state machine with no clock, I/O or threads. A *driver* (the simulator, the live
//! dispatcher, your own service) tells a [`Scheduler`] what happened, asks it to decide, and
//! carries out the decisions. A machine is free when the driver says so, never because its job
//! should have ended by now: sizes are estimates.
//!
//! To try a policy of your own, implement [`Policy`] and pass it to [`Scheduler::with_policy`].

mod adaptive;
mod aim;
mod baselines;
mod build;
mod epsilon;
mod error;
mod first_fit;
mod guarded;
mod idle;
pub(crate) mod keys;
mod kind;
mod ledger;
mod placement;
mod protocol;
mod runs;
mod scheduler;
mod settings;
mod sizes;
pub mod windowed;

pub use aim::Aim;
pub use error::PolicyError;
pub use guarded::Guard;
pub use kind::PolicyKind;
pub use ledger::Ledger;
pub use protocol::{Decision, Decisions, Event, Hold, Policy, Restart, Wait};
pub use scheduler::Scheduler;
pub use settings::{Setting, Settings};
