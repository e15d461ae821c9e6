//! The flags that `compare` and `capacity` share: the jobs, the policies and the output.

use std::path::PathBuf;

use anyhow::{Result, ensure};

use super::input::{self, InputArgs};
use super::output::{OutputFile, to_stdout};
use super::policy::{CutOffArgs, SettingArgs, policy_parser};
use super::progress::Progress;
use super::results::Printer;
use crate::formats::Log;
use crate::formats::read::options::{flag_words, shell_word};
use crate::model::Pool;
use crate::policy::{PolicyKind, Settings};
use crate::report::Page;
use crate::study::{self, ByPool, StudyError};
use crate::wording::printable;

#[derive(clap::Args)]
#[command(next_help_heading = "Policies")]
pub struct PoliciesArgs {
    /// The policies [default: those that suit the jobs]
    #[arg(long, alias = "policies", value_name = "NAME,...", value_delimiter = ',')]
    #[arg(value_parser = policy_parser())]
    pub policy: Vec<PolicyKind>,
    /// Tell no policy any size, as in a real queue [default: adaptive runs both ways]
    #[arg(long)]
    learn_sizes: bool,
    #[command(flatten)]
    settings: SettingArgs,
    #[command(flatten)]
    cut_off: CutOffArgs,
}

impl PoliciesArgs {
    /// The settings, of which each policy takes those that it honours.
    pub fn settings(&self) -> Result<Settings> {
        let cuts_off = self.policy.is_empty() || self.policy.iter().any(|kind| !kind.is_baseline());
        ensure!(
            cuts_off || !self.cut_off.allowed(false),
            "--cut-off applies to none of the policies chosen"
        );
        Ok(Settings {
            learn_sizes: self.learn_sizes,
            cut_off: self.cut_off.allowed(true),
            ..self.settings.0
        })
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct PageArgs {
    /// Write a self-contained HTML report
    #[arg(long, value_name = "OUT.html")]
    report: Option<PathBuf>,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
}

/// Checked places for a result and its page.
pub struct Outputs {
    page: Option<OutputFile>,
    printer: Printer,
}

impl PageArgs {
    /// Checks the page's path against the inputs, before the work starts.
    pub fn prepare(&self, jobs: &[PathBuf], machines: &[String]) -> Result<Outputs> {
        let mut taken = input::all_paths(jobs, machines);
        let page = OutputFile::claim_if(self.report.as_deref(), &mut taken)?;
        Ok(Outputs { printer: Printer::new(self.json, page.iter())?, page })
    }
}

impl Outputs {
    pub fn has_page(&self) -> bool {
        self.page.is_some()
    }

    /// Writes the page and prints the result, which a failure to write does not cost.
    pub fn write(&self, result: &impl Page) -> Result<()> {
        let write =
            |file: &OutputFile| file.write(|out| Ok(out.write_all(result.to_html().as_bytes())?));
        let written = self.page.as_ref().map_or(Ok(()), write);
        written.and(self.printer.print(result))
    }

    /// Ends the text with the command to try next.
    pub fn suggest(&self, next: Option<Next>, jobs: &[PathBuf], input: &InputArgs) -> Result<()> {
        let Some(next) = next.filter(|_| self.printer == Printer::Text) else { return Ok(()) };
        let files = jobs.iter().map(|path| shell_word(&path.to_string_lossy()));
        let is_kept = |(flag, _): &&(&str, _)| !next.flags.iter().any(|(own, _)| own == flag);
        let given = input.options.given().iter().filter(is_kept).chain(&next.flags);
        let flags = given.map(|(flag, value)| flag_words(flag, value.as_deref()));
        let words = printable(&files.chain(flags).collect::<Vec<_>>().join(" "));
        let Next { purpose, command, .. } = next;
        to_stdout(|out| Ok(writeln!(out, "\nNext, {purpose}:\n  flowtime {command} {words}")?))
    }
}

/// A command to try on the same jobs, read in the same way.
pub struct Next {
    pub purpose: &'static str,
    pub command: &'static str,
    pub flags: Vec<(&'static str, Option<String>)>,
}

impl Next {
    pub fn new(purpose: &'static str, command: &'static str) -> Self {
        Self { purpose, command, flags: Vec::new() }
    }

    pub fn with(mut self, flag: &'static str, value: impl ToString) -> Self {
        self.flags.push((flag, Some(value.to_string())));
        self
    }

    /// Every policy on a pool that was found, under the deadlines that it was found for.
    pub fn compare_on(pool: &Pool, input: &InputArgs, log: &Log) -> Option<Self> {
        let mut next = Self::new("see every policy on that pool, with charts", "compare");
        next = match log.assumed_tiers() {
            [all] => next.with("deadline-map", format!("*={}s", all.deadline)),
            [_, ..] if input.options.assumed_deadlines.is_none() => {
                next.with("deadline-map", "auto")
            }
            _ => next,
        };
        // A pool's text says nothing of labels, and assumed deadlines take the place of weights.
        let clashes = !next.flags.is_empty() && input.gives_weights();
        (pool.is_plain() && !clashes)
            .then(|| next.with("machines", pool).with("report", "report.html"))
    }
}

/// Asks a question of each pool's log, under one progress bar.
pub fn for_each_pool<T>(
    label: &'static str,
    column: &str,
    logs: Vec<(String, Log)>,
    ask: impl Fn(Log, study::Progress<'_>) -> Result<T, StudyError>,
) -> Result<ByPool<T>> {
    Ok(Progress::watch(label, |shown| study::by_pool(column, logs, shown, ask))?)
}
