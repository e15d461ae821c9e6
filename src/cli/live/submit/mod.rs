//! `flowtime submit`.

mod environment;
mod submitter;
mod words;

use std::collections::HashSet;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Result, bail, ensure};
use clap::ArgGroup;

use self::environment::EnvironmentArgs;
use self::submitter::Submitter;
use self::words::Words;
use super::list::{BATCH, Batch, CommandList, Defaults, Line, ListArgs, plain_spec};
use super::options::OptionArgs;
use super::seconds;
use super::state::StateArgs;
use super::wait::Waiting;
use crate::live::folder::Folder;
use crate::live::journal::Journal;
use crate::live::submission::{Changes, JobSpec, KeyMaker};

const EXAMPLES: &str = "\
Examples:
  flowtime submit --weight 100 -- make -C site deploy
  flowtime submit --id nightly --deadline 6h 'pg_dump shop | zstd > shop.zst'
  flowtime submit --wait --print --env PATH -- pytest -x
  flowtime submit --file more.csv
  flowtime submit --again 17 23

Each job's id is printed once the job is in the journal. If no dispatcher is running, the jobs wait
for the next `flowtime run`.";

/// Add jobs to a run
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, disable_help_flag = true)]
#[command(group = ArgGroup::new("words").args(["command", "program"]).multiple(true))]
pub struct Args {
    #[command(flatten)]
    words: Words,
    #[command(flatten)]
    pub(super) state: StateArgs,
    /// Read commands from a file, as `run` does. The flags below fill in what it leaves out
    #[arg(long, value_name = "COMMANDS", conflicts_with_all = ["words", "id"])]
    file: Option<PathBuf>,
    /// Release these finished jobs again, as they were
    #[arg(long, value_name = "ID", num_args = 1..,
        conflicts_with_all = ["words", "file", "id", "delay", "env", "copy_env"],
        conflicts_with_all = OptionArgs::ids(), conflicts_with_all = ListArgs::IDS)]
    again: Vec<String>,
    /// The job's id [default: a number]
    #[arg(long, requires = "words")]
    id: Option<String>,
    #[command(flatten)]
    options: OptionArgs,
    /// Release the job this long from now
    #[arg(long, value_name = "TIME", value_parser = seconds)]
    delay: Option<f64>,
    #[command(flatten)]
    environment: EnvironmentArgs,
    /// Wait until the jobs have finished, and exit with 1 unless all completed
    #[arg(long)]
    wait: bool,
    /// With --wait: print the jobs' output, and not their ids
    #[arg(long, requires = "wait")]
    print: bool,
    /// Print help
    #[arg(long, short)]
    help: bool,
    #[command(flatten)]
    list: ListArgs,
}

pub fn run(args: &Args) -> Result<ExitCode> {
    args.words.check_flags()?;
    if args.help {
        let command = clap::Command::new("flowtime submit").max_term_width(100);
        <Args as clap::Args>::augment_args(command).print_help()?;
        return Ok(ExitCode::SUCCESS);
    }
    let environment = args.environment.read()?;
    let batches = args.again.is_empty().then(|| args.batches()).transpose()?;
    let folder =
        if batches.is_some() { Folder::create(args.state.path())? } else { args.state.open()? };
    let mut submitter = Submitter::new(&args.state, &folder, environment, !args.print);
    match batches {
        Some(mut batches) => batches.try_for_each(|batch| submitter.submit(batch))?,
        None => submitter.release_again(&args.again)?,
    }
    let (jobs, refused) = submitter.close();
    let mut status = ExitCode::SUCCESS;
    if args.wait {
        let (state, jobs) = (&args.state, Some(jobs));
        status =
            Waiting { state, folder: &folder, jobs, until: None, prints: args.print }.finish()?;
    }
    Ok(if refused > 0 { super::exit_status(refused) } else { status })
}

impl Args {
    fn batches(&self) -> Result<Box<dyn Iterator<Item = Batch>>> {
        let changes = Changes::from(self.options.0.clone());
        let (delay, mut keys) = (self.delay.unwrap_or(0.0), KeyMaker::for_submit());
        let lines = if let Some(path) = self.list_path()? {
            let defaults = Defaults {
                options: changes.options,
                delay,
                shell: self.options.0.shell.clone(),
                state: self.state.path().to_owned(),
            };
            let list = CommandList::new(path, &self.list, defaults, keys)?;
            if !list.is_file {
                return Ok(Box::new(list.batches()));
            }
            let lines: Vec<_> = list.whole()?.collect::<Result<_>>()?;
            check_ids(&lines, self.state.path())?;
            lines
        } else {
            let (id, command) = (self.id.clone(), self.words.command()?);
            let job =
                keys.admit(changes.applied_to(JobSpec { id, command, delay, ..plain_spec()? }))?;
            vec![Line {
                job,
                stated: self.id.is_some().then(|| Box::new(changes)),
                place: String::new(),
            }]
        };
        let mut lines = lines.into_iter().peekable();
        Ok(Box::new(std::iter::from_fn(move || {
            lines.peek()?;
            Some((lines.by_ref().take(BATCH).collect(), Vec::new()))
        })))
    }

    /// The list of commands to read, unless the arguments are a command themselves.
    fn list_path(&self) -> Result<Option<&Path>> {
        // Nobody means to execute `jobs.csv`, and `run` takes it in the same place.
        let is_list = |word: &str| {
            let has_suffix = [".csv", ".tsv", ".jsonl", ".txt"].iter().any(|it| word.ends_with(it));
            word == "-" || (has_suffix && Path::new(word).is_file())
        };
        Ok(match (&self.file, &self.words.all()[..]) {
            (Some(file), _) => Some(file),
            (None, &[word]) if is_list(word) && self.id.is_none() => Some(Path::new(word)),
            (None, []) if io::stdin().is_terminal() => bail!("give a command, or --file"),
            (None, []) => Some(Path::new("-")),
            (None, _) => {
                ensure!(
                    !self.list.is_given(),
                    "--each, --as-list and the deadline columns are for a list, from --file or \
                     a pipe"
                );
                None
            }
        })
    }
}

/// Refuses a whole file if one of its ids is taken, or one of its prerequisites is unknown.
fn check_ids(lines: &[Line], state: &Path) -> Result<()> {
    // With no journal no id is taken, and any other trouble shows when the jobs are handed in.
    let journal = Folder::open(state).ok().map(|folder| Journal::read(&folder)).transpose()?;
    let find = |id: &str| journal.as_ref().map_or(Ok(None), |journal| journal.find(id));
    let own: HashSet<_> = lines.iter().filter_map(|line| line.job.spec.id.as_ref()).collect();
    for Line { job, place, .. } in lines {
        for id in job.spec.options.after.iter().flatten().filter(|id| !own.contains(id)) {
            ensure!(find(id)?.is_some(), "{place}: there is no job {id:?} to run after");
        }
        let Some(id) = &job.spec.id else { continue };
        if let Some(cause) = find(id)?.and_then(|known| known.conflict(&job.spec)) {
            bail!("{place}: {cause}");
        }
    }
    Ok(())
}
