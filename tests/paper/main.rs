//! The paper's algorithms: its claims, our readings of it, and what it leaves out.
#![cfg(feature = "cli")]

#[path = "../common/mod.rs"]
mod common;

mod claims;
mod command;
mod counterexamples;
mod disturbances;
mod exact;
mod extremes;
mod readings;
mod support;
