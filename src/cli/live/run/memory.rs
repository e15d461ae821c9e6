//! What a run takes over from the last one on its folder: its slots, and a warning of lost flags.

use std::collections::BTreeMap;

use anyhow::Result;
use clap::parser::ValueSource;
use clap::{ArgMatches, FromArgMatches};

use crate::cli::live::console::note;
use crate::live::job::State;
use crate::live::journal::Journal;
use crate::live::shell::quote;
use crate::live::slot::SlotConfig;
use crate::policy::Setting;
use crate::wording::counted;

/// With the policy's settings, the flags that bear on the jobs that are yet to run.
#[rustfmt::skip]
const LASTING: &[&str] = &[
    "policy", "budget", "work_budget", "cut_off", "retries", "backoff", "halt_after", "halt_now",
    "timeout", "shell", "wait_background", "max_output", "grace", "sync", "metrics", "nats", "pool",
    "lease", "lost_retries",
];

/// It adds no flag, and only notes which lasting ones were given: as written, by name.
pub struct GivenFlags(BTreeMap<String, String>);

impl FromArgMatches for GivenFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let ids = LASTING.iter().copied().chain(Setting::ALL.iter().map(|setting| setting.name));
        let given = ids.filter(|id| matches.value_source(id) == Some(ValueSource::CommandLine));
        let written = |id: &str| {
            let flag = format!("--{}", id.replace('_', "-"));
            let is_switch = matches.try_get_one::<bool>(id).is_ok();
            match matches.get_raw(id).and_then(|mut values| values.next()) {
                // An address may hold a password.
                Some(value) if !is_switch && id != "nats" => {
                    format!("{flag} {}", quote(&value.to_string_lossy()))
                }
                _ => flag,
            }
        };
        Ok(Self(given.map(|id| (id.to_owned(), written(id))).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|given| *self = given)
    }
}

impl clap::Args for GivenFlags {
    fn augment_args(command: clap::Command) -> clap::Command {
        command
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        command
    }
}

/// Stores this run's settings, and names those of the last run that it lacks. A run that is given
/// none at all gets the last run's slots instead. `slots` are those that the user has given now.
///
/// A new list owes nothing to the last, unless its slots were more than a number.
pub fn take_over(
    journal: &Journal,
    flags: &GivenFlags,
    slots: Option<&[SlotConfig]>,
    has_new_list: bool,
) -> Result<Option<Vec<SlotConfig>>> {
    let counts = journal.counts()?;
    let resumes = !has_new_list || counts[&State::Waiting] + counts[&State::Running] > 0;
    let mut lost = journal.flags()?;
    lost.retain(|id, _| resumes && !flags.0.contains_key(id));
    let is_missed = |last: &Vec<SlotConfig>| {
        slots.is_none() && !last.is_empty() && (resumes || !last.iter().all(SlotConfig::is_plain))
    };
    let mut last = Some(journal.slots()?).filter(is_missed);
    let kept = last.take_if(|_| flags.0.is_empty());
    if let Some(last) = last {
        let flag = if last.iter().all(SlotConfig::is_plain) {
            format!("-j {}", last.len())
        } else {
            "--machines".to_owned()
        };
        lost.insert("slots".to_owned(), flag);
    }
    if !lost.is_empty() {
        // Another policy runs the same jobs in the same way, only in another order.
        let warning = if lost.keys().all(|id| id == "policy") { "" } else { "warning: " };
        let written: Vec<_> = lost.into_values().collect();
        note(&format!(
            "{warning}the last run here had {}, and this one does not",
            written.join(" ")
        ));
    }
    journal.set_flags(&flags.0)?;
    match &kept {
        Some(kept) => note(&format!(
            "keeping the last run's {}; -j or --machines changes that",
            counted(kept.len(), "slot")
        )),
        None => journal.set_slots(slots.unwrap_or_default())?,
    }
    Ok(kept)
}
