//! The flags that `compare` and `capacity` share: the jobs, the policies and the output.

use std::path::PathBuf;

use anyhow::{Result, ensure};

use super::input;
use super::output::OutputFile;
use super::policy::{CutOffArgs, SettingArgs, policy_parser};
use super::results::Printer;
use crate::policy::{PolicyKind, Settings};
use crate::report::Page;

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
}
