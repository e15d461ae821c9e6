//! `flowtime update`.

use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::Result;
use clap::ArgGroup;

use super::console::note;
use super::options::{MIXED_DEADLINES, OptionArgs};
use super::state::StateArgs;
use crate::live::control::Client;
use crate::live::journal::Receipt;
use crate::live::request::{Reply, Request};
use crate::live::submission::Changes;
use crate::wording::printable;

const EXAMPLES: &str = "\
Examples:
  flowtime update 17 --weight 100
  flowtime update nightly backup --deadline 30m

A job keeps whatever no flag names, and its flow time still counts from its release.";

/// Change a waiting job's weight, deadline or other options
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_args = without_default)]
#[command(group = ArgGroup::new("change").args(OptionArgs::ids()).multiple(true).required(true))]
pub struct Args {
    /// The jobs
    #[arg(value_name = "ID", required = true)]
    ids: Vec<String>,
    #[command(flatten)]
    options: OptionArgs,
    #[command(flatten)]
    pub(super) state: StateArgs,
}

/// The options have defaults only for a new job.
fn without_default(flag: clap::Arg) -> clap::Arg {
    let help = flag.get_help().map(ToString::to_string).unwrap_or_default();
    match help.split_once(" [default") {
        Some((text, _)) => flag.help(text.to_owned()),
        None => flag,
    }
}

pub fn run(args: &Args) -> Result<ExitCode> {
    let (folder, changes) = (args.state.open()?, Changes::from(args.options.0.clone()));
    let request =
        Request::Update(args.ids.iter().map(|id| (id.clone(), changes.clone())).collect());
    let reply = Client::new(&folder).send(&request)?;
    if let Reply::Receipts { mixes_deadlines, warnings, .. } = &reply {
        let mixed = mixes_deadlines.then_some(MIXED_DEADLINES);
        warnings.iter().map(String::as_str).chain(mixed).for_each(note);
    }
    let (mut updated, mut refused) = (String::new(), 0);
    for (id, receipt) in args.ids.iter().zip(reply.receipts()?) {
        if let Receipt::Refused(cause) = receipt {
            refused += 1;
            note(&format!("error: {cause}"));
        } else {
            updated.extend(["updated ", &printable(id), "\n"]);
        }
    }
    io::stdout().write_all(updated.as_bytes())?;
    Ok(super::exit_status(refused))
}
