//! What became of the jobs that a run answers for.
//!
//! Those are its list's, whenever they ran, and the submitted ones that it ran. Without a list,
//! they are all that it ran. Nothing else in the state folder affects its exit status.

use std::collections::{BTreeMap, HashMap, HashSet};

use anyhow::Result;

use crate::cli::live::state::StateArgs;
use crate::live::job::{Number, State};
use crate::live::journal::{JobRecord, Journal, Receipt};
use crate::wording::{count, counted, duration};

#[derive(Default)]
pub struct Outcome {
    rows: HashSet<Number>,
    pub has_rows: bool,
    /// How many of the jobs are in each final state.
    counts: BTreeMap<State, usize>,
    /// The states that are counted there, but for submitted jobs that completed. They may change.
    counted: HashMap<Number, State>,
    /// The jobs of earlier lists that this run finished.
    unlisted: HashMap<Number, State>,
    unfinished: usize,
    /// How many jobs of earlier lists still wait.
    left_waiting: usize,
    /// How many rows had finished in an earlier run, and how many of those were pruned.
    earlier: usize,
    pruned: usize,
    amended: usize,
    /// The folder of a row that was known from another than the current one.
    elsewhere: Option<String>,
}

impl Outcome {
    /// Takes a row of the list. Says whether its job had finished before this run.
    pub fn add_row(&mut self, receipt: &Receipt) -> bool {
        self.has_rows = true;
        self.rows.extend(receipt.number());
        let ran_here = receipt.number().and_then(|job| self.unlisted.remove(&job)).is_some();
        match *receipt {
            Receipt::Amended { .. } => self.amended += 1,
            Receipt::Unchanged { number, state, ref elsewhere, .. } => {
                self.elsewhere = self.elsewhere.take().or_else(|| elsewhere.clone());
                if state.is_final() {
                    self.count(number, state);
                    self.earlier += usize::from(!ran_here);
                    self.pruned += usize::from(number.is_none());
                    return !ran_here;
                }
            }
            Receipt::Done { .. } | Receipt::Refused(_) => {}
        }
        false
    }

    /// Takes a job that has just finished. Says whether the run is known to answer for it.
    pub fn add_result(&mut self, job: &JobRecord) -> bool {
        if job.listed && !self.rows.contains(&job.number) {
            self.unlisted.insert(job.number, job.progress.state);
            return false;
        }
        self.count(Some(job.number), job.progress.state);
        // A dispatcher may stay up for months.
        if !job.listed && job.progress.state == State::Completed {
            self.counted.remove(&job.number);
        }
        true
    }

    fn count(&mut self, job: Option<Number>, state: State) {
        *self.counts.entry(state).or_default() += 1;
        if let Some(before) = job.and_then(|job| self.counted.insert(job, state)) {
            self.counts.entry(before).and_modify(|count| *count -= 1);
        }
    }

    /// Stops counting the failures that were pruned during the run. For a dispatcher that stays up,
    /// that is how an operator says that they have been dealt with.
    pub fn excuse_pruned(&mut self, journal: &Journal) -> Result<()> {
        for (job, state) in self.counted.clone() {
            if state.is_unsuccessful() && journal.job_if_kept(job)?.is_none() {
                self.counted.remove(&job);
                self.counts.entry(state).and_modify(|count| *count -= 1);
            }
        }
        Ok(())
    }

    /// Adds what only the end of the run shows.
    pub fn close(&mut self, journal: &Journal, names_a_list: bool) -> Result<()> {
        self.has_rows |= names_a_list;
        if !self.has_rows {
            std::mem::take(&mut self.unlisted)
                .into_iter()
                .for_each(|(job, state)| self.count(Some(job), state));
        }
        for state in [State::Waiting, State::Running] {
            journal.each_job(Some(state), |job| {
                let is_ours = !self.has_rows || !job.listed || self.rows.contains(&job.number);
                self.unfinished += usize::from(is_ours);
                self.left_waiting += usize::from(!is_ours);
                Ok(())
            })?;
        }
        Ok(())
    }

