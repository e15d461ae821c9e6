//! `flowtime cancel`.

use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::Result;

use super::console::note;
use super::state::StateArgs;
use crate::live::control::Client;
use crate::live::job::State;
use crate::live::journal::{Journal, Receipt};
use crate::live::request::Request;
use crate::wording::printable;

const EXAMPLES: &str = "\
Examples:
  flowtime cancel 17 nightly
  flowtime cancel --all --state night

It returns once the jobs' processes are gone. A job on a worker is out of reach while no dispatcher
is running, and a warning says so.";

/// Cancel jobs, whether they wait or run, here or on a worker
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The jobs
    #[arg(value_name = "ID", required_unless_present = "all")]
    ids: Vec<String>,
    /// Every job that has not finished
    #[arg(long, conflicts_with = "ids")]
    all: bool,
    #[command(flatten)]
    pub(super) state: StateArgs,
}

pub fn run(args: &Args) -> Result<ExitCode> {
    let folder = args.state.open()?;
    let mut ids = args.ids.clone();
    if args.all {
        Journal::read(&folder)?.each_job(None, |job| {
            ids.extend((!job.progress.state.is_final()).then_some(job.id));
            Ok(())
        })?;
    }
    let (mut cancelled, mut refused) = (String::new(), 0);
    // In one request, so that none of them starts in the slot that another gives up.
    let mut client = Client::new(&folder);
    let receipts = client.send(&Request::Cancel(ids))?.receipts()?;
    if client.was_offline {
        warn_of_remote_jobs(&Journal::read(&folder)?)?;
    }
    for receipt in receipts {
        match receipt {
            Receipt::Amended { .. } => {}
            Receipt::Done { id, .. } => cancelled.extend(["cancelled ", &printable(&id), "\n"]),
            Receipt::Unchanged { id, state, .. } => {
                note(&format!("job {:?} is {} already", id.unwrap_or_default(), state.name()));
            }
            Receipt::Refused(cause) => {
                refused += 1;
                note(&format!("error: {cause}"));
            }
        }
    }
    io::stdout().write_all(cancelled.as_bytes())?;
    Ok(super::exit_status(refused))
}

/// Names the cancelled jobs that only a dispatcher could stop.
fn warn_of_remote_jobs(journal: &Journal) -> Result<()> {
    for attempt in journal.open_attempts()? {
        let job = journal.job(attempt.job)?;
        if job.progress.state == State::Cancelled {
            note(&format!(
                "warning: no dispatcher is running, so job {:?} may run on until its worker's \
                 lease ends, at most {} s after the dispatcher did",
                job.id,
                journal.lease()?
            ));
        }
    }
    Ok(())
}
