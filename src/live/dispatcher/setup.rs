//! What a dispatcher needs before it can begin.

use std::ffi::OsString;
use std::fs::File;
use std::time::Duration;

use anyhow::{Context, Result};

use crate::live::core::{self, Counts};
use crate::live::folder::{Folder, Lock};
use crate::live::job::RunOptions;
use crate::live::journal::{JobRecord, Journal, Receipt, Rerun};
use crate::live::slot::SlotConfig;
use crate::live::supervisor::{self, Supervisor};
use crate::live::view::Forecast;

/// How long a dispatcher that has just been killed may still hold its lock.
const DYING: Duration = Duration::from_millis(300);

pub struct Config {
    pub core: core::Config,
    /// The local slots, fastest first.
    pub machines: Vec<SlotConfig>,
    /// For jobs that have none of their own.
    pub timeout: Option<f64>,
    pub defaults: RunOptions,
    /// Seconds from SIGTERM to SIGKILL.
    pub grace: f64,
    pub rerun: Rerun,
    /// Whether the waiting jobs of earlier lists are left waiting, unless this list has them.
    pub only_listed: bool,
    /// Environment variables that jobs must not see.
    pub hidden: Vec<OsString>,
}

/// Whoever shows the user how the run goes.
pub trait Watcher {
    fn note(&self, text: &str);
    /// `forecast` takes time, and gives the seconds until the end. The answer is how soon to
    /// be told again, though nothing happens.
    fn progress(&self, counts: Counts, forecast: &dyn Fn() -> Forecast) -> Option<Duration>;
    /// A row of the run's own list was offered. The record is that of a job that had finished.
    fn listed(&self, receipt: &Receipt, finished: Option<&JobRecord>);
    /// A job has its final state, and no processes.
    fn finished(&self, job: &JobRecord);
}

/// The sole right to dispatch from a state folder, and its journal.
pub struct OwnedJournal {
    pub journal: Journal,
    _locks: [File; 2],
}

impl OwnedJournal {
    pub fn take(folder: &Folder) -> Result<Self> {
        let mut dispatcher = folder.try_lock(Lock::Dispatcher)?;
        if dispatcher.is_none() {
            std::thread::sleep(DYING);
            dispatcher = folder.try_lock(Lock::Dispatcher)?;
        }
        let dispatcher = dispatcher.with_context(|| {
            format!(
                "another dispatcher is already running. Give this run a --state of its own, or give \
                 that one the jobs, with flowtime submit --state {}",
                crate::live::shell::quote(&folder.path().to_string_lossy())
            )
        })?;
        let writer = folder.lock(Lock::Writer)?;
        // A write past `ulimit -f` should fail as one on a full disk does, and not kill the run.
        crate::live::signals::survive(signal_hook::consts::SIGXFSZ)?;
        Ok(Self { journal: Journal::write(folder, true)?, _locks: [writer, dispatcher] })
    }
}

/// Starts the supervisor of local jobs, once the last one has gone.
pub fn start_supervisor(
    config: &Config,
    folder: &Folder,
    watcher: &dyn Watcher,
) -> Result<Supervisor> {
    let lock = match folder.try_lock(Lock::Supervisor)? {
        Some(lock) => lock,
        None => {
            watcher.note("waiting for the last run's jobs to end");
            folder.lock(Lock::Supervisor)?
        }
    };
    let options = supervisor::Options {
        output: folder.output(),
        temporary: false,
        grace: config.grace,
        hidden: config.hidden.clone(),
        lock: Some(lock),
    };
    Supervisor::start_unheard(options)
}
