//! `flowtime slots`, and the local slots that a user describes.

use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::{Result, bail};

use super::console::note;
use super::state::StateArgs;
use crate::formats::read::machines::{self, Group};
use crate::live::control::Client;
use crate::live::request::{Reply, Request};
use crate::live::slot::SlotConfig;
use crate::wording::counted;

const EXAMPLES: &str = "\
Examples:
  flowtime slots 8
  flowtime slots 2x4,6x1
  flowtime slots machines.csv

No job is stopped: a slot that is to go does so when its job ends.
The next run on this folder keeps the change, unless it is given settings of its own.";

/// Change a running dispatcher's local slots
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A number of slots, COUNTxSPEED,... or a file, as for run --machines
    spec: String,
    #[command(flatten)]
    pub(super) state: StateArgs,
}

pub fn run(args: &Args) -> Result<ExitCode> {
    let slots = if args.spec == "0" { Vec::new() } else { read(&args.spec)? };
    let (folder, wanted) = (args.state.open()?, slots.len());
    let mut client = Client::new(&folder);
    let view = match client.send(&Request::Slots(slots))? {
        Reply::View(view) => view,
        _ if client.was_offline => {
            bail!("no dispatcher is running; give the slots to flowtime run, with -j or --machines")
        }
        other => return Err(other.unexpected()),
    };
    let surplus =
        view.machines.iter().filter(|slot| !slot.is_remote).count().saturating_sub(wanted);
    let rest = if surplus > 0 {
        format!(", and {surplus} more until their jobs end")
    } else {
        String::new()
    };
    writeln!(io::stdout(), "{}{rest}", counted(wanted, "local slot"))?;
    Ok(ExitCode::SUCCESS)
}

/// The slots of a spec, fastest first. Those that it gives no name have an empty one.
pub fn read(spec: &str) -> Result<Vec<SlotConfig>> {
    let machines = machines::read(spec)?;
    let warning = machines.ignored.as_ref().map(|ignored| format!("warning: {ignored}"));
    machines.remarks.iter().chain(&warning).for_each(|text| note(text));
    let slots = machines.groups().iter().cloned().flat_map(|group| {
        let Group { name, count, speed, env, prefix, host, labels } = group;
        let name = if name == format!("{count}x{speed}") { String::new() } else { name };
        let labels = labels.words().map(str::to_owned).collect();
        std::iter::repeat_n(SlotConfig { name, speed, env, prefix, host, labels }, count)
    });
    Ok(slots.collect())
}
