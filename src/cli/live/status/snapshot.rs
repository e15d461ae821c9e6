//! All that `status` shows, in the shape of its JSON. Times are seconds after `epoch`.

use std::collections::{BTreeMap, HashMap};

use anyhow::Result;
use serde::Serialize;

use crate::live::job::{Number, State};
use crate::live::journal::{JobRecord, Journal};
use crate::live::record::Totals;
use crate::live::view::{Forecast, MachineView, View, WorkerView};
use crate::report::json::FORMAT_VERSION;
use crate::wording::duration;

#[derive(Serialize)]
pub struct Snapshot {
    format_version: u32,
    /// The Unix time of time zero.
    epoch: f64,
    pub now: f64,
    pub dispatcher: Option<Dispatcher>,
    /// Whether a dispatcher has the socket, and did not answer.
    #[serde(skip)]
    pub is_silent: bool,
    pub paused: bool,
    pub counts: BTreeMap<State, usize>,
    pub deadlines_met: u32,
    /// With the unfinished jobs whose deadlines have passed.
    pub deadlines_missed: u32,
    /// When the last job is expected to end.
    pub expected_end: Option<f64>,
    /// How many unfinished jobs are expected to end after their deadlines.
    pub likely_late: usize,
    #[serde(skip)]
    pub lacks_samples: bool,
    pub max_weighted_flow: f64,
    pub rejected_weight_share: f64,
    pub rejected_work_share: f64,
    pub workers: Vec<WorkerView>,
    pub machines: Vec<Machine>,
    pub jobs: Vec<Job>,
}

#[derive(Serialize)]
pub struct Dispatcher {
    pub pid: u32,
    pub policy: String,
    pub draining: bool,
    pub budget_left_weight: f64,
    pub budget_left_work: f64,
}

#[derive(Serialize)]
pub struct Machine {
    pub machine: u32,
    pub name: String,
    pub remote: bool,
    pub speed: f64,
    pub host: Option<String>,
    pub labels: Vec<String>,
    pub measured_speed: Option<f64>,
    pub job: Option<String>,
    /// Why it is idle although jobs wait.
    pub held: Option<String>,
}

#[derive(Serialize)]
pub struct Job {
    pub id: String,
    pub status: State,
    /// Why it waits, failed or was rejected.
    pub reason: Option<String>,
    pub command: String,
    pub directory: Option<String>,
    pub kind: String,
    pub weight: f64,
    pub size: Option<f64>,
    pub estimate: Option<f64>,
    pub timeout: Option<f64>,
    pub release: f64,
    pub start: Option<f64>,
    pub end: Option<f64>,
    pub machine: Option<u32>,
    pub exit_code: Option<i32>,
    pub attempts: Vec<Attempt>,
    pub deadline: Option<f64>,
    /// The seconds by which it has missed its deadline, if it has.
    pub late_by: Option<f64>,
    pub expected_end: Option<f64>,
    pub likely_late: bool,
    pub retries: Option<u32>,
    pub shell: Option<String>,
    pub restartable: bool,
    pub needs: Vec<String>,
    pub slots: u32,
    pub after: Vec<String>,
    /// The end of a failed job's output and any advice, each line with a label.
    #[serde(skip)]
    pub explanation: Vec<(&'static str, String)>,
}

#[derive(Serialize)]
pub struct Attempt {
    pub attempt: u32,
    /// Nothing, if the slot has left the dispatcher.
    pub machine: Option<u32>,
    pub machine_name: String,
    pub start: f64,
    pub end: Option<f64>,
    pub result: Option<String>,
    pub exit_code: Option<i32>,
}

impl Snapshot {
    pub fn take(
        journal: &Journal,
        mut view: Option<View>,
        forecast: Forecast,
        is_silent: bool,
        jobs: impl Iterator<Item = Number>,
    ) -> Result<Self> {
        let rows = journal.machines()?;
        let slots = match &mut view {
            Some(view) => std::mem::take(&mut view.machines),
            None => rows
                .iter()
                .zip(0..)
                .map(|(row, machine)| MachineView::at_rest(row, machine))
                .collect(),
        };
        let reader = Reader {
            journal,
            view: view.as_ref(),
            forecast: &forecast,
            is_dead: view.is_none() && !is_silent,
            now: journal.now()?,
            numbers: slots.iter().map(|slot| (slot.row, slot.machine)).collect(),
            names: rows.into_iter().map(|row| (row.number, row.name)).collect(),
        };
        // A job may have been pruned since it was chosen.
        let records = jobs.filter_map(|number| journal.job_if_kept(number).transpose());
        let jobs = records.map(|record| reader.job(record?)).collect::<Result<_>>()?;
        let Totals { arrived, rejected, .. } = journal.totals()?;
        let share = rejected.share_of(arrived);
        let (deadlines_met, deadlines_missed) = journal.deadlines(reader.now)?;
        Ok(Self {
            deadlines_met,
            deadlines_missed,
            expected_end: forecast.end,
            likely_late: forecast.likely_late,
            lacks_samples: forecast.lacks_samples,
            format_version: FORMAT_VERSION,
            epoch: journal.epoch()?,
            now: reader.now,
            is_silent,
            paused: journal.is_paused()?,
            counts: reader.counts()?,
            max_weighted_flow: journal.worst_weighted_flow()?,
            rejected_weight_share: share.weight,
            rejected_work_share: share.work,
            machines: reader.machines(slots)?,
            jobs,
            dispatcher: view.as_ref().map(|view| Dispatcher {
                pid: view.pid,
                policy: view.policy.clone(),
                draining: view.is_draining,
                budget_left_weight: view.budget_left.weight,
                budget_left_work: view.budget_left.work,
            }),
            workers: view.map(|view| view.workers).unwrap_or_default(),
        })
    }
}

struct Reader<'a> {
    journal: &'a Journal,
    view: Option<&'a View>,
    forecast: &'a Forecast,
    /// Whether there is no dispatcher, so that local jobs on record as running have died with it.
    is_dead: bool,
    now: f64,
    /// Each machine's number and name, by its row in the journal.
    numbers: HashMap<i64, u32>,
    names: HashMap<i64, String>,
}