    fn of(&self, state: State) -> usize {
        self.counts.get(&state).copied().unwrap_or(0)
    }

    pub fn unsuccessful(&self) -> usize {
        self.of(State::Failed) + self.of(State::Rejected)
    }

    pub fn is_success(&self) -> bool {
        self.unsuccessful() + self.unfinished == 0
    }

    /// A summary in one line, unless the run had no jobs of its own or rejected some.
    pub fn summary(&self, refused: usize, seconds: f64) -> Option<String> {
        let jobs = self.counts.values().sum::<usize>() + self.unfinished;
        let states =
            State::ALL.into_iter().filter(|&state| state == State::Completed || self.of(state) > 0);
        let mut parts: Vec<_> =
            states.map(|state| format!("{} {}", count(self.of(state)), state.name())).collect();
        parts.extend(
            (self.unfinished > 0).then(|| format!("{} unfinished", count(self.unfinished))),
        );
        let mut text =
            format!("{}: {}, in {}", counted(jobs, "job"), parts.join(", "), duration(seconds));
        if refused > 0 {
            text += &format!("; {} skipped", counted(refused, "unusable row"));
        }
        ((self.has_rows || jobs > 0) && self.of(State::Rejected) == 0).then_some(text)
    }

    /// Says which rows did not run as new jobs.
    pub fn notes_on_rows(&self) -> Vec<String> {
        let (amended, earlier) =
            (counted(self.amended, "waiting job"), counted(self.earlier, "job"));
        let (pruned, elsewhere) =
            (count(self.pruned), self.elsewhere.as_deref().unwrap_or_default());
        those_that_apply([
            (self.amended, format!("{amended} updated from the list")),
            (
                self.earlier,
                format!(
                    "{earlier} had finished earlier, and did not run again; --fresh runs every line"
                ),
            ),
            (self.pruned, format!("{pruned} of them had been pruned, so their output is gone")),
            (
                elsewhere.len(),
                format!(
                    "warning: lines that were accepted before in {elsewhere} were not run in this \
                 folder; use a --state for each folder"
                ),
            ),
        ])
    }

    /// Says what to do about the jobs that did not complete.
    pub fn advice(&self, state: &StateArgs, is_fresh: bool) -> Vec<String> {
        let is_submitted =
            |(job, state): (&Number, &State)| state.is_unsuccessful() && !self.rows.contains(job);
        let again = match (self.counted.iter().any(is_submitted), is_fresh) {
            (true, _) => state.advice("run --retry"),
            (false, true) => "this with --retry in place of --fresh".to_owned(),
            (false, false) => "this with --retry".to_owned(),
        };
        let resume = if is_fresh { "this without --fresh" } else { "this again" };
        let unlisted = self.unlisted.values().filter(|state| state.is_unsuccessful()).count();
        let [others, waiting, unfinished] =
            [unlisted, self.left_waiting, self.unfinished].map(|it| counted(it, "job"));
        let [failed, rejected] = [State::Failed, State::Rejected].map(|it| count(self.of(it)));
        let (run, cancel) = (state.advice("run"), state.advice("cancel --all"));
        let drop = if self.unfinished == 0 {
            format!(", or drop them with {cancel}")
        } else {
            String::new()
        };
        those_that_apply([
            (
                unlisted,
                format!(
                    "the exit status leaves out {others} of an earlier list that did not complete"
                ),
            ),
            (
                self.left_waiting,
                format!("{waiting} of an earlier list left waiting: run them with {run}{drop}"),
            ),
            (
                self.unsuccessful(),
                format!("{failed} failed, {rejected} rejected: to try again, run {again}"),
            ),
            (self.unfinished, format!("{unfinished} unfinished: to resume, run {resume}")),
        ])
    }
}

/// The notes whose counts are above zero.
fn those_that_apply(notes: [(usize, String); 4]) -> Vec<String> {
    notes.into_iter().filter(|(count, _)| *count > 0).map(|(_, note)| note).collect()
}
