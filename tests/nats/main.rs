//! Workers over NATS. Each test starts its own `nats-server` on loopback.
#![cfg(all(feature = "cli", target_os = "linux"))]

mod chance;
#[path = "../common/mod.rs"]
mod common;
mod credentials;
mod failures;
mod messages;
mod network;
mod options;
mod placement;
mod pool_lock;
mod relay;
mod releases;
mod server;
mod setups;
#[path = "../live/support.rs"]
mod support;
mod workers;
