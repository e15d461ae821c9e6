//! What earlier releases promised: the API, the flags, the output's fields and a state folder.
//!
//! A failure here is a break for somebody's program. Mend the product, never the test.
#![cfg(feature = "cli")]

#[path = "../common/mod.rs"]
mod common;

mod api;
mod command;
mod second;
