//! `flowtime stop`.

use std::io::{self, Write};
use std::process::ExitCode;
use std::time::Duration;

use anyhow::Result;

use super::console::note;
use super::state::StateArgs;
use super::wait::own_job;
use crate::live::control::Client;
use crate::live::folder::Lock;
use crate::live::request::{Reply, Request};
use crate::wording::counted;

const EXAMPLES: &str = "\
Examples:
  flowtime stop
  flowtime stop --now --state night

It returns once the dispatcher has ended. Unfinished jobs wait for the next `flowtime run`.";

/// End the dispatcher, once its running jobs have finished
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Stop the running jobs too; they run again in the next run
    #[arg(long)]
    now: bool,
    #[command(flatten)]
    pub(super) state: StateArgs,
}

pub fn run(args: &Args) -> Result<ExitCode> {
    let folder = args.state.open()?;
    let mut client = Client::new(&folder);
    let running = match client.send(&Request::Stop { stops_jobs: args.now })? {
        Reply::Stopping { running } => running,
        _ if client.was_offline => {
            note("no dispatcher is running");
            return Ok(ExitCode::SUCCESS);
        }
        other => return Err(other.unexpected()),
    };
    // The dispatcher waits for a job that asks it to stop.
    if own_job(&folder)?.is_some() {
        return Ok(ExitCode::SUCCESS);
    }
    if running > 0 && !args.now {
        let (jobs, now) =
            (counted(running as usize, "running job"), args.state.advice("stop --now"));
        note(&format!("waiting for {jobs}; not to wait: {now}"));
    }
    // A supervising service may start the next one at once, which then holds the lock.
    let is_replaced =
        || client.view(Vec::new()).is_ok_and(|it| it.is_some_and(|it| !it.is_draining));
    while folder.try_lock(Lock::Writer)?.is_none() && !is_replaced() {
        std::thread::sleep(Duration::from_millis(100));
    }
    writeln!(io::stdout(), "stopped")?;
    Ok(ExitCode::SUCCESS)
}
