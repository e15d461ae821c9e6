//! A list of jobs, with their ids and estimates.

use std::sync::OnceLock;

use super::error::{self, ModelError};
use super::ids::Ids;
use super::{Amount, Job, JobId, Kind, Pool};

/// Jobs with distinct ids, in order of release. Jobs released together keep the order they came in.
#[derive(Debug, Clone, Default)]
pub struct Workload {
    jobs: Vec<Job>,
    ids: Ids,
    /// Empty while no job has an estimate, and NaN for a job that has none.
    estimates: Vec<f64>,
    origin: f64,
    /// In order of kind. A job holds only a hash of its kind's name.
    kind_names: Vec<(Kind, String)>,
    /// The total, and whether some job is constrained. Both are asked for often.
    survey: OnceLock<(Amount, bool)>,
}

impl Workload {
    /// The most jobs in a workload.
    pub const MAX_JOBS: usize = 200_000_000;

    /// A workload whose jobs get the ids `1`, `2`, ... in the order given.
    ///
    /// # Errors
    /// If there are too many.
    pub fn new(jobs: impl IntoIterator<Item = Job>) -> Result<Self, ModelError> {
        let mut builder = WorkloadBuilder::default();
        for (job, number) in jobs.into_iter().zip(1u64..) {
            builder.push(&number.to_string(), job, None)?;
        }
        builder.build()
    }

    /// The jobs, with their true sizes. A job's position is its [`JobId`].
    #[inline]
    pub fn jobs(&self) -> &[Job] {
        &self.jobs
    }

    /// The id that a job was given.
    ///
    /// # Panics
    /// If the workload has no such job.
    #[inline]
    pub fn id(&self, job: JobId) -> &str {
        self.ids.get(job.index())
    }

    /// A job as a policy is told of it: with its estimate as its size.
    ///
    /// # Panics
    /// If the workload has no such job.
    #[inline]
    pub fn estimated(&self, job: JobId) -> Job {
        let truth = self.jobs[job.index()];
        self.estimate(job).map_or(truth, |size| truth.resized(size))
    }

    /// A job as a real queue knows it: with its estimate if it has one, and never its true size.
    #[inline]
    pub(crate) fn as_submitted(&self, job: JobId) -> Job {
        let truth = self.jobs[job.index()];
        self.estimate(job).map_or(truth.without_size(), |size| truth.resized(size))
    }

    /// The estimate that a job was given, if any.
    #[inline]
    pub fn estimate(&self, job: JobId) -> Option<f64> {
        self.estimates.get(job.index()).copied().filter(|size| !size.is_nan())
    }

    /// Whether jobs carry estimates apart from their sizes.
    pub fn has_estimates(&self) -> bool {
        !self.estimates.is_empty()
    }

    /// The same jobs, each with the estimate that `estimate` gives it.
    ///
    /// # Errors
    /// If an estimate is not a valid size.
    pub fn with_estimates(
        mut self,
        mut estimate: impl FnMut(&Job) -> f64,
    ) -> Result<Self, ModelError> {
        let checked =
            self.jobs.iter().map(|job| error::zero_or_positive("estimate", estimate(job)));
        self.estimates = checked.collect::<Result<_, _>>()?;
        Ok(self)
    }

    /// What the source's clock read at this workload's time zero.
    ///
    /// Counting from the first release keeps short jobs exact where a log has epoch times. Add
    /// this to a time to show it as the source would.
    pub fn origin(&self) -> f64 {
        self.origin
    }

    /// The same jobs at the same times, with a note of what time zero [stands for](Self::origin).
    ///
    /// # Errors
    /// If the origin is not a valid time.
    pub fn with_origin(self, origin: f64) -> Result<Self, ModelError> {
        Ok(Self { origin: error::time("origin", origin)?, ..self })
    }

    /// The same jobs, with the names from which their kinds were [made](Kind::named).
    #[must_use]
    pub fn with_kind_names<T: Into<String>>(self, names: impl IntoIterator<Item = T>) -> Self {
        let named =
            names.into_iter().map(Into::into).map(|name: String| (Kind::named(&name), name));
        let mut kind_names: Vec<_> = named.collect();
        kind_names.sort_unstable();
        kind_names.dedup_by_key(|&mut (kind, _)| kind);
        Self { kind_names, ..self }
    }

    /// The name of a kind, if it was [given](Self::with_kind_names).
    pub fn kind_name(&self, kind: Kind) -> Option<&str> {
        let found = self.kind_names.binary_search_by_key(&kind, |&(kind, _)| kind);
        found.ok().map(|position| self.kind_names[position].1.as_str())
    }

    /// Whether some job [has needs or is wide](Job::is_constrained).
    pub fn is_constrained(&self) -> bool {
        self.survey().1
    }

    /// The weight and work of all the jobs.
    pub fn total(&self) -> Amount {
        self.survey().0
    }

    fn survey(&self) -> (Amount, bool) {
        *self.survey.get_or_init(|| {
            let (mut total, mut is_constrained) = (Amount::default(), false);
            for job in &self.jobs {
                total += job.into();
                is_constrained |= job.is_constrained();
            }
            (total, is_constrained)
        })
    }

