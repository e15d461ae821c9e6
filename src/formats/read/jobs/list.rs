//! The jobs read so far, from one file or several, with what else the log says of each.

use super::details::Details;
use super::record::Record;
use crate::model::{Job, JobId, ModelError, Workload, WorkloadBuilder};

#[derive(Default)]
pub struct JobList {
    builder: WorkloadBuilder,
    details: Details,
    /// Each job's release, where releases are dates.
    dates: Vec<i64>,
    /// The position and line of each job that is not on the line after the job before it.
    line_jumps: Vec<(usize, usize)>,
    next_line: usize,
    count: usize,
    /// The latest job's release, and whether releases may be out of order. Most logs are in order,
    /// and knowing so saves two passes over their jobs.
    latest: f64,
    may_be_unsorted: bool,
    /// Whether each job's line is kept to the end, as its row.
    pub keeps_rows: bool,
    /// What the log's clock read at time zero.
    pub origin: f64,
}

impl JobList {
    #[inline]
    pub fn count(&self) -> usize {
        self.count
    }

    pub fn parallel(&self) -> usize {
        self.details.parallel_jobs()
    }

    #[inline]
    pub fn has_dates(&self) -> bool {
        !self.dates.is_empty()
    }

    pub fn take_dates(&mut self) -> Vec<i64> {
        self.may_be_unsorted = true;
        std::mem::take(&mut self.dates)
    }

    pub fn jobs_mut(&mut self) -> &mut [Job] {
        self.builder.jobs_mut()
    }

    pub fn builder_mut(&mut self) -> &mut WorkloadBuilder {
        &mut self.builder
    }

    pub fn details_mut(&mut self) -> &mut Details {
        &mut self.details
    }

    #[inline(always)]
    pub fn push(&mut self, id: &str, record: &Record, line: usize) -> Result<(), ModelError> {
        self.builder.push(id, record.job, record.estimate)?;
        if let Some(date) = record.date {
            self.dates.push(date);
        }
        if record.run.is_some() {
            self.details.set_run(self.count, record.run);
        }
        if self.keeps_rows {
            self.details.rows.push(line as u32 - 1);
        }
        if line != self.next_line {
            self.line_jumps.push((self.count, line));
        }
        self.may_be_unsorted |= self.count > 0 && record.job.release() < self.latest;
        self.latest = record.job.release();
        if record.is_parallel {
            self.details.set_parallel(self.count);
        }
        (self.count, self.next_line) = (self.count + 1, line + 1);
        Ok(())
    }

    /// Gives this tier to the jobs from position `first` on.
    #[inline]
    pub fn name_tier(&mut self, first: usize, name: &str) {
        self.details.tiers.set(first..self.count, name);
    }

    /// Puts the jobs from position `first` on in this pool.
    pub fn name_pool(&mut self, first: usize, name: &str) {
        self.details.pools.set(first..self.count, name);
    }

    /// Gives the job at `position` another size and run, as a later row of it tells.
    pub fn revise(
        &mut self,
        position: usize,
        size: f64,
        run: Option<[f64; 2]>,
    ) -> Result<(), ModelError> {
        self.may_be_unsorted = true;
        let job = &mut self.jobs_mut()[position];
        *job = job.with_size(size)?;
        if run.is_some() || self.details.has_runs() {
            self.details.set_run(position, run);
        }
        Ok(())
    }

    /// Adds a further piece to the job at `position`, and `length` to its recorded run.
    pub fn lengthen(
        &mut self,
        position: usize,
        size: f64,
        length: Option<f64>,
    ) -> Result<(), ModelError> {
        let run =
            self.details.run(position).zip(length).map(|([start, end], more)| [start, end + more]);
        let size = self.jobs_mut()[position].size() + size;
        self.revise(position, size, run)
    }

    /// Drops the jobs at these rising positions. Lines are no longer known afterwards.
    pub fn remove(&mut self, positions: impl Iterator<Item = usize>) {
        let kept = self.builder.remove(positions);
        self.details = self.details.select(&kept);
        self.count = kept.len();
    }

    pub fn line_of(&self, position: usize) -> usize {
        let jump = self.line_jumps.partition_point(|&(from, _)| from <= position) - 1;
        let (from, line) = self.line_jumps[jump];
        line + (position - from)
    }

    /// The first release and the last.
    pub fn releases(&mut self) -> (f64, f64) {
        if let (false, [first, .., last]) = (self.may_be_unsorted, &*self.builder.jobs_mut()) {
            return (first.release(), last.release());
        }
        // Comparisons are quicker than `min` and `max`, which look out for NaN.
        let widen = |(first, last): (f64, f64), job: &Job| {
            let time = job.release();
            (if time < first { time } else { first }, if time > last { time } else { last })
        };
        self.jobs_mut().iter().fold((f64::INFINITY, f64::NEG_INFINITY), widen)
    }

    /// `release` must keep their order.
    pub fn move_releases(&mut self, mut release: impl FnMut(f64) -> f64) -> Result<(), ModelError> {
        for job in self.jobs_mut() {
            *job = job.with_release(release(job.release()))?;
        }
        Ok(())
    }

    pub fn weigh(&mut self, mut weight: impl FnMut(&Job) -> f64) -> Result<(), ModelError> {
        for job in self.jobs_mut() {
            *job = job.with_weight(weight(job))?;
        }
        Ok(())
    }

    /// The jobs of each pool, with those of the most jobs first. Ids must be distinct by now.
    pub fn split_by_pool(self) -> Result<Vec<(String, Self)>, ModelError> {
        let (all, _) = self.builder.build_distinct(true);
        let mut pools = std::collections::BTreeMap::<_, Vec<u32>>::new();
        for position in 0..self.count {
            let name = self.details.pools.get(position).unwrap_or_default();
            pools.entry(name).or_default().push(position as u32);
        }
        let mut parts = Vec::new();
        for (name, positions) in pools {
            let mut builder = WorkloadBuilder::default();
            for id in positions.iter().map(|&position| JobId(position.into())) {
                builder.push(all.id(id), all.jobs()[id.index()], all.estimate(id))?;
            }
            let (details, count) = (self.details.select(&positions), positions.len());
            let part = Self { builder, details, count, may_be_unsorted: true, ..Self::default() };
            parts.push((name.to_owned(), Self { origin: self.origin, ..part }));
        }
        parts.sort_by_key(|(_, part)| std::cmp::Reverse(part.count));
        Ok(parts)
    }

    /// Puts the jobs, whose ids must be distinct by now, in order of release.
    pub fn build(mut self) -> Result<(Workload, Details), ModelError> {
        let (workload, order) = self.builder.build_distinct(!self.may_be_unsorted);
        if let Some(order) = order {
            self.details = self.details.select(&order);
        }
        Ok((workload.with_origin(self.origin)?, self.details))
    }
}
