//! A worker: it runs what a dispatcher orders, through a supervisor, as the dispatcher itself does.
//!
//! It serves one journal at a time, in a *session* with a name of its own. Orders are addressed to
//! the session, so a worker that restarts never sees those of its former life.

mod endpoint;
mod session;
mod slot;
mod spool;
mod upload;
mod window;

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use async_nats::Subscriber;
use tokio::sync::mpsc::{self, UnboundedReceiver};

use self::endpoint::Endpoint;
use self::session::Session;
use super::connection::Connection;
use super::output_route::OutputRoute;
use super::wire::ROLL_CALL;
use super::{Access, PoolName};
use crate::live::slot::SlotConfig;

pub struct Config {
    pub pool: PoolName,
    pub slots: usize,
    /// What every slot adds to its jobs. Its name is the worker's.
    pub slot: SlotConfig,
    /// Where to run every job, in place of the folder that it was submitted from.
    pub directory: Option<String>,
    /// Where to hold output on its way to the dispatcher.
    pub spool: PathBuf,
    /// Seconds from SIGTERM to SIGKILL.
    pub grace: f64,
    /// Environment variables that jobs must not see.
    pub hidden: Vec<OsString>,
    pub note: fn(&str),
}

/// Works for the pool's dispatchers, one after another, until it is interrupted and has drained.
pub fn work(access: &Access, config: &Config) -> Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    runtime.block_on(async {
        let connection = Connection::open(access, Arc::new(config.note)).await?;
        access.warning(&connection.client.server_info()).inspect(|warning| (config.note)(warning));
        tokio::select! {
            // This goes first, so that no order from such a server starts.
            biased;
            error = connection.clone().until_unsafe() => Err(error),
            worked = serve(access, &connection, config) => worked,
        }
    })
}

#[derive(Debug, PartialEq, Eq)]
enum Next {
    Rejoin,
    Exit,
}

/// What a worker listens for, in a session and between two.
struct Signals {
    interrupts: UnboundedReceiver<()>,
    roll_calls: Subscriber,
}

async fn serve(access: &Access, connection: &Connection, config: &Config) -> Result<()> {
    let Config { pool, note, .. } = config;
    let (interrupted, interrupts) = mpsc::unbounded_channel();
    crate::live::on_interrupt(move || interrupted.send(()).unwrap_or(()))?;
    let roll_calls = connection.client.subscribe(pool.subject(ROLL_CALL)).await?;
    let mut signals = Signals { interrupts, roll_calls };
    let output = OutputRoute::new(access, connection);
    note(&format!("waiting for the dispatcher of pool {pool} on {}", access.shown()));
    loop {
        let found = Endpoint::find_dispatcher(connection, &output, config, &mut signals.roll_calls);
        let (endpoint, orders) = tokio::select! {
            found = found => found?,
            _ = signals.interrupts.recv() => return Ok(()),
        };
        let next = Session::start(config, &endpoint, orders).await?.run(&mut signals).await;
        endpoint.retire().await;
        match next? {
            Next::Rejoin => note("the pool has a new run; leaving the last one"),
            Next::Exit => return Ok(()),
        }
    }
}
