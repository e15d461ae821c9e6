//! `flowtime wait`, and the waiting that `submit --wait` does.

use std::collections::HashMap;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};

use super::console::note;
use super::failure::{Explainer, MAX_EXPLAINED};
use super::positive_seconds;
use super::print::print_output;
use super::state::StateArgs;
use crate::cli::is_closed_pipe;
use crate::live::control::Client;
use crate::live::folder::Folder;
use crate::live::job::{Number, State};
use crate::live::journal::{JobRecord, Journal};
use crate::wording::{count, counted};

const EXAMPLES: &str = "\
Examples:
  flowtime wait
  flowtime wait 17 nightly --timeout 1h --print

Exit status: 0 if all of the jobs completed, and 1 if not.";

/// For how long there may be no dispatcher, as while one is starting or being restarted.
const ABSENCE: Duration = Duration::from_secs(3);
/// How often to look for one meanwhile.
const LOOK_INTERVAL: Duration = Duration::from_millis(200);

/// Wait until jobs have finished
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The jobs [default: all that are in the state folder, with any that come meanwhile]
    #[arg(value_name = "ID")]
    ids: Vec<String>,
    /// Give up after this long; the jobs go on [default: only when there has been no dispatcher
    /// for 3 s]
    #[arg(long, value_name = "TIME", value_parser = positive_seconds)]
    timeout: Option<f64>,
    /// Print the jobs' output, once all have finished
    #[arg(long)]
    print: bool,
    #[command(flatten)]
    pub(super) state: StateArgs,
}

pub fn run(args: &Args) -> Result<ExitCode> {
    let folder = args.state.open()?;
    let jobs = (!args.ids.is_empty()).then(|| numbers(&folder, &args.ids)).transpose()?;
    let until = args.timeout.map(|timeout| Instant::now() + Duration::from_secs_f64(timeout));
    Waiting { state: &args.state, folder: &folder, jobs, until, prints: args.print }.finish()
}

pub fn numbers(folder: &Folder, ids: &[String]) -> Result<Vec<Number>> {
    let journal = Journal::read(folder)?;
    let find = |id: &String| journal.find(id)?.with_context(|| format!("there is no job {id:?}"));
    ids.iter().map(|id| Ok(find(id)?.number)).collect()
}

/// The job of this folder's run inside which this process is, if any.
pub fn own_job(folder: &Folder) -> Result<Option<JobRecord>> {
    let [Ok(run), Ok(id)] = ["FLOWTIME_RUN", "FLOWTIME_JOB_ID"].map(std::env::var) else {
        return Ok(None);
    };
    let journal = Journal::read(folder)?;
    let job = if journal.name()? == run { journal.find(&id)? } else { None };
    Ok(job.filter(|job| job.progress.state == State::Running))
}

pub struct Waiting<'a> {
    pub state: &'a StateArgs,
    pub folder: &'a Folder,
    /// `None` is all that there are.
    pub jobs: Option<Vec<Number>>,
    pub until: Option<Instant>,
    pub prints: bool,
}

