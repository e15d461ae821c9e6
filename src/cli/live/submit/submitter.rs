//! Handing jobs in, and telling the user what came of each.

use std::io::{self, Write};

use anyhow::Result;

use super::environment;
use crate::cli::live::console::note;
use crate::cli::live::list::{Batch, Line};
use crate::cli::live::options::{MIXED_DEADLINES, OptionArgs};
use crate::cli::live::state::StateArgs;
use crate::live::control::Client;
use crate::live::folder::Folder;
use crate::live::job::{Environment, Number, State};
use crate::live::journal::{Journal, Receipt};
use crate::live::request::{Reply, Request};
use crate::live::submission::{Changes, JobSpec, Submission};
use crate::wording::printable;

pub struct Submitter<'a> {
    state: &'a StateArgs,
    folder: &'a Folder,
    client: Client<'a>,
    environment: Option<Environment>,
    prints_ids: bool,
    jobs: Vec<Number>,
    refused: usize,
    is_draining: bool,
    is_paused: bool,
    mixes_deadlines: bool,
    /// A warning of variables that the jobs do not get.
    mismatch: Option<String>,
}

impl<'a> Submitter<'a> {
    pub fn new(
        state: &'a StateArgs,
        folder: &'a Folder,
        environment: Option<Environment>,
        prints_ids: bool,
    ) -> Self {
        Self {
            state,
            folder,
            client: Client::new(folder),
            environment,
            prints_ids,
            jobs: Vec::new(),
            refused: 0,
            is_draining: false,
            is_paused: false,
            mixes_deadlines: false,
            mismatch: None,
        }
    }

    pub fn submit(&mut self, (lines, errors): Batch) -> Result<()> {
        errors.iter().for_each(|error| self.refuse(&format!("{error:#}")));
        if self.mismatch.is_none() && !self.client.was_offline && !lines.is_empty() {
            let commands: Vec<_> = lines.iter().map(|line| &*line.job.spec.command).collect();
            self.mismatch =
                environment::mismatch(&self.client, &commands, self.environment.as_ref());
            self.mismatch.iter().for_each(|warning| note(warning));
        }
        let jobs = lines.iter().map(|Line { job, .. }| {
            let spec = JobSpec { environment: self.environment.clone(), ..job.spec.clone() };
            Submission { spec, ..*job }
        });
        let receipts = self.send(&Request::submit(jobs.collect()))?;
        self.tell(&receipts, |position| &lines[position].place)?;
        self.apply_new_options(&lines, &receipts)
    }

    pub fn release_again(&mut self, ids: &[String]) -> Result<()> {
        let receipts = self.send(&Request::Again(ids.to_vec()))?;
        self.tell(&receipts, |_| "")
    }

    fn send(&mut self, request: &Request) -> Result<Vec<Receipt>> {
        let reply = self.client.send(request)?;
        if let Reply::Receipts { is_draining, is_paused, mixes_deadlines, ref warnings, .. } = reply
        {
            warnings.iter().for_each(|warning| note(warning));
            self.mixes_deadlines = mixes_deadlines;
            (self.is_draining, self.is_paused) = (is_draining, is_paused);
        }
        reply.receipts()
    }

