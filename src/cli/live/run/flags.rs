//! The flags of `flowtime run`, and the dispatcher's configuration that they make.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use super::memory::GivenFlags;
use crate::cli::bytes::parse_bytes;
use crate::cli::live::list::{CommandList, Defaults, ListArgs};
use crate::cli::live::server::ServerArgs;
use crate::cli::live::state::StateArgs;
use crate::cli::live::{GraceArgs, cores, positive_seconds, seconds, shell_name, slots};
use crate::cli::policy::PolicyArgs;
use crate::cli::results::ResultArgs;
use crate::formats::read::commands::{JobOptions, column_names};
use crate::live::core::{self, Halt};
use crate::live::dispatcher::Config;
use crate::live::job::RunOptions;
use crate::live::journal::Rerun;
use crate::live::shell;
use crate::live::submission::KeyMaker;

const EXAMPLES: &str = "\
Examples:
  flowtime run commands.txt -j 4
  find . -name '*.jpg' -print0 | flowtime run -0 --each 'convert {} out/{/.}.png'
  seq 100 | flowtime run --each './trial --seed {}' --print --keep-order > results.txt
  flowtime run jobs.csv --machines 2x4,6x1 --budget 1% --state night --report night.html
  flowtime run --detach

Run the same command again to resume. The first Ctrl-C drains, and the second kills.
Exit status: 0 done, 1 a job of this list failed, was rejected or is unfinished, 2 bad input or a \
fault.";

/// Run shell commands under a policy
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    // It comes first, since clap removes each value from its matches as it fills in a field.
    #[command(flatten)]
    pub(super) given: GivenFlags,
    #[arg(help = format!(
        "A command on each line, or a table with the first and any others of these columns: {} \
         [default: standard input, unless it is a terminal]",
        column_names()
    ))]
    pub(super) commands: Option<PathBuf>,
    /// How many jobs to run at once [default: as the run that this resumes had; or one for each
    /// core, and none here with --nats]
    #[arg(long, short = 'j', value_name = "N", conflicts_with = "machines")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    pub(super) jobs: Option<u32>,
    /// The local slots, if their speeds differ: COUNTxSPEED,... or a file
    #[arg(long, value_name = "SPEC")]
    pub(super) machines: Option<String>,
    #[command(flatten)]
    pub(in crate::cli::live) state: StateArgs,
    /// Stay up for jobs from `flowtime submit`
    #[arg(long)]
    pub(super) follow: bool,
    /// Go on in the background, away from the terminal. Without a list, this implies --follow
    #[arg(long, conflicts_with_all = ["print", "keep_order"])]
    pub(super) detach: bool,
    /// Print each job's output whole as it ends, and the summary on standard error
    #[arg(long)]
    print: bool,
    /// As --print, but in the order of the list
    #[arg(long, short = 'k')]
    pub(super) keep_order: bool,
    /// Print the commands that would run, and change nothing
    #[arg(long)]
    pub(super) dry_run: bool,
    /// Log each decision, with its reason, on standard error
    #[arg(long, short)]
    verbose: bool,
    /// Print the whole summary, even if all weights are equal
    #[arg(long)]
    pub(super) full_summary: bool,
    /// Run the list's jobs that failed or were rejected earlier again; without a list, all such jobs
    #[arg(long)]
    pub(super) retry: bool,
    /// Run every line of the list again, even those that have completed
    #[arg(long, conflicts_with = "retry")]
    pub(super) fresh: bool,
    /// Do not run the jobs that earlier lists left waiting [default with --each and --fresh]
    #[arg(long)]
    only_listed: bool,
    /// Try a job that fails up to N more times
    #[arg(long, value_name = "N", default_value_t = 0)]
    retries: u32,
    /// The wait before a job's first retry; it doubles for each one after, up to 10 minutes
    #[arg(long, value_name = "TIME", default_value = "1s", value_parser = seconds)]
    backoff: f64,
    /// Start no more jobs once N have failed
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    halt_after: Option<u64>,
    /// With --halt-after: stop the running jobs too
    #[arg(long, requires = "halt_after")]
    halt_now: bool,
    /// The flow time allowed to each job of the list that has no weight or deadline of its own
    #[arg(long, value_name = "TIME", value_parser = positive_seconds)]
    deadline: Option<f64>,
    /// Stop a job that runs this long, unless it has a timeout of its own
    #[arg(long, value_name = "TIME", value_parser = positive_seconds)]
    timeout: Option<f64>,
    /// The shell for jobs that name none, such as bash or 'bash -o pipefail' [default: /bin/sh]
    #[arg(long, value_name = "PROGRAM", value_parser = shell_name)]
    shell: Option<String>,
    /// Wait for what a job leaves in the background, and do not stop it
    #[arg(long)]
    wait_background: bool,
    /// Stop and fail a job whose output passes this size, such as 100M; or none
    #[arg(long, value_name = "BYTES", default_value = "16G", value_parser = parse_bytes)]
    max_output: u64,
    #[command(flatten)]
    grace: GraceArgs,
    /// Wait for the disk at each step, so that a power cut loses nothing from the journal
    #[arg(long)]
    pub(super) sync: bool,
    /// Serve Prometheus metrics at http://ADDRESS/metrics
    #[arg(long, value_name = "ADDRESS")]
    pub(super) metrics: Option<String>,
    #[command(flatten)]
    pub(super) list: ListArgs,
    #[command(flatten)]
    pub(super) policy: PolicyArgs,
    #[command(flatten)]
    pub(super) results: ResultArgs,
    #[command(flatten)]
    pub(super) server: ServerArgs,
    /// How long a worker may go unheard before its jobs are killed and given to others
    #[arg(long, value_name = "TIME", default_value = "10s", value_parser = lease, requires = "nats")]
    pub(super) lease: f64,
    /// How many times a job is tried again after losing its worker
    #[arg(long, value_name = "N", default_value_t = 3, requires = "nats")]
    pub(super) lost_retries: u32,
    /// How many servers keep the pool's streams [default: 3 in a cluster, else 1]
    #[arg(long, value_name = "N", requires = "nats")]
    #[arg(value_parser = clap::value_parser!(u8).range(1..=5))]
    pub(super) replicas: Option<u8>,
}

