//! Workers over NATS. Each test starts its own `nats-server` on loopback.
#![cfg(all(feature = "cli", target_os = "linux"))]

#[path = "../common/mod.rs"]
mod common;
mod credentials;
mod failures;
mod messages;
mod server;
#[path = "../live/support.rs"]
mod support;
mod workers;
