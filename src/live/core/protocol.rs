//! What goes into the core, and what comes out.

use super::task::{Prerequisite, Task};
use crate::live::job::{Number, Report, Serial};
use crate::live::record::{AttemptRecord, MachineRecord, Sample, Totals, Write};
use crate::live::remote::OpenAttempt;
use crate::live::slot::SlotConfig;
use crate::policy::Settings;

/// A slot's number, which `status` shows and its jobs are told.
pub type SlotId = u32;

#[derive(Clone, Default)]
pub struct Config {
    pub settings: Settings,
    /// Whether to stay up with nothing to do.
    pub follow: bool,
    /// Whether workers may join.
    pub has_workers: bool,
    /// For how many seconds a worker may run jobs without word from the dispatcher.
    pub lease: f64,
    /// How many times a job is tried again after losing its worker.
    pub lost_retries: u32,
    /// How many times a job is tried again after failing, unless it has a number of its own.
    pub retries: u32,
    /// Seconds before the first of those tries. Each later one waits twice as long.
    pub backoff: f64,
    pub halt: Option<Halt>,
    /// Whether each decision is told to the user, with its reason.
    pub is_verbose: bool,
}

/// When failures end the run.
#[derive(Clone, Copy)]
pub struct Halt {
    pub failures: u64,
    /// Whether running jobs are stopped, and not left to finish.
    pub stops_jobs: bool,
}

/// What earlier dispatchers left, but for the waiting jobs, which come as events.
#[derive(Default)]
pub struct Saved {
    pub totals: Totals,
    /// Oldest first.
    pub samples: Vec<Sample>,
    pub machines: Vec<MachineRecord>,
    /// The attempts that have no result, each with its job.
    pub open: Vec<(Task, AttemptRecord)>,
    /// The results of local attempts that came too late to be recorded.
    pub reports: Vec<Report>,
    pub lease: f64,
    /// Above every serial that was ever issued.
    pub next_serial: Serial,
    pub is_paused: bool,
    pub max_weighted_flow: f64,
}

pub enum Event {
    /// A turn begins. The flag says whether the way to the workers is closed.
    Woke {
        is_cut_off: bool,
    },
    /// The journal has this job waiting: it is new, changed, released again or left from before.
    Waiting(Box<Task>, Vec<Prerequisite>),
    /// The journal has marked these jobs as cancelled.
    Cancelled(Vec<Number>),
    /// A repeated result, or one that comes after its attempt was given up, changes nothing.
    Ended(Report),
    /// A worker has sent more than this many bytes of an attempt's output.
    OverLimit(Serial, u64),
    /// These are to be the local slots.
    Slots(Vec<SlotConfig>),
    Paused(bool),
    /// Rows of the run's own list may come, until it is closed.
    ListOpened,
    ListClosed,
    /// SIGTERM has come, and may have reached the local jobs too.
    Terminated,
    /// Ctrl-C, or another signal to stop.
    Interrupt,
    /// Start no more jobs, for this reason.
    Drain(String),
    /// Stop the running jobs, which then wait for the next run.
    StopJobs,
}

/// All that the core wants done.
#[derive(Default)]
pub struct Outbox {
    /// To be made in this order, before the journal is next read.
    pub writes: Vec<Write>,
    pub notices: Vec<Notice>,
    /// To be carried out only once the writes are committed.
    pub effects: Vec<Effect>,
}

/// News for the user.
#[derive(Debug)]
pub enum Notice {
    Note(String),
    /// A job has its final state, and no processes.
    Finished(Number),
}

#[derive(Debug)]
pub enum Effect {
    Start(Launch),
    StopLocal(Serial),
    /// For the worker with this session.
    StopRemote(String, OpenAttempt),
    /// Local jobs that a signal ends from now on were interrupted, and have not failed.
    Shutdown,
}

/// An order, but for what the journal knows of its job.
#[derive(Debug, Clone)]
pub struct Launch {
    pub serial: Serial,
    pub job: Number,
    pub attempt: u32,
    /// Its first slot, and its runner's own numbers for all of them.
    pub machine: SlotId,
    pub slots: Vec<u32>,
    pub place: Place,
    /// Whether it has been sent before.
    pub is_repeat: bool,
}

#[derive(Debug, Clone)]
pub enum Place {
    Local(Box<SlotConfig>),
    /// A worker's session, and which of its slots.
    Remote(String, u32),
}

impl Place {
    pub fn remote(&self) -> Option<(&str, u32)> {
        if let Self::Remote(session, index) = self { Some((session, *index)) } else { None }
    }
}
