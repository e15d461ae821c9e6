//! A flag for each of a job's options, shared by `submit` and `update`.

use clap::{Arg, ArgAction, ArgMatches};
use serde_json::Value;

use crate::formats::read::commands::{Format, JobOption, JobOptions};

/// Said when jobs with deadlines wait among jobs without, unless the policy is known to cope.
pub const MIXED_DEADLINES: &str = "some unfinished jobs have a deadline and some have none. By \
    default those with none go last, but to a policy that goes by weights, a weight of 1 is as \
    urgent as a deadline of 1 s";

pub struct OptionArgs(pub JobOptions);

impl OptionArgs {
    /// The names by which clap knows these flags.
    pub fn ids() -> impl Iterator<Item = &'static str> {
        JobOption::ALL.iter().map(|option| option.name)
    }
}

fn flag(option: &'static JobOption) -> Arg {
    let long: &str = option.name.replace('_', "-").leak();
    let flag = Arg::new(option.name).long(long).help(option.help).value_name(option.value_name);
    let flag = flag.value_parser(|text: &str| option.format.parse(text));
    match option.format {
        Format::Weight => flag.allow_negative_numbers(true).conflicts_with("deadline"),
        Format::Moment => flag.conflicts_with_all(["weight", "deadline"]),
        Format::Labels | Format::Ids => flag.action(ArgAction::Append),
        Format::Negation => flag.action(ArgAction::Set).num_args(0).default_missing_value("no"),
        _ => flag,
    }
}

impl clap::Args for OptionArgs {
    fn augment_args(command: clap::Command) -> clap::Command {
        command.args(JobOption::ALL.iter().map(flag))
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for OptionArgs {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut args = Self(JobOptions::default());
        args.update_from_arg_matches(matches).map(|()| args)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        for option in JobOption::ALL {
            let values = matches.get_many::<Value>(option.name).into_iter().flatten().cloned();
            let joined = values.reduce(|first, second| {
                [first, second].iter().filter_map(Value::as_array).flatten().cloned().collect()
            });
            if let Some(value) = joined {
                (option.set)(&mut self.0, value);
            }
        }
        Ok(())
    }
}
