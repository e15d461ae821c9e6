//! The flags that choose a policy and its budget.

use std::io::{self, Write};

use crate::model::{Budget, Workload, parse_share};
use crate::policy::{PolicyError, PolicyKind, Scheduler, Setting, Settings};
use anyhow::{Result, anyhow};
use clap::builder::{PossibleValuesParser, TypedValueParser};

#[derive(clap::Args)]
#[command(next_help_heading = "Policy")]
pub struct PolicyArgs {
    /// The scheduling policy
    #[arg(long, default_value_t, value_name = "NAME", value_parser = policy_parser())]
    policy: PolicyKind,
    #[command(flatten)]
    budget: BudgetArgs,
    #[command(flatten)]
    cut_off: CutOffArgs,
    #[command(flatten)]
    settings: SettingArgs,
}

impl PolicyArgs {
    /// The settings, which the policy is known to honour. `cut_off` is the command's default.
    pub fn settings(&self, cut_off: bool) -> Result<Settings> {
        let settings = Settings {
            kind: self.policy,
            budget: self.budget.budget()?,
            cut_off: self.cut_off.allowed(cut_off),
            ..self.settings.0
        };
        if self.cut_off.cut_off && self.policy.is_baseline() {
            anyhow::bail!(
                "--cut-off does not apply to {}, which never rejects a running job",
                self.policy
            );
        }
        Scheduler::new(&settings).map_err(|error| describe(error, &Workload::default()))?;
        if self.policy == PolicyKind::Guarded && settings.budget.is_none_or(|one| one.is_none()) {
            // The run is sound without the warning, so one that cannot be shown is no reason to fail.
            let _ = writeln!(
                io::stderr(),
                "warning: the guard needs a budget, so this is plain adaptive; add --budget 1%"
            );
        }
        Ok(settings)
    }
}

/// A flag for each [`Setting`], and the default settings with those that were given.
pub struct SettingArgs(pub Settings);

impl clap::Args for SettingArgs {
    fn augment_args(command: clap::Command) -> clap::Command {
        command.args(Setting::ALL.iter().map(|setting| {
            let check = move |text: &str| {
                setting.set(&mut Settings::default(), text).map(|()| text.to_owned())
            };
            clap::Arg::new(setting.name)
                .long(setting.flag)
                .value_name(setting.value_name)
                .help(setting.help)
                .value_parser(check)
        }))
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for SettingArgs {
    fn from_arg_matches(matches: &clap::ArgMatches) -> Result<Self, clap::Error> {
        let mut args = Self(Settings::default());
        args.update_from_arg_matches(matches).map(|()| args)
    }

    fn update_from_arg_matches(&mut self, matches: &clap::ArgMatches) -> Result<(), clap::Error> {
        for setting in Setting::ALL {
            if let Some(text) = matches.get_one::<String>(setting.name) {
                let invalid = |error| clap::Error::raw(clap::error::ErrorKind::InvalidValue, error);
                setting.set(&mut self.0, text).map_err(invalid)?;
            }
        }
        Ok(())
    }
}

#[derive(clap::Args)]
pub struct BudgetArgs {
    /// The share of arrived weight that may be rejected, such as 1% or 0.01 [default: none]
    #[arg(long, value_name = "SHARE", value_parser = parse_share)]
    budget: Option<f64>,
    /// The share of arrived work that may be rejected [default: five times --budget]
    #[arg(long, value_name = "SHARE", value_parser = parse_share, requires = "budget")]
    work_budget: Option<f64>,
}

impl BudgetArgs {
    pub fn budget(&self) -> Result<Option<Budget>> {
        self.budget.map(|weight| budget(weight, self.work_budget)).transpose()
    }
}

#[derive(clap::Args)]
pub struct CutOffArgs {
    /// Let the policy reject a job that is running (the default in simulations)
    #[arg(long, overrides_with = "no_cut_off")]
    cut_off: bool,
    /// Reject only jobs that are waiting (the default for real commands)
    #[arg(long)]
    no_cut_off: bool,
}

impl CutOffArgs {
    pub fn allowed(&self, default: bool) -> bool {
        self.cut_off || (default && !self.no_cut_off)
    }
}

pub fn policy_parser() -> impl TypedValueParser<Value = PolicyKind> {
    PossibleValuesParser::new(PolicyKind::ALL.iter().map(|kind| kind.name()))
        .try_map(|name| name.parse())
}

pub fn budget(weight: f64, work: Option<f64>) -> Result<Budget> {
    Ok(work.map_or_else(|| Budget::of_weight(weight), |work| Budget::new(weight, work))?)
}

/// A policy's error in the user's terms: flags for settings, and the input's ids for jobs.
pub fn describe(error: PolicyError, workload: &Workload) -> anyhow::Error {
    match (&error, error.job()) {
        (PolicyError::Setting { setting, problem }, _) => {
            anyhow!("--{} {problem}", setting.replace('_', "-"))
        }
        (_, Some(job)) if job.index() < workload.jobs().len() => {
            anyhow!("job {:?} {error}", workload.id(job))
        }
        _ => error.into(),
    }
}
