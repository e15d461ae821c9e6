//! The baselines against naive references, and the bounds against brute force.
#![cfg(feature = "cli")]

mod baselines;
mod brute_force;
mod command;
#[path = "../common/mod.rs"]
mod common;
mod large;
mod naive;
mod optimum;
