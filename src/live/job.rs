//! The words in which the parts of a live run speak of a job.

use std::collections::BTreeMap;
use std::fmt;
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::ExitStatus;

use serde::{Deserialize, Serialize};

use crate::wording::count;

/// A job's place in the journal, counted from 1 and never reused.
pub type Number = i64;

/// Names one attempt among all of a journal's. A later attempt has a larger serial.
pub type Serial = i64;

/// Where a job stands.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum State {
    #[default]
    Waiting,
    Running,
    Completed,
    Failed,
    Rejected,
    Cancelled,
}

impl State {
    pub const ALL: [Self; 6] = [
        Self::Waiting,
        Self::Running,
        Self::Completed,
        Self::Failed,
        Self::Rejected,
        Self::Cancelled,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Waiting => "waiting",
            Self::Running => "running",
            Self::Completed => "completed",
            Self::Failed => "failed",
            Self::Rejected => "rejected",
            Self::Cancelled => "cancelled",
        }
    }

    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|state| state.name() == name)
    }

    /// Whether the job was meant to complete, and did not.
    pub fn is_unsuccessful(self) -> bool {
        matches!(self, Self::Failed | Self::Rejected)
    }

    /// Whether the job will start no further attempt unless it is submitted again.
    pub fn is_final(self) -> bool {
        !matches!(self, Self::Waiting | Self::Running)
    }
}

/// One of an attempt's two output files.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Stream {
    Stdout,
    Stderr,
}

impl Stream {
    pub const BOTH: [Self; 2] = [Self::Stdout, Self::Stderr];

    /// The file's path inside an output folder. It is made of numbers, never of the user's id.
    pub fn file(self, job: Number, attempt: u32) -> PathBuf {
        let extension = if self == Self::Stdout { "out" } else { "err" };
        format!("{}/{job}.{attempt}.{extension}", job / 1000).into()
    }
}

/// All that a runner needs to make one attempt at a job.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Order {
    pub serial: Serial,
    pub job: Number,
    /// Counted from 1 for each job.
    pub attempt: u32,
    pub id: String,
    pub command: String,
    pub directory: Option<String>,
    /// In seconds on the clock, whatever the machine's speed.
    pub timeout: Option<f64>,
    /// The size that the policy was told.
    pub size: f64,
    pub machine: u32,
    #[serde(default, skip_serializing_if = "is_default")]
    pub options: RunOptions,
    /// For a job on several slots, its runner's own numbers for all of them.
    #[serde(default, skip_serializing_if = "is_default")]
    pub slots: Vec<u32>,
    /// The name of its journal, by which a command inside the job knows its own run.
    #[serde(default, skip_serializing_if = "is_default")]
    pub run: String,
}

impl Order {
    /// The variable that tells the job its slots, of which `first` got the order.
    pub fn slot_variable(&self, first: u32) -> (String, String) {
        let slots = if self.slots.is_empty() { &[first] } else { &self.slots[..] };
        let numbers: Vec<_> = slots.iter().map(u32::to_string).collect();
        ("FLOWTIME_SLOT".to_owned(), numbers.join(","))
    }
}

/// How a command is run. The defaults are all that a worker of version 0.1 can do.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct RunOptions {
    /// A program that takes `-c COMMAND`, with any options of its own, in place of `/bin/sh`.
    pub shell: Option<String>,
    pub environment: Option<Environment>,
    /// The most bytes of output, both streams together.
    pub output_limit: Option<u64>,
    /// Whether what the shell leaves in the background is waited for, and not stopped.
    pub waits_for_background: bool,
}

/// Variables that a job was submitted with.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Environment {
    pub variables: BTreeMap<String, String>,
    /// Whether they replace the runner's variables, and do not merely add to them.
    pub is_whole: bool,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// How an attempt ended.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Ending {
    Exited(i32),
    Signalled(i32),
    TimedOut,
    /// It was stopped for writing more than this many bytes.
    OutputLimit(u64),
    /// The command could not start, for a cause of its own.
    Unstartable(String),
    /// Its runner was told to stop it, or died.
    Interrupted,
    /// Its worker went silent, or could not renew its lease.
    Lost,
    /// Its runner cannot run any job: the disk is full, say.
    Fault(String),
}

impl Ending {
    /// The state in which this ending leaves a job, unless the job is owed another attempt.
    pub fn verdict(&self) -> Option<State> {
        match self {
            Self::Exited(0) => Some(State::Completed),
            Self::Interrupted | Self::Lost | Self::Fault(_) => None,
            _ => Some(State::Failed),
        }
    }

    /// Whether a signal that asks a process to end killed it, or the last command of its shell.
    pub fn is_termination(&self) -> bool {
        let signal = match *self {
            Self::Signalled(signal) => signal,
            Self::Exited(code) => code - 128,
            _ => return false,
        };
        [libc::SIGHUP, libc::SIGINT, libc::SIGKILL, libc::SIGTERM].contains(&signal)
    }

    pub fn exit_code(&self) -> Option<i32> {
        if let Self::Exited(code) = self { Some(*code) } else { None }
    }
}

impl From<ExitStatus> for Ending {
    fn from(status: ExitStatus) -> Self {
        status.code().map_or_else(|| Self::Signalled(status.signal().unwrap_or(0)), Self::Exited)
    }
}

impl fmt::Display for Ending {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Exited(code) => write!(f, "exit status {code}"),
            Self::Signalled(number) => match nix::sys::signal::Signal::try_from(*number) {
                Ok(signal) => write!(f, "killed by {signal}"),
                Err(_) => write!(f, "killed by signal {number}"),
            },
            Self::TimedOut => f.write_str("timeout"),
            Self::OutputLimit(bytes) => {
                write!(
                    f,
                    "stopped at {} bytes of output; see run --max-output",
                    count(*bytes as usize)
                )
            }
            Self::Interrupted => f.write_str("interrupted"),
            Self::Lost => f.write_str("worker lost"),
            Self::Unstartable(cause) | Self::Fault(cause) => f.write_str(cause),
        }
    }
}

/// A runner's word that an attempt is over, and that none of its processes is left.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Report {
    pub serial: Serial,
    pub ending: Ending,
    /// How long it ran, by the runner's clock.
    pub seconds: f64,
    /// Whether its shell left processes in the background, which were then stopped.
    #[serde(default, skip_serializing_if = "is_default")]
    pub left_background: bool,
}

impl Report {
    /// The report of an attempt whose running time is nothing, or unknown.
    pub fn untimed(serial: Serial, ending: Ending) -> Self {
        Self { serial, ending, seconds: 0.0, left_background: false }
    }

    /// Why its job failed, or else any warning about it.
    pub fn remark(&self) -> Option<String> {
        let warning = "it left processes in the background, which were stopped";
        match self.ending.verdict() {
            Some(State::Completed) => self.left_background.then(|| warning.to_owned()),
            _ => Some(self.ending.to_string()),
        }
    }

    pub fn is_timed(&self) -> bool {
        self.seconds > 0.0
    }
}
