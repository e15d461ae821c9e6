//! Reading jobs and machines as the flags say. Every command reads through here.

mod flags;
mod progress;

use std::io::{self, Write};
use std::path::PathBuf;

use crate::model::{Pool, Workload};
use anyhow::Result;

pub use self::flags::InputArgs;
use crate::formats::read::log::AUTO;
pub use crate::formats::read::options::parse_share;
use crate::formats::{Log, read_logs, read_logs_by_pool};

/// Jobs and the pool to put them on.
pub struct Input {
    pub workload: Workload,
    pub pool: Pool,
    /// Unusable rows.
    pub skipped: usize,
}

/// The arguments of a command that puts one log on one pool.
#[derive(clap::Args)]
pub struct JobsOnPool {
    /// The jobs: one or more files, or - for standard input
    #[arg(required = true)]
    jobs: Vec<PathBuf>,
    /// The pool: a count, COUNTxSPEED,... such as 2x4,4x2,10x1, or a file [default: the log's peak
    /// of running jobs, or else a load of 0.8]
    #[arg(long, value_name = "SPEC")]
    machines: Option<String>,
}

impl JobsOnPool {
    /// See [`all_paths`].
    pub fn paths(&self) -> Vec<PathBuf> {
        all_paths(&self.jobs, self.machines.as_slice())
    }

    pub fn load(&self, input: &InputArgs) -> Result<Input> {
        let log = self.load_log(input)?;
        let (pool, skipped) = (log.pools()[0].clone(), log.skipped());
        Ok(Input { workload: log.into_workload(), pool, skipped })
    }

    /// See [`InputArgs::load_log`].
    pub fn load_log(&self, input: &InputArgs) -> Result<Log> {
        input.load_log(&self.jobs, self.machines.as_slice())
    }
}

impl InputArgs {
    /// Whether a flag says where the jobs' weights come from.
    pub fn gives_weights(&self) -> bool {
        let options = &self.options;
        options.stretch || options.weight_map.is_some() || options.weight_column.is_some()
    }

    /// Reads the jobs and any number of pools, and prints nothing.
    pub fn read(&self, jobs: &[PathBuf], machines: &[String]) -> Result<Log> {
        let mut options = self.options.clone();
        options.machines = machines.to_vec();
        Ok(read_logs(jobs, &options)?)
    }

    /// Reads the jobs and their pools, and chooses one if none is given. Says on standard error
    /// what was understood.
    pub fn load_log(&self, jobs: &[PathBuf], machines: &[String]) -> Result<Log> {
        let auto = [AUTO.to_owned()];
        let log = self.read(jobs, if machines.is_empty() { &auto } else { machines })?;
        // The work can go on without anyone to read the notes.
        let _ = io::stderr().write_all(log.describe().as_bytes());
        Ok(log)
    }

    /// As [`Self::load_log`], with a log for each value of `column`. What they share is said once.
    pub fn load_logs_by_pool(
        &self,
        jobs: &[PathBuf],
        machines: &[String],
        column: &str,
    ) -> Result<Vec<(String, Log)>> {
        let mut options = self.options.clone();
        options.machines =
            if machines.is_empty() { vec![AUTO.to_owned()] } else { machines.to_vec() };
        let logs = read_logs_by_pool(jobs, column, &options)?;
        let texts: Vec<_> = logs.iter().map(|(_, log)| log.description()).collect();
        let is_shared = |line: &&String| texts.iter().all(|lines| lines.contains(line));
        for (position, lines) in texts.iter().enumerate() {
            for line in lines.iter().filter(|line| position == 0 || !is_shared(line)) {
                let _ = writeln!(io::stderr(), "{line}");
            }
        }
        anyhow::ensure!(!logs.is_empty(), "there are no jobs to split by --pool-column");
        Ok(logs)
    }
}

/// The files that these arguments name, which no output may replace.
pub fn all_paths(jobs: &[PathBuf], machines: &[String]) -> Vec<PathBuf> {
    machines.iter().map(PathBuf::from).chain(jobs.iter().cloned()).collect()
}