impl Waiting<'_> {
    /// Waits, and explains each job that did not complete.
    pub fn finish(self) -> Result<ExitCode> {
        self.refuse_deadlock()?;
        let states = self.wait()?;
        let mut jobs = self.jobs.clone().unwrap_or_else(|| states.keys().copied().collect());
        if self.jobs.is_none() {
            jobs.sort_unstable();
        }
        let is_completed = |job: &Number| states.get(job) == Some(&State::Completed);
        // Nothing is printed while the journal is open, since a slow reader would hold it up.
        let journal = Journal::read(self.folder)?;
        let records = jobs.iter().filter_map(|&job| journal.job_if_kept(job).transpose());
        let records: Vec<_> = records.collect::<Result<_>>()?;
        drop(journal);

        let finished = records.iter().filter(|job| job.progress.ended.is_some());
        let mut printed = finished.clone().filter(|_| self.prints);
        let written = printed.try_for_each(|job| {
            print_output(&self.folder.output(), (job.number, job.progress.attempt))
        });
        written
            .map_err(anyhow::Error::from)
            .or_else(|error| if is_closed_pipe(&error) { Ok(()) } else { Err(error) })?;
        let explainer = Explainer { state: self.state, folder: self.folder };
        let remarkable = finished
            .filter(|job| job.progress.state != State::Completed || job.progress.reason.is_some());
        for job in remarkable.take(MAX_EXPLAINED) {
            explainer.lines(job, "", !self.prints).iter().for_each(|line| note(line));
        }
        let others = jobs.iter().filter(|job| !is_completed(job)).count();
        if others > 0 && jobs.len() > 1 {
            let (jobs, status) = (counted(jobs.len(), "job"), self.state.advice("status"));
            note(&format!("{} of {jobs} did not complete; see {status}", count(others)));
        }
        Ok(if others == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
    }

    /// Inside a job, refuses to wait for what cannot finish before that job has.
    fn refuse_deadlock(&self) -> Result<()> {
        let Some(own) = own_job(self.folder)? else { return Ok(()) };
        let (id, advice) = (&own.id, "submit what is to follow with --after");
        let Some(jobs) = &self.jobs else {
            bail!(
                "inside job {id:?}, this would wait for that job itself; name the jobs, or {advice}"
            );
        };
        let view = Client::new(self.folder).view(Vec::new()).ok().flatten();
        let is_alone = view.is_some_and(|it| {
            it.workers.is_empty() && it.machines.iter().all(|slot| slot.job == Some(own.number))
        });
        let journal = Journal::read(self.folder)?;
        for job in jobs.iter().filter_map(|&job| journal.job_if_kept(job).transpose()) {
            let job = job?;
            if !job.progress.state.is_final()
                && (is_alone || journal.leads_to(job.number, own.number)?)
            {
                bail!(
                    "inside job {id:?}, this would wait for ever: job {:?} cannot finish before it has; {advice}",
                    job.id
                );
            }
        }
        Ok(())
    }

    /// The last known state of each job, once all have finished or there is no use in waiting.
    fn wait(&self) -> Result<HashMap<Number, State>> {
        let client = Client::new(self.folder);
        let (mut states, mut absent_since) = (HashMap::new(), None::<Instant>);
        loop {
            let unfinished = self.look(&mut states)?;
            let jobs = counted(unfinished.len(), "job");
            let left = self.until.map(|until| until.saturating_duration_since(Instant::now()));
            if unfinished.is_empty() {
                return Ok(states);
            } else if left == Some(Duration::ZERO) {
                note(&format!("the time is up, with {jobs} unfinished"));
                return Ok(states);
            } else if left.is_none() && absent_since.is_some_and(|since| since.elapsed() > ABSENCE)
            {
                let run = self.state.advice("run");
                note(&format!(
                    "no dispatcher is running, so {jobs} cannot finish; start one with {run}"
                ));
                return Ok(states);
            }
            let asked = unfinished.len();
            let finished = client.wait(unfinished, left)?;
            let is_present = finished.is_some() || client.has_dispatcher();
            absent_since = if is_present { None } else { absent_since.or(Some(Instant::now())) };
            if finished.as_ref().is_none_or(|finished| finished.len() < asked) {
                std::thread::sleep(LOOK_INTERVAL);
            }
            states.extend(finished.into_iter().flatten());
        }
    }

    /// Brings `states` up to date from the journal, and gives the jobs that are unfinished.
    fn look(&self, states: &mut HashMap<Number, State>) -> Result<Vec<Number>> {
        let journal = Journal::read(self.folder)?;
        let found = match &self.jobs {
            None => journal.states()?,
            Some(jobs) => {
                let kept = jobs.iter().filter_map(|&job| journal.job_if_kept(job).transpose());
                kept.map(|job| job.map(|job| (job.progress.state, job.number)))
                    .collect::<Result<_>>()?
            }
        };
        states.extend(found.iter().map(|&(state, job)| (job, state)));
        Ok(found.into_iter().filter(|(state, _)| !state.is_final()).map(|(_, job)| job).collect())
    }
}
