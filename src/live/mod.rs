//! Running real commands.
//!
//! The rules are in the [`core`], which does no I/O. The [`dispatcher`] drives it from the real clock,
//! and writes each step to the [`journal`]
//! before it acts on it, so a crash at any moment loses no accepted job. Processes belong to a
//! [`supervisor`], which outlives its runner just long enough to end them. Other commands reach the
//! dispatcher through [`control`], and other hosts through [`nats`].

pub mod control;
pub mod core;
pub mod dispatcher;
pub mod folder;
pub mod history;
pub mod job;
pub mod journal;
mod lines;
pub mod metrics;
pub mod nats;
pub mod record;
pub mod relaunch;
pub mod remote;
pub mod request;
pub mod shell;
mod signals;
#[cfg(test)]
mod simulation;
pub mod slot;
pub mod submission;
pub mod supervisor;
pub mod view;

use signals::on_interrupt;

/// Sixteen hex digits that no other process will choose. It is a name, not a secret.
fn unique_name() -> String {
    format!("{:016x}", unique_number())
}

fn unique_number() -> u64 {
    use std::hash::{BuildHasher, RandomState};
    RandomState::new().hash_one((std::process::id(), std::time::SystemTime::now()))
}
