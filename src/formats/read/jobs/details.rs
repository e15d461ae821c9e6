//! Recorded runs, tiers, pools and the names of kinds.

use std::ops::Range;

use crate::model::{Job, Kind};

/// A column of ids that is taken for kinds would otherwise be kept whole.
const KINDS_NAMED: usize = 10_000;

/// What a log says of each job besides what a [`Job`] holds. Each list stays empty until it has
/// something to hold.
#[derive(Debug, Clone, Default)]
pub struct Details {
    /// The seconds from the release to the recorded start and end, or NaN. It may end early.
    runs: Vec<[f64; 2]>,
    /// Whether each ran on several processors. It may end early.
    parallel: Vec<bool>,
    /// The row of each, where the log is columns in memory.
    pub rows: Vec<u32>,
    pub tiers: Labelling,
    pub pools: Labelling,
    kind_names: foldhash::HashMap<Kind, Box<str>>,
    latest_kind: Kind,
}

/// A label for each job that has one.
#[derive(Debug, Clone, Default)]
pub struct Labelling {
    /// For each job, a position in `names`.
    numbers: Vec<u32>,
    names: Vec<String>,
    positions: foldhash::HashMap<String, u32>,
}

impl Labelling {
    pub fn get(&self, position: usize) -> Option<&str> {
        self.names.get(*self.numbers.get(position)? as usize).map(String::as_str)
    }

    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// Gives this label to these jobs, which are the latest. An empty one is none.
    #[inline]
    pub fn set(&mut self, jobs: Range<usize>, name: &str) {
        let number = self.positions.get(name).copied().unwrap_or_else(|| {
            let number = if name.is_empty() { NO_LABEL } else { self.names.len() as u32 };
            self.names.extend((!name.is_empty()).then(|| name.to_owned()));
            self.positions.insert(name.to_owned(), number);
            number
        });
        self.numbers.resize(jobs.start, NO_LABEL);
        self.numbers.resize(jobs.end, number);
    }

    fn select(&self, positions: &[u32]) -> Self {
        let numbers = pick(&self.numbers, positions, NO_LABEL);
        Self { numbers, names: self.names.clone(), positions: self.positions.clone() }
    }
}

const NO_RUN: [f64; 2] = [f64::NAN; 2];
const NO_LABEL: u32 = u32::MAX;

impl Details {
    pub fn run(&self, position: usize) -> Option<[f64; 2]> {
        self.runs.get(position).copied().filter(|[start, _]| !start.is_nan())
    }

    pub fn has_runs(&self) -> bool {
        !self.runs.is_empty()
    }

    pub fn forget_runs(&mut self) {
        self.runs = Vec::new();
    }

    pub fn parallel_jobs(&self) -> usize {
        self.parallel.iter().filter(|&&is_parallel| is_parallel).count()
    }

    pub fn kind_name(&self, kind: Kind) -> Option<&str> {
        self.kind_names.get(&kind).map(|name| &**name)
    }

    /// The most machines that these jobs held at once, if most of them have a recorded run.
    pub fn peak<'a>(
        &self,
        jobs: impl Iterator<Item = (usize, &'a Job)>,
        origin: f64,
        machines: impl Fn(&Job) -> u32,
    ) -> Option<usize> {
        if !self.has_runs() {
            return None;
        }
        let (mut starts, mut ends, mut all, mut recorded) = (Vec::new(), Vec::new(), 0, 0);
        for (position, job) in jobs {
            all += 1;
            let Some(run) = self.run(position) else { continue };
            let [start, end] = run.map(|seconds| job.release() + seconds);
            // Roundings must not make a job overlap the one that took its place.
            let end = end - 1e-12 * (end.abs() + job.release().abs()) - 4e-16 * origin.abs();
            recorded += 1;
            if start < end {
                starts.push((start, machines(job)));
                ends.push((end, machines(job)));
            }
        }
        starts.sort_by(|a, b| a.0.total_cmp(&b.0));
        ends.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let (mut ends, mut held) = (ends.into_iter().peekable(), 0);
        let running = starts.into_iter().map(|(start, taken)| {
            while let Some((_, freed)) = ends.next_if(|&(end, _)| end <= start) {
                held -= freed as usize;
            }
            held += taken as usize;
            held
        });
        (2 * recorded > all).then(|| running.max().unwrap_or(1))
    }

    #[inline]
    pub(super) fn set_run(&mut self, position: usize, run: Option<[f64; 2]>) {
        set(&mut self.runs, position, run.unwrap_or(NO_RUN), NO_RUN);
    }

    #[inline]
    pub(super) fn set_parallel(&mut self, position: usize) {
        set(&mut self.parallel, position, true, false);
    }

    #[inline]
    pub(super) fn name_kind<'a>(&mut self, kind: Kind, name: impl FnOnce() -> &'a str) {
        if kind != self.latest_kind && self.kind_names.len() < KINDS_NAMED {
            self.latest_kind = kind;
            self.kind_names.entry(kind).or_insert_with(|| name().into());
        }
    }

    /// The details of the jobs at these positions, in this order.
    pub(super) fn select(&self, positions: &[u32]) -> Self {
        Self {
            runs: pick(&self.runs, positions, NO_RUN),
            parallel: pick(&self.parallel, positions, false),
            rows: pick(&self.rows, positions, 0),
            tiers: self.tiers.select(positions),
            pools: self.pools.select(positions),
            kind_names: self.kind_names.clone(),
            latest_kind: self.latest_kind,
        }
    }
}

#[inline]
fn set<T: Copy>(values: &mut Vec<T>, position: usize, value: T, none: T) {
    if values.len() == position {
        return values.push(value);
    } else if values.len() < position {
        values.resize(position + 1, none);
    }
    values[position] = value;
}

fn pick<T: Copy>(values: &[T], positions: &[u32], none: T) -> Vec<T> {
    let positions = if values.is_empty() { &[] } else { positions };
    positions.iter().map(|&at| values.get(at as usize).copied().unwrap_or(none)).collect()
}
