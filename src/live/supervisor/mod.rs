//! The one way to run a job, for dispatchers and workers alike.
//!
//! A runner does not start jobs itself. It starts a *supervisor*, a second process in a session of its
//! own, and sends it instructions over a socket. The supervisor is the parent of every job, so no job
//! exists for an instant without its knowledge. When the socket closes, as it does however the
//! runner dies, the supervisor kills them all. It also times their timeouts and a worker's lease, which
//! therefore hold while the runner is stopped.
//!
//! A supervisor holds descriptors for each running job's output. Where there are more jobs than one
//! process may hold descriptors for, they are shared among several supervisors. So are very short jobs,
//! since a supervisor can do nothing else while it starts one.

mod attempt;
mod capture;
mod command;
mod handle;
mod output;
mod process;
mod serve;
mod spawn;
pub mod unrecorded;

use std::ffi::OsString;
use std::fs::File;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

pub use handle::Supervisor;
pub use output::{open_output, read_output};
pub use process::host_clock;
pub use serve::serve;

use super::job::{Order, Serial};
use super::slot::SlotConfig;

#[derive(Debug, Serialize, Deserialize)]
pub enum Instruction {
    Start(Box<Order>, SlotConfig),
    /// SIGTERM, and SIGKILL after the grace period.
    Stop(Serial),
    /// Kill every job when [`host_clock`] reaches this, and start none after it.
    Lease(f64),
    /// The runner was told to stop. Whatever sent that may signal the jobs too, as a shutdown does,
    /// so from now on a job that such a signal ends was interrupted, and has not failed.
    Shutdown,
    /// Every report so far is in the journal.
    AllRecorded,
}

pub struct Options {
    /// The folder for jobs' output.
    pub output: PathBuf,
    /// Whether to remove that folder at the end.
    pub temporary: bool,
    /// Seconds from SIGTERM to SIGKILL.
    pub grace: f64,
    /// Environment variables that jobs must not see.
    pub hidden: Vec<OsString>,
    /// A locked file, which stays locked until the last job is gone.
    pub lock: Option<File>,
}

/// The first message to a supervisor.
#[derive(Debug, Serialize, Deserialize)]
struct Setup {
    /// Begins the tag in the environment of each job.
    name: String,
    /// Where in the lock file that name is, for the supervisor to erase when its jobs are gone.
    name_offset: u64,
    output: OsString,
    temporary: bool,
    grace: f64,
}
