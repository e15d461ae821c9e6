//! A log that has been read: its jobs, its pools, and what was understood.

mod describe;
mod load;
mod pools;
mod tiers;

use std::ops::Range;
use std::sync::OnceLock;

pub use self::load::{read_columns, read_columns_by_pool, read_log, read_logs, read_logs_by_pool};
pub use self::pools::{AUTO, read_pool};
pub use self::tiers::{AssumedTier, NoTiers};
use super::jobs::{Details, ReadNotes, Traits};
use super::values::DecimalMark;
use crate::model::{JobId, Kind, Pool, Workload};

/// The jobs of a log, with what else it says of them and the pools to put them on.
#[derive(Debug, Clone)]
pub struct Log {
    workload: Workload,
    details: Details,
    pub(crate) notes: ReadNotes,
    pools: Vec<Pool>,
    pool_basis: PoolBasis,
    /// The notes and the warnings that are about the pools.
    pool_notes: [Range<usize>; 2],
    /// The offered load on each pool.
    loads: Vec<Option<f64>>,
    peak_running: OnceLock<Option<usize>>,
    has_deadlines: bool,
    assumed_tiers: Vec<AssumedTier>,
    traits: Traits,
    /// The pool that the log suggests, where its recorded runs have been set aside.
    suggested: Option<pools::Suggestion>,
    is_times_processors: bool,
    /// What reading another pool needs: the flop/s of speed 1, and the decimal mark.
    flops: Option<f64>,
    decimal: Option<DecimalMark>,
}

/// Where the pools of a [`Log`] came from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum PoolBasis {
    /// The `machines` option gave them, or there are none.
    Given,
    /// There is a machine of speed 1 for each one in use at the log's busiest moment.
    RecordedPeak,
    /// There are the fewest machines of speed 1 that keep the offered load within 0.8.
    Load,
    /// Jobs have their widths, and there is a machine of speed 1 for each processor that the log's
    /// header says there was.
    Stated,
}

/// When a job really ran, on the clock of [`Job::release`](crate::model::Job::release).
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct RecordedRun {
    /// When it started.
    pub start: f64,
    /// When it ended.
    pub end: f64,
}

impl Log {
    /// The jobs.
    pub fn workload(&self) -> &Workload {
        &self.workload
    }

    /// The jobs alone.
    pub fn into_workload(self) -> Workload {
        self.workload
    }

    /// The name of what was read, for titles.
    pub fn source(&self) -> &str {
        &self.notes.source
    }

    /// The same log under another name.
    pub fn with_source(mut self, source: &str) -> Self {
        source.clone_into(&mut self.notes.source);
        self
    }

    /// The same log, with this many more jobs counted as unusable.
    pub(crate) fn with_skipped(mut self, jobs: usize) -> Self {
        self.notes.skip("unusable", jobs, None);
        self
    }

    /// How many jobs of the log could not be used.
    pub fn skipped(&self) -> usize {
        self.notes.skipped()
    }

    /// Choices made in reading that a user may want to check.
    pub fn notes(&self) -> &[String] {
        &self.notes.remarks
    }

    /// Signs that the log may not mean what it was taken to.
    pub fn warnings(&self) -> &[String] {
        &self.notes.warnings
    }

    /// A pool for each `machines` option.
    pub fn pools(&self) -> &[Pool] {
        &self.pools
    }

    /// Whether the pool was given, or how it was chosen.
    pub fn pool_basis(&self) -> PoolBasis {
        self.pool_basis
    }

    /// Whether jobs have [recorded runs](Self::recorded_run). They have none where the log lacks
    /// starts or releases, or where the `load` option has moved the releases.
    pub fn has_recorded_runs(&self) -> bool {
        self.details.has_runs()
    }

    /// When a job really ran, if its row says. A start before the release counts as at the release.
    pub fn recorded_run(&self, job: JobId) -> Option<RecordedRun> {
        let [start, end] = self.details.run(job.index()).filter(|&[_, end]| end >= 0.0)?;
        let release = self.workload.jobs().get(job.index())?.release();
        Some(RecordedRun { start: release + start.max(0.0), end: release + end })
    }

    /// The most jobs that really ran at once, if the log says when most of them ran.
    pub fn peak_running(&self) -> Option<usize> {
        let (jobs, origin) = (self.workload.jobs(), self.workload.origin());
        *self.peak_running.get_or_init(|| self.details.peak(jobs.iter().enumerate(), origin, |_| 1))
    }

    /// The label that gave a job its weight or its deadline, or that a `tier` column has for it.
    pub fn tier(&self, job: JobId) -> Option<&str> {
        self.details.tiers.get(job.index())
    }

    /// Whether any job has a [`tier`](Self::tier).
    #[cfg(feature = "report")]
    pub(crate) fn has_tier_labels(&self) -> bool {
        !self.details.tiers.names().is_empty()
    }

    /// The row, from 0, that gave a job, if the log was [read from columns](read_columns).
    pub fn row(&self, job: JobId) -> Option<usize> {
        self.details.rows.get(job.index()).map(|&row| row as usize)
    }

    /// The name of a kind. Of a log that was read, those of the first 10,000 kinds are known.
    pub fn kind_name(&self, kind: Kind) -> Option<&str> {
        self.workload.kind_name(kind).or_else(|| self.details.kind_name(kind))
    }

    /// The heading of the column that gave the jobs their kinds.
    pub fn kind_column(&self) -> Option<&str> {
        self.notes.columns.iter().find(|used| used.role == "kind").map(|used| used.column.as_str())
    }

    /// Whether jobs have [deadlines](crate::model::Job::deadline). Any without one are background
    /// work.
    pub fn has_deadlines(&self) -> bool {
        self.has_deadlines
    }

    /// The same log, with word that each weight is one over a deadline in seconds. If jobs have
    /// deadlines already, they keep them.
    pub fn with_deadlines(mut self) -> Self {
        for job in self.workload.jobs_mut().iter_mut().filter(|_| !self.has_deadlines) {
            *job = job.with_deadline(job.weight().recip()).unwrap_or(*job);
        }
        Self { has_deadlines: true, ..self }
    }

    /// How many of the jobs ran on several processors. Each takes one machine here, unless the log
    /// [models widths](Self::models_widths).
    pub fn parallel_jobs(&self) -> usize {
        self.details.parallel_jobs()
    }

    /// Whether each job takes as many machines as the log says that it did.
    pub fn models_widths(&self) -> bool {
        self.traits.has_widths
    }

    /// Whether each size is processors × run time.
    pub fn is_times_processors(&self) -> bool {
        self.is_times_processors
    }
}

impl From<Workload> for Log {
    /// A log called `jobs`, with no pool and nothing recorded.
    fn from(workload: Workload) -> Self {
        let mut notes = ReadNotes::of("jobs".to_owned());
        (notes.format, notes.rows) = ("a workload".to_owned(), workload.jobs().len());
        let (jobs, traits) = (workload.jobs().iter(), Traits::default());
        let (has_deadlines, has_widths) = jobs.fold((false, false), |(due, wide), job| {
            (due | job.deadline().is_some(), wide | (job.slots() > 1))
        });
        Self {
            workload,
            details: Details::default(),
            notes,
            pools: Vec::new(),
            pool_basis: PoolBasis::Given,
            pool_notes: [0..0, 0..0],
            loads: Vec::new(),
            peak_running: OnceLock::new(),
            has_deadlines,
            assumed_tiers: Vec::new(),
            traits: Traits { has_widths, ..traits },
            suggested: None,
            is_times_processors: false,
            flops: None,
            decimal: None,
        }
    }
}
