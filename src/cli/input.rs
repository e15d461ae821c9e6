//! The flags that say how to read jobs and machines. Every command reads through here.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use flowtime::model::{Job, Pool, Workload, WorkloadBuilder};

/// Jobs and the pool to put them on.
pub struct Input {
    pub workload: Workload,
    pub pool: Pool,
    /// Unusable rows.
    pub skipped: usize,
    /// The file's name, for titles.
    pub source: String,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Input")]
pub struct InputArgs {}

impl InputArgs {
    /// Reads the jobs once and gives an input for the first of `machines`, and every pool. Says on
    /// standard error what was understood.
    pub fn load_pools(&self, jobs: &Path, machines: &[String]) -> Result<(Input, Vec<Pool>)> {
        let pools = machines.iter().map(|spec| spec.parse()).collect::<Result<Vec<Pool>, _>>()?;
        let mut builder = WorkloadBuilder::default();
        for row in csv::Reader::from_path(jobs)?.deserialize() {
            let (id, release, size, weight): (String, f64, f64, f64) = row?;
            builder.push(&id, Job::new(release, size, weight)?, None)?;
        }
        let pool = pools.first().context("no machines")?.clone();
        let source = jobs.display().to_string();
        Ok((Input { workload: builder.build()?, pool, skipped: 0, source }, pools))
    }

    /// Reads the jobs and one pool.
    pub fn load(&self, jobs: &Path, machines: &str) -> Result<Input> {
        Ok(self.load_pools(jobs, &[machines.to_owned()])?.0)
    }
}

/// The files that these arguments name, which no output may replace.
pub fn paths(jobs: &Path, machines: &[String]) -> Vec<PathBuf> {
    machines.iter().map(PathBuf::from).chain([jobs.to_owned()]).collect()
}
