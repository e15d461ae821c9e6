//! Generated workloads have the shape, the load and the optimum that they claim.
#![cfg(feature = "cli")]

#[path = "../common/mod.rs"]
mod common;

mod command;
mod known_optimum;
mod random;
