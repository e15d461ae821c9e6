//! The flags that say how to read jobs, made from the library's table of options.

use clap::builder::{PossibleValue, PossibleValuesParser};
use clap::error::ErrorKind;
use clap::{Arg, ArgAction, ArgMatches, Command};

use super::progress;
use crate::formats::ReadOptions;
use crate::formats::read::options::{FLAGS, Flag};

pub struct InputArgs {
    pub options: ReadOptions,
}

impl clap::Args for InputArgs {
    fn augment_args(command: Command) -> Command {
        FLAGS.iter().fold(command, |command, flag| {
            let heading =
                if flag.settles_ambiguity { "Where the input is ambiguous" } else { "Input" };
            command.next_help_heading(heading).arg(argument(flag))
        })
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for InputArgs {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut args = Self { options: ReadOptions::default() };
        args.options.progress = progress::on_terminal();
        args.update_from_arg_matches(matches)?;
        Ok(args)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        for flag in FLAGS {
            for value in matches.get_raw(flag.name).into_iter().flatten() {
                let set = self.options.set(flag.name, &value.to_string_lossy());
                set.map_err(|error| clap::Error::raw(ErrorKind::ValueValidation, error))?;
            }
        }
        Ok(())
    }
}

fn argument(flag: &'static Flag) -> Arg {
    let argument = Arg::new(flag.name)
        .long(flag.name)
        .help(flag.help)
        .hide_short_help(flag.settles_ambiguity || !flag.choices.is_empty())
        .conflicts_with_all(flag.conflicts)
        .requires_ifs(flag.requires.map(|other| (clap::builder::ArgPredicate::IsPresent, other)));
    let Some(value_name) = flag.value_name else { return argument.action(ArgAction::SetTrue) };
    let argument = argument
        .value_name(value_name)
        .action(if flag.is_repeatable { ArgAction::Append } else { ArgAction::Set })
        // A label may be -1, and a zone -05:00.
        .allow_hyphen_values(flag.name.ends_with("-map") || flag.name == "time-zone");
    if flag.choices.is_empty() {
        return argument.value_parser(|text: &str| flag.apply(&mut ReadOptions::default(), text));
    }
    let choices = flag.choices.iter().map(|&(words, help)| {
        let choice = PossibleValue::new(words[0]).aliases(&words[1..]);
        if help.is_empty() { choice } else { choice.help(help) }
    });
    argument.ignore_case(true).value_parser(PossibleValuesParser::new(choices))
}
