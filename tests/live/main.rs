//! Real commands on local slots: `run`, and the commands that work on its state folder.
#![cfg(all(feature = "cli", target_os = "linux"))]

mod broken_slots;
#[path = "../common/mod.rs"]
mod common;
mod control;
mod crashes;
mod dependencies;
mod detach;
mod each;
mod exit_status;
mod failures;
mod journal;
mod lost_work;
mod placement;
mod policies;
mod processes;
mod restarts;
mod resume;
mod running;
mod settings;
mod steering;
mod support;
mod watching;
mod wrong_command;
