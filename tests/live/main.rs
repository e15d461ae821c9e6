//! Real commands on local slots: `run`, `submit`, `status`, `logs`, `cancel` and `prune`.
#![cfg(all(feature = "cli", target_os = "linux"))]

#[path = "../common/mod.rs"]
mod common;
mod control;
mod journal;
mod policies;
mod processes;
mod resume;
mod running;
mod support;