    /// The work that arrives, over what `pool` can do between the first release and the last.
    /// `None` unless there are two different release times.
    pub fn load(&self, pool: &Pool) -> Option<f64> {
        let span = self.jobs.last()?.release() - self.jobs.first()?.release();
        (span > 0.0)
            .then(|| self.total().work / (span * pool.capacity()))
            .filter(|load| load.is_finite())
    }

    /// The jobs, for changes that keep them in order of release.
    #[cfg(feature = "formats")]
    pub(crate) fn jobs_mut(&mut self) -> &mut [Job] {
        self.survey.take();
        &mut self.jobs
    }

    /// Keeps the jobs at these positions, in this order. One column is copied at a time, to keep
    /// the peak of memory low.
    pub(crate) fn select(&mut self, positions: &[u32]) {
        fn pick<T: Copy>(values: &[T], positions: &[u32]) -> Vec<T> {
            positions.iter().map(|&position| values[position as usize]).collect()
        }
        self.survey.take();
        self.jobs = pick(&self.jobs, positions);
        self.ids = self.ids.select(positions);
        if self.has_estimates() {
            self.estimates = pick(&self.estimates, positions);
        }
    }
}

/// Gathers jobs, in any order, into a [`Workload`].
#[derive(Debug, Clone, Default)]
pub struct WorkloadBuilder {
    unsorted: Workload,
}

impl WorkloadBuilder {
    /// Adds a job. The `estimate` is the size that policies are told, by default the true one.
    ///
    /// # Errors
    /// If the estimate is not a valid size, or the workload is full. The job is then left out.
    #[inline(always)]
    pub fn push(&mut self, id: &str, job: Job, estimate: Option<f64>) -> Result<(), ModelError> {
        let Workload { jobs, ids, estimates, .. } = &mut self.unsorted;
        if jobs.len() == Workload::MAX_JOBS {
            return Err(ModelError::TooMany { what: "jobs", limit: Workload::MAX_JOBS });
        }
        let estimate =
            estimate.map(|size| error::zero_or_positive("estimate", size)).transpose()?;
        ids.push(id)?;
        if estimate.is_some() || !estimates.is_empty() {
            estimates.resize(jobs.len(), f64::NAN);
            estimates.push(estimate.unwrap_or(f64::NAN));
        }
        jobs.push(job);
        Ok(())
    }

    /// The jobs so far, in the order added, for changes that need a view of them all.
    pub fn jobs_mut(&mut self) -> &mut [Job] {
        &mut self.unsorted.jobs
    }

    /// Drops each job whose id an earlier one has, and returns how many went.
    pub fn drop_repeated_ids(&mut self) -> usize {
        let repeats = self.repeats();
        if !repeats.is_empty() {
            self.remove(repeats.iter().map(|&(_, later)| later));
        }
        repeats.len()
    }

    /// Puts the jobs in order of release.
    ///
    /// # Errors
    /// If two jobs have the same id.
    pub fn build(self) -> Result<Workload, ModelError> {
        if let Some(&(first, second)) = self.repeats().first() {
            return Err(ModelError::RepeatedId { id: self.id(first).to_owned(), first, second });
        }
        Ok(self.build_distinct(false).0)
    }

    /// The id of the job that was added at this position.
    pub(crate) fn id(&self, position: usize) -> &str {
        self.unsorted.ids.get(position)
    }

    /// The `(first, later)` positions of each id that was used before, by the later position.
    pub(crate) fn repeats(&self) -> Vec<(usize, usize)> {
        self.unsorted.ids.repeats()
    }

    /// Drops the jobs at these rising positions, and gives the positions of those that stay.
    pub(crate) fn remove(&mut self, positions: impl Iterator<Item = usize>) -> Vec<u32> {
        let mut dropped = positions.map(|position| position as u32).peekable();
        let all = 0..self.unsorted.jobs.len() as u32;
        let kept: Vec<u32> = all.filter(|at| dropped.next_if_eq(at).is_none()).collect();
        self.unsorted.select(&kept);
        kept
    }

    /// Gives a new id to each job for which `rename`, given its position and id, has one.
    #[cfg(feature = "formats")]
    pub(crate) fn rename(
        &mut self,
        mut rename: impl FnMut(usize, &str) -> Option<String>,
    ) -> Result<(), ModelError> {
        let mut ids = Ids::default();
        for position in 0..self.unsorted.jobs.len() {
            let id = self.id(position);
            ids.push(rename(position, id).as_deref().unwrap_or(id))?;
        }
        self.unsorted.ids = ids;
        Ok(())
    }

    /// Builds from jobs whose ids are known to be distinct. If any moved, it also gives the
    /// position at which each was added.
    pub(crate) fn build_distinct(self, is_known_sorted: bool) -> (Workload, Option<Vec<u32>>) {
        let mut workload = self.unsorted;
        if is_known_sorted || workload.jobs.is_sorted_by_key(Job::release) {
            return (workload, None);
        }
        let release = |position: &u32| workload.jobs[*position as usize].release();
        let mut order: Vec<u32> = (0..workload.jobs.len() as u32).collect();
        order.sort_by(|a, b| release(a).total_cmp(&release(b)));
        workload.select(&order);
        (workload, Some(order))
    }
}
