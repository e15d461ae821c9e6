//! `flowtime serve`, between clients and servers on loopback that each test plays by hand.

#![cfg(feature = "cli")]

mod backends;
#[path = "../common/mod.rs"]
mod common;
mod limits;
mod mock;
mod models;
mod operating;
mod passing;
mod programs;
mod queueing;
mod support;
mod wire;
