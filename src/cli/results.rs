//! The flags that say where a run's results go, shared by `simulate` and `run`.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Result, bail};
use flowtime::simulate::Summary;

use super::output::OutputFile;
use super::output::progress::Progress;
use crate::formats::write::schedule;
use crate::report::{Run, json, summary};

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
        let schedule = OutputFile::claim_if(self.schedule.as_deref(), &mut inputs)?;
        let printer = Printer::new(self.json, schedule.iter())?;
        Ok(Results { schedule, printer })
    }
}

/// Checked places for a run's results.
pub struct Results {
    schedule: Option<OutputFile>,
    printer: Printer,
}

impl Results {
    /// Writes the files, and prints the summary.
    pub fn emit(&self, run: &Run<'_>) -> Result<()> {
        if let Some(file) = &self.schedule {
            let _progress = (!file.is_stdout()).then(|| Progress::spinner("Writing"));
            file.write(|out| Ok(schedule::write(out, run.workload, run.pool, run.schedule)?))?;
        }
        let figures = Summary::new(run.workload, run.pool, run.schedule);
        self.printer.print(|| json::run(run, &figures), |out| summary::write(out, run, &figures))
    }
}

/// How the summary of a command is printed.
pub enum Printer {
    Json,
    Text,
    /// As text on standard error, because a file takes standard output.
    Aside,
}

impl Printer {
    /// The way that suits `--json` and the command's output files.
    pub fn new<'a>(json: bool, mut files: impl Iterator<Item = &'a OutputFile>) -> Result<Self> {
        match (json, files.any(OutputFile::is_stdout)) {
            (true, true) => bail!("--json and an output file cannot share standard output"),
            (true, false) => Ok(Self::Json),
            (false, true) => Ok(Self::Aside),
            (false, false) => Ok(Self::Text),
        }
    }

    /// Prints one of the two forms.
    pub fn print(
        &self,
        json: impl FnOnce() -> serde_json::Value,
        text: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        match self {
            Self::Json => writeln!(io::stdout(), "{:#}", json())?,
            Self::Text => text(&mut io::stdout().lock())?,
            Self::Aside => drop(text(&mut io::stderr().lock())),
        }
        Ok(())
    }
}
