//! The flags that say where a run's results go, shared by `simulate` and `run`.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use flowtime::simulate::Summary;

use super::output::OutputFile;
use crate::formats::write::schedule;
use crate::report::Run;

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct ResultArgs {
    /// Write the schedule as CSV
    #[arg(long, value_name = "OUT.csv")]
    schedule: Option<PathBuf>,
    /// Print the summary as JSON
    #[arg(long)]
    pub json: bool,
}

impl ResultArgs {
    /// Checks every output path against `inputs`, before the work starts.
    pub fn prepare(&self, mut inputs: Vec<PathBuf>) -> Result<Results> {
        let schedule = self
            .schedule
            .as_deref()
            .map(|path| OutputFile::claim(path, &mut inputs))
            .transpose()?;
        Ok(Results { schedule })
    }
}

pub struct Results {
    schedule: Option<OutputFile>,
}

impl Results {
    /// Writes the files, and prints the summary.
    pub fn emit(&self, run: &Run<'_>) -> Result<()> {
        if let Some(file) = &self.schedule {
            file.write(|out| Ok(schedule::write(out, run.workload, run.pool, run.schedule)?))?;
        }
        let summary = Summary::new(run.workload, run.pool, run.schedule);
        let json = serde_json::json!({
            "format_version": 1,
            "policy": run.settings.kind.name(),
            "jobs": summary.jobs,
            "skipped": run.skipped,
            "machines": run.pool.speeds().len(),
            "max_weighted_flow": summary.max_weighted_flow,
            "rejected_weight_share": summary.rejected.share.weight,
            "rejected_work_share": summary.rejected.share.work,
        });
        Ok(writeln!(std::io::stdout(), "{json}")?)
    }
}