impl Reader<'_> {
    fn counts(&self) -> Result<BTreeMap<State, usize>> {
        let mut counts = self.journal.counts()?;
        let open = if self.is_dead { self.journal.open_attempts()? } else { Vec::new() };
        for attempt in open.iter().filter(|attempt| attempt.remote.is_none()) {
            if self.journal.job(attempt.job)?.progress.state == State::Running {
                counts.entry(State::Running).and_modify(|count| *count -= 1);
                counts.entry(State::Waiting).and_modify(|count| *count += 1);
            }
        }
        Ok(counts)
    }

    fn machines(&self, slots: Vec<MachineView>) -> Result<Vec<Machine>> {
        let measured = self.journal.measured_speeds()?;
        let machine = |slot: MachineView| {
            let job = slot.job.map(|number| self.journal.job_if_kept(number)).transpose()?;
            Ok(Machine {
                machine: slot.machine,
                name: slot.name,
                remote: slot.is_remote,
                speed: slot.speed,
                host: slot.host,
                labels: slot.labels,
                measured_speed: measured.get(&slot.row).copied(),
                job: job.flatten().map(|job| job.id),
                held: slot.held,
            })
        };
        slots.into_iter().map(machine).collect()
    }

    fn job(&self, record: JobRecord) -> Result<Job> {
        let is_blocked = record.is_unreleased_dependant();
        let attempts = self.journal.attempts(record.number)?;
        let mut current =
            attempts.iter().find(|attempt| Some(attempt.attempt) == record.progress.attempt);
        let has_died = self.is_dead && current.is_some_and(|attempt| attempt.remote.is_none());
        let (status, reason) = match record.progress.state {
            State::Running if has_died => {
                current = None;
                (State::Waiting, Some("interrupted: its dispatcher died".to_owned()))
            }
            State::Waiting => (State::Waiting, Some(self.why_waiting(&record))),
            state => (state, record.progress.reason),
        };
        let expected = self.forecast.jobs.get(&record.number).filter(|_| !status.is_final());
        let is_timed = status == State::Completed || !status.is_final();
        let flow = record.progress.ended.unwrap_or(self.now) - record.progress.release;
        let late_by = record.options.deadline.map(|deadline| flow - deadline);
        Ok(Job {
            late_by: late_by.filter(|&late| late > 0.0 && is_timed && !is_blocked),
            expected_end: expected.map(|it| it.0),
            likely_late: expected.is_some_and(|it| it.1),
            id: record.id,
            status,
            reason,
            command: record.command,
            directory: record.directory,
            kind: record.options.kind.clone().unwrap_or_default(),
            weight: record.options.weight(),
            size: record.options.size,
            estimate: record.progress.estimate,
            timeout: record.options.timeout,
            deadline: record.options.deadline,
            retries: record.options.retries,
            shell: record.options.shell.clone(),
            restartable: record.options.may_restart(),
            needs: record.options.needs.clone().unwrap_or_default(),
            slots: record.options.slots(),
            after: record.options.after.clone().unwrap_or_default(),
            explanation: Vec::new(),
            release: record.progress.release,
            start: current.map(|attempt| attempt.started),
            end: record.progress.ended,
            machine: current.and_then(|attempt| self.numbers.get(&attempt.machine).copied()),
            exit_code: current.and_then(|attempt| attempt.exit_code),
            attempts: (attempts.into_iter())
                .map(|attempt| Attempt {
                    attempt: attempt.attempt,
                    machine: self.numbers.get(&attempt.machine).copied(),
                    machine_name: self.names.get(&attempt.machine).cloned().unwrap_or_default(),
                    start: attempt.started,
                    end: attempt.ended,
                    result: attempt.result,
                    exit_code: attempt.exit_code,
                })
                .collect(),
        })
    }

    fn why_waiting(&self, record: &JobRecord) -> String {
        match self.view.map(|view| view.waits.get(&record.number)) {
            None if self.is_dead => "no dispatcher is running".to_owned(),
            None => "the dispatcher does not answer".to_owned(),
            Some(Some(reason)) => reason.clone(),
            Some(None) if record.progress.not_before > Some(self.now) => {
                format!(
                    "it failed, and is tried again in {}",
                    duration(record.progress.due() - self.now)
                )
            }
            Some(None) if record.progress.release > self.now => {
                format!("it is released in {}", duration(record.progress.release - self.now))
            }
            Some(None) => "it has just been released".to_owned(),
        }
    }
}
