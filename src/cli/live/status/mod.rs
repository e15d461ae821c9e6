//! `flowtime status`: the journal's record, with what a running dispatcher can add.

mod snapshot;
mod text;
mod watch;

use std::io::{self, BufWriter, Write};
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::builder::{PossibleValuesParser, TypedValueParser};

use self::snapshot::Snapshot;
use super::console::note;
use super::failure::Explainer;
use super::state::StateArgs;
use crate::live::control::Client;
use crate::live::folder::Folder;
use crate::live::job::{Number, State};
use crate::live::journal::Journal;
use crate::wording::printable;

const EXAMPLES: &str = "\
Examples:
  flowtime status
  flowtime status nightly
  flowtime status --only rejected --json | jq -r '.jobs[].id' | xargs -r flowtime submit --again";

/// How many jobs of each status the table shows, unless more are asked for.
const PREVIEW: usize = 10;

/// Show the jobs and machines of a run, and why a job waits
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Show only these jobs, with each of their attempts
    #[arg(value_name = "ID")]
    ids: Vec<String>,
    /// Show every job that has this status
    #[arg(long, value_name = "STATUS", value_parser = state_parser(), conflicts_with = "ids")]
    only: Option<State>,
    /// Show every job, not ten of each status
    #[arg(long)]
    all: bool,
    /// Show it anew each second, until Ctrl-C or until there is no dispatcher and no unfinished job
    #[arg(long, short, conflicts_with = "json")]
    watch: bool,
    /// Print JSON, which lists every job
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    pub(super) state: StateArgs,
}

fn state_parser() -> impl TypedValueParser<Value = State> {
    PossibleValuesParser::new(State::ALL.map(State::name))
        .try_map(|name| State::from_name(&name).ok_or("there is no such status"))
}

pub fn run(args: &Args) -> Result<ExitCode> {
    let folder = args.state.open()?;
    if args.watch {
        watch::watch(|frame| show(args, &folder, frame))?;
    } else {
        show(args, &folder, &mut BufWriter::new(io::stdout().lock()))?;
    }
    Ok(ExitCode::SUCCESS)
}

/// Says whether there is a dispatcher, or work for one.
fn show(args: &Args, folder: &Folder, out: &mut impl Write) -> Result<bool> {
    let chosen = args.choose(&Journal::read(folder)?)?;
    let waiting = chosen.iter().filter(|(state, _)| *state == State::Waiting);
    let view = Client::new(folder).view(waiting.map(|&(_, number)| number).collect());
    let is_silent = view.as_ref().inspect_err(|error| note(&error.to_string())).is_err();
    let unfinished = chosen.iter().filter(|it| !it.0.is_final()).map(|&(_, number)| number);
    let forecast =
        (!is_silent).then(|| Client::new(folder).forecast(unfinished.collect())).flatten();
    // Read after the view, so that the journal knows every job that the view names.
    let journal = Journal::read(folder)?;
    let numbers = chosen.into_iter().map(|(_, number)| number);
    let mut snapshot = Snapshot::take(
        &journal,
        view.ok().flatten(),
        forecast.unwrap_or_default(),
        is_silent,
        numbers,
    )?;
    snapshot.jobs.retain(|job| args.only.is_none_or(|only| job.status == only));
    let explainer = Explainer { state: &args.state, folder };
    for job in snapshot.jobs.iter_mut().filter(|_| !args.ids.is_empty()) {
        job.explanation =
            journal.find(&job.id)?.map(|it| explainer.details(&it, true)).unwrap_or_default();
    }
    // While it is open, the dispatcher's log cannot be emptied, and a pager may wait for hours.
    drop(journal);

    if args.json {
        serde_json::to_writer_pretty(&mut *out, &snapshot)?;
        writeln!(out)?;
    } else if args.ids.is_empty() {
        text::overview(out, &snapshot, args.only.is_none())?;
        if let Some(job) = snapshot.jobs.iter().rfind(|job| job.status == State::Failed) {
            let look = printable(&args.state.advice_for("status", &job.id));
            writeln!(out, "\nTo see why a job failed, name it: {look}")?;
        }
    } else {
        text::details(out, &snapshot)?;
    }
    out.flush()?;
    let unfinished = snapshot.counts[&State::Waiting] + snapshot.counts[&State::Running];
    Ok(snapshot.dispatcher.is_some() || is_silent || unfinished > 0)
}

impl Args {
    /// The jobs to show. A preview has the first of those to come, and the last of those finished.
    fn choose(&self, journal: &Journal) -> Result<Vec<(State, Number)>> {
        let mut chosen = Vec::new();
        for id in &self.ids {
            let job = journal.find(id)?.with_context(|| format!("there is no job {id:?}"))?;
            chosen.push((job.progress.state, job.number));
        }
        if !chosen.is_empty() {
            return Ok(chosen);
        }
        let all = journal.states()?;
        if self.all || self.json || self.only.is_some() {
            // With no dispatcher, a job that is on record as running shows as waiting.
            let is_wanted = |state: State| {
                self.only.is_none_or(|only| state == only || state == State::Running)
            };
            return Ok(all.into_iter().filter(|&(state, _)| is_wanted(state)).collect());
        }
        for state in State::ALL {
            let alike = all.iter().filter(|(other, _)| *other == state);
            let skipped =
                if state.is_final() { alike.clone().count().saturating_sub(PREVIEW) } else { 0 };
            chosen.extend(alike.skip(skipped).take(PREVIEW));
        }
        Ok(chosen)
    }
}