fn lease(text: &str) -> Result<f64, String> {
    let lease = seconds(text)?;
    if lease >= 0.5 { Ok(lease) } else { Err("a lease is at least half a second".to_owned()) }
}

impl Args {
    pub(super) fn prints(&self) -> bool {
        self.print || self.keep_order
    }

    /// Whether the user has asked for a list, so that an empty input is an empty list.
    pub(super) fn names_a_list(&self) -> bool {
        self.commands.is_some() || self.list.each.is_some() || self.fresh || self.only_listed
    }

    /// `has_workers` says whether jobs may run on other hosts.
    pub(super) fn config(&self, has_workers: bool) -> Result<Config> {
        let count = self.jobs.map(|count| count as usize).or((!has_workers).then(cores));
        let spec = self.machines.clone().or(count.map(|count| format!("{count}x1")));
        if let Some(program) = self.shell.as_deref().and_then(|it| shlex::Shlex::new(it).next()) {
            let found =
                shell::find_program(&program, &std::env::var_os("PATH").unwrap_or_default());
            ensure!(found.is_some() || spec.is_none(), "--shell: there is no program {program:?}");
        }
        let mut settings = self.policy.settings(false)?;
        settings.learn_sizes = true;
        let rerun = [(self.fresh, Rerun::All), (self.retry, Rerun::Unsuccessful)];
        Ok(Config {
            core: core::Config {
                settings,
                follow: self.follow,
                has_workers,
                lease: self.lease,
                lost_retries: self.lost_retries,
                retries: self.retries,
                backoff: self.backoff,
                halt: self.halt_after.map(|failures| Halt { failures, stops_jobs: self.halt_now }),
                is_verbose: self.verbose,
            },
            machines: spec.map(|spec| slots::read(&spec)).transpose()?.unwrap_or_default(),
            timeout: self.timeout,
            defaults: RunOptions {
                shell: self.shell.clone(),
                environment: None,
                output_limit: Some(self.max_output).filter(|&limit| limit < u64::MAX),
                waits_for_background: self.wait_background,
            },
            grace: self.grace.grace,
            rerun: rerun.into_iter().find(|(is_asked, _)| *is_asked).map_or(Rerun::None, |it| it.1),
            only_listed: self.only_listed || self.fresh || self.list.each.is_some(),
            hidden: Vec::new(),
        })
    }

    pub(super) fn command_list(&self) -> Result<Option<CommandList>> {
        let piped = (!io::stdin().is_terminal()).then_some(Path::new("-"));
        let Some(path) = self.commands.as_deref().or(piped) else {
            ensure!(!self.names_a_list(), "there is no list: name a file, or pipe one in");
            return Ok(None);
        };
        let defaults = Defaults {
            options: JobOptions { deadline: self.deadline, ..JobOptions::default() },
            delay: 0.0,
            shell: self.shell.clone(),
            state: self.state.path().to_owned(),
        };
        CommandList::new(path, &self.list, defaults, KeyMaker::for_run()).map(Some)
    }
}