    fn tell<'p>(&mut self, receipts: &[Receipt], place: impl Fn(usize) -> &'p str) -> Result<()> {
        let mut ids = String::new();
        for (position, receipt) in receipts.iter().enumerate() {
            self.jobs.extend(receipt.number());
            match (receipt, place(position)) {
                (Receipt::Done { id, .. }, _) => ids.extend([&printable(id), "\n"]),
                (Receipt::Unchanged { id: Some(id), state, .. }, _) => {
                    let again = self.state.advice_for("submit --again", id);
                    let advice = if state.is_final() {
                        format!("; to run it again: {again}")
                    } else {
                        String::new()
                    };
                    note(&format!(
                        "job {id:?} was accepted before, and is {}{advice}",
                        state.name()
                    ));
                    ids.extend([&printable(id), "\n"]);
                }
                (Receipt::Refused(cause), "") => self.refuse(cause),
                (Receipt::Refused(cause), place) => self.refuse(&format!("{place}: {cause}")),
                // Only the rows of a run's own list amend jobs, or are known once pruned.
                (Receipt::Amended { .. } | Receipt::Unchanged { id: None, .. }, _) => {}
            }
        }
        match io::stdout().write_all(if self.prints_ids { ids.as_bytes() } else { b"" }) {
            // The rest of the jobs still go in, although nobody reads their ids.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            written => Ok(written?),
        }
    }

    /// Gives jobs that were there already what has now been said of them, or warns that it cannot.
    fn apply_new_options(&mut self, lines: &[Line], receipts: &[Receipt]) -> Result<()> {
        let (mut journal, mut updates, mut notes) = (None, Vec::new(), Vec::new());
        for (line, receipt) in lines.iter().zip(receipts) {
            let Receipt::Unchanged { id: Some(id), elsewhere, .. } = receipt else { continue };
            let journal = match &mut journal {
                Some(journal) => journal,
                none => none.insert(Journal::read(self.folder)?),
            };
            let (Some(job), Some(stated)) = (journal.find(id)?, line.stated.as_deref()) else {
                continue;
            };
            let changes = Changes { environment: self.environment.clone(), ..stated.clone() };
            let before = JobSpec { environment: journal.environment(&job)?, ..job.spec() };
            match (differences(&before, &changes.applied_to(before.clone()))?, job.progress.state) {
                (None, _) => {}
                (Some(fields), State::Waiting) => updates.push((id.clone(), changes, fields)),
                (Some(fields), _) => notes
                    .push(format!("warning: job {id:?} no longer waits, so it keeps its {fields}")),
            }
            notes.extend(
                elsewhere
                    .iter()
                    .map(|folder| format!("warning: job {id:?} keeps its folder, {folder}")),
            );
            notes.extend(
                (line.job.spec.delay > 0.0)
                    .then(|| format!("warning: job {id:?} keeps its release, whatever the delay")),
            );
        }
        drop(journal);
        notes.iter().for_each(|text| note(text));
        if updates.is_empty() {
            return Ok(());
        }
        let request = Request::Update(
            updates.iter().map(|(id, changes, _)| (id.clone(), changes.clone())).collect(),
        );
        for ((id, _, fields), receipt) in updates.iter().zip(self.send(&request)?) {
            note(&match receipt {
                Receipt::Refused(cause) => {
                    format!("warning: the new {fields} came too late: {cause}")
                }
                _ => format!("job {id:?} now has the new {fields}"),
            });
        }
        Ok(())
    }

    fn refuse(&mut self, cause: &str) {
        self.refused += 1;
        format!("error: {cause}").lines().for_each(note);
    }

    /// Says what keeps the jobs from starting. Gives them, and how many others were refused.
    pub fn close(self) -> (Vec<Number>, usize) {
        let run = self.state.advice("run");
        if self.client.was_offline {
            let folder = self.state.path().display();
            let variables = if self.environment.is_none() {
                ", and get its PATH and other variables"
            } else {
                ""
            };
            note(&format!(
                "no dispatcher is running on {folder}: jobs wait for the next {run}{variables}"
            ));
            self.state.warning_of_dispatcher_above().inspect(|warning| note(warning));
        } else if self.is_draining {
            note(&format!("the dispatcher is draining: jobs wait for the next {run}"));
        }
        if self.is_paused {
            note(&format!("paused: no job starts until {}", self.state.advice("resume")));
        }
        if self.mixes_deadlines {
            note(MIXED_DEADLINES);
        }
        (self.jobs, self.refused)
    }
}

/// The names of the fields in which two jobs differ, if there are any.
fn differences(before: &JobSpec, after: &JobSpec) -> Result<Option<String>> {
    let (before, after) = (serde_json::to_value(before)?, serde_json::to_value(after)?);
    let fields =
        OptionArgs::ids().chain(["environment"]).filter(|name| before[name] != after[name]);
    let names: Vec<_> = fields.map(|name| name.replace('_', "-")).collect();
    Ok((!names.is_empty()).then(|| names.join(" and ")))
}
