//! A journal in memory.

use std::collections::BTreeMap;

use crate::formats::read::commands::JobOptions;
use crate::live::core::{Event, Prerequisite, Saved, Task};
use crate::live::job::{Number, Report, Serial, State};
use crate::live::record::{AttemptRecord, MachineRecord, Progress, Sample, Totals, Write};
use crate::live::slot::SlotConfig;

#[derive(Debug, Clone)]
pub struct Row {
    pub options: JobOptions,
    pub after: Vec<Number>,
    pub progress: Progress,
    pub needs_newer_worker: bool,
    /// What its command really does, which the core is never told.
    pub size: f64,
    pub failure_rate: f64,
}

impl Row {
    pub fn new(options: JobOptions, after: Vec<Number>, release: f64) -> Self {
        let progress = Progress { release, ..Progress::default() };
        Self { options, after, progress, needs_newer_worker: false, size: 1.0, failure_rate: 0.0 }
    }
}

#[derive(Clone, Default)]
pub struct Store {
    pub jobs: BTreeMap<Number, Row>,
    pub attempts: BTreeMap<Serial, AttemptRecord>,
    pub totals: Totals,
    pub slots: Vec<SlotConfig>,
    pub is_paused: bool,
    machines: BTreeMap<i64, MachineRecord>,
    samples: Vec<Sample>,
    lease: f64,
}

impl Store {
    pub fn row(&mut self, job: Number) -> &mut Row {
        self.jobs.get_mut(&job).expect("only a stored job is written")
    }

    pub fn apply(&mut self, write: Write) {
        match write {
            Write::Job(job, progress) => self.row(job).progress = *progress,
            Write::Charge(job, size) => {
                let progress = &mut self.row(job).progress;
                (progress.estimate, progress.charged) = (Some(size), Some(size));
            }
            Write::Attempt(record) => _ = self.attempts.insert(record.serial, *record),
            Write::Machine(record) => _ = self.machines.insert(record.number, *record),
            Write::Sample { job, position, size, .. } => {
                let JobOptions { kind, size: given, .. } = self.row(job).options.clone();
                self.samples.push(Sample { kind: kind.unwrap_or_default(), position, given, size });
            }
            Write::Ledger(totals) => self.totals = *totals,
            Write::Lease(lease) => self.lease = lease,
        }
    }

    fn task(&self, job: Number) -> Task {
        let Row { options, progress, needs_newer_worker, .. } = &self.jobs[&job];
        let mut task = Task::new(job, job.to_string(), options, progress.clone()).unwrap();
        task.beyond_first_release = needs_newer_worker.then_some("run it");
        task
    }

    pub fn waiting(&self, job: Number) -> Event {
        let prerequisite = |&number: &Number| {
            let Progress { state, ended, .. } = self.jobs[&number].progress;
            Prerequisite { number, id: number.to_string(), state, ended }
        };
        Event::Waiting(
            Box::new(self.task(job)),
            self.jobs[&job].after.iter().map(prerequisite).collect(),
        )
    }

    pub fn in_state(&self, wanted: impl Fn(State) -> bool) -> Vec<Number> {
        self.jobs
            .iter()
            .filter(|(_, row)| wanted(row.progress.state))
            .map(|(&job, _)| job)
            .collect()
    }

    pub fn saved(&self, reports: Vec<Report>) -> Saved {
        let open = self.attempts.values().filter(|record| record.ended.is_none());
        Saved {
            totals: self.totals,
            samples: self.samples.clone(),
            machines: self.machines.values().cloned().collect(),
            open: open.map(|record| (self.task(record.job), record.clone())).collect(),
            reports,
            lease: self.lease,
            next_serial: self.attempts.keys().next_back().map_or(1, |last| last + 1),
            is_paused: self.is_paused,
            max_weighted_flow: 0.0,
        }
    }
}
