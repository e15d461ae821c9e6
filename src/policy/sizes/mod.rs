//! Sizes learned from the jobs that have run.
//!
//! A job belongs to four groups, from broad to narrow: all jobs, those of its class, those of its
//! kind, and those of both. Each has a [`Record`]. The narrowest gives the mean, while the tail
//! leans on the broader ones until the narrow one has seen enough.
//!
//! That is done on two scales. On one, sizes are seconds and a class is a doubling of weight. On the
//! other, for jobs that come with an estimate, they are multiples of it and a class is a doubling
//! of the estimate. So accurate estimates are soon trusted, and time limits become caps.

mod forecast;
mod records;
mod tuning;

pub(super) use self::forecast::Forecast;
use self::records::{Key, Record, Records};
use self::tuning::{ALIKE, MEMORY};
use crate::model::{Job, Kind};

/// For speed, a large group's forecast is kept for this many jobs, or until one outruns it.
const SETTLED_FOR: u64 = 16;

#[derive(Debug, Clone, Copy, Hash)]
enum Scale {
    Seconds,
    Estimates,
}

/// A job's groups on one scale, and what a size of 1 is on it.
struct Groups {
    keys: [Key; 4],
    count: usize,
    class: i32,
    unit: f64,
}

impl Groups {
    /// The narrowest, and the others.
    #[inline]
    fn split(&self) -> (&Key, &[Key]) {
        (&self.keys[self.count - 1], &self.keys[..self.count - 1])
    }
}

#[derive(Debug, Default)]
pub(super) struct Sizes {
    records: Records,
    /// Each scale's classes count from the first weight or estimate, to be free of units.
    origins: [Option<f64>; 2],
    samples: u64,
}

impl Sizes {
    /// The likely size of a job as it was submitted.
    pub(super) fn estimate(&self, job: &Job) -> f64 {
        if self.samples == 0 { job.size() } else { self.forecast(job).mean }
    }

    /// What may be expected of a job as it was submitted.
    #[inline]
    pub(super) fn forecast(&self, job: &Job) -> Forecast {
        let in_seconds = self.forecast_on(Scale::Seconds, job);
        let Some(&scale) = scales(job).get(1) else { return in_seconds };
        // An estimate is set aside only where its likes have erred, and the job's own say far more.
        let by_estimate = self.forecast_on(scale, job);
        let (own, other) = (by_estimate.spread(), in_seconds.spread());
        let has_erred = 2.0 * by_estimate.mean < job.size() || by_estimate.high > 2.0 * job.size();
        let is_unheard_of = by_estimate.mean > in_seconds.max && other < own;
        if has_erred && (is_unheard_of || other.powi(2) < own) { in_seconds } else { by_estimate }
    }

    /// Takes note that a job, as it was submitted, turned out to have this size.
    #[inline]
    pub(super) fn learn(&mut self, job: &Job, size: f64) {
        self.samples += 1;
        self.update(job, size, Record::add);
    }

    /// Takes note that a job has had this much work and is still running. The long jobs of a kind
    /// are the last to end, so completed jobs alone would make it look short.
    pub(super) fn sample_running(&mut self, job: &Job, work: f64) {
        self.update(job, work, Record::add_unfinished);
    }

    /// How many jobs it has learned from.
    pub(super) fn samples(&self) -> u64 {
        self.samples
    }

    #[inline]
    fn update(&mut self, job: &Job, size: f64, change: impl Fn(&mut Record, f64)) {
        for &scale in scales(job) {
            self.origins[scale as usize].get_or_insert(classed_by(scale, job));
            let groups = self.groups(scale, job);
            let (size, (&own, broader)) = (size / groups.unit, groups.split());
            broader.iter().for_each(|&key| change(self.records.update(key), size));
            let record = self.records.update(own);
            change(record, size);
            let is_due = (record.count as u64).is_multiple_of(SETTLED_FOR);
            let is_stale = is_due || record.settled.is_none_or(|known| size > known.high);
            if is_stale && record.count >= (SETTLED_FOR * SETTLED_FOR / 2) as f64 {
                let forecast = self.work_out(scale, &groups);
                self.records.update(own).settled = Some(forecast);
            }
        }
    }

    #[inline(always)]
    fn groups(&self, scale: Scale, job: &Job) -> Groups {
        let value = classed_by(scale, job);
        let class = class_of(value / self.origins[scale as usize].unwrap_or(value), 0);
        let all = Key::default().with(scale);
        let kind = all.with(job.kind());
        Groups {
            keys: [all, all.with(class), kind, kind.with(class)],
            class,
            count: if job.kind() == Kind::default() { 2 } else { 4 },
            unit: if matches!(scale, Scale::Estimates) { value } else { 1.0 },
        }
    }

    /// The record of a class close to this one, if any has had a job complete.
    #[inline]
    fn next_to(&self, all: Key, class: i32) -> Option<&Record> {
        let near = [1, -1, 2, -2].into_iter().map(|step| all.with(class + step));
        near.filter_map(|key| self.records.get(key)).find(|record| record.count > 0.0)
    }

    #[inline(always)]
    fn forecast_on(&self, scale: Scale, job: &Job) -> Forecast {
        let groups = self.groups(scale, job);
        let own = self.records.get(*groups.split().0);
        let settled = own.and_then(|record| {
            record
                .settled
                .map(|known| Forecast { median: record.median().min(known.high), ..known })
        });
        settled.unwrap_or_else(|| self.work_out(scale, &groups)).times(groups.unit)
    }

    /// The forecast for the jobs of these groups, on their scale.
    #[inline(never)]
    fn work_out(&self, scale: Scale, &Groups { keys, count, class, .. }: &Groups) -> Forecast {
        let mut records = [None; 4];
        for (record, &key) in records.iter_mut().zip(&keys[..count]) {
            *record = self.records.get(key);
        }
        // Where weights are finely graded, as those of 1/size are, they may say more than kinds.
        if records[1].is_none_or(|record| record.count == 0.0) {
            records[1] = self.next_to(keys[0], class).or(records[1]);
        }
        if let (Scale::Seconds, Some(record)) = (scale, records[1])
            && record.longest < ALIKE * record.mean
            && self.next_to(keys[0], class).is_some()
        {
            return Forecast::new(record.mean, record.longest.max(record.mean), record.most());
        }
        Self::combine(records, f64::from(matches!(scale, Scale::Estimates)))
    }

    /// One forecast from a job's records, broadest first, and what is assumed without any.
    #[inline]
    fn combine(records: [Option<&Record>; 4], prior: f64) -> Forecast {
        let (mut mean, mut tail, mut most) = (prior, prior, f64::INFINITY);
        let mut median = prior;
        let mut narrowest = &Record::default();
        for (level, record) in records.into_iter().enumerate() {
            let Some(record) = record else { continue };
            narrowest = record;
            if record.count > 0.0 {
                (mean, median) = (record.mean, record.median());
                // The broader records count as one more job.
                tail = blend(record.tail(), tail, 1.0 / (1.0 + record.count.min(MEMORY)));
                most = if level < 2 { record.most() } else { most };
            }
        }
        // The unfinished job counts as one more of its group.
        let (unfinished, share) = (narrowest.unfinished.min(most), 1.0 / (1.0 + narrowest.count));
        let widened = if mean > 0.0 { tail * (tail / mean).sqrt().sqrt() } else { tail };
        let mean = mean.min(most).max(share * unfinished);
        let high = widened.min(most).max(mean).max(share.sqrt().sqrt() * unfinished);
        Forecast { median: median.min(high), ..Forecast::new(mean, high, most.max(high)) }
    }
}

/// An estimate of nothing can be no unit.
#[inline]
fn scales(job: &Job) -> &'static [Scale] {
    &[Scale::Seconds, Scale::Estimates][..1 + usize::from(job.is_sized() && job.size() > 0.0)]
}

#[inline]
fn classed_by(scale: Scale, job: &Job) -> f64 {
    match scale {
        Scale::Seconds => job.weight(),
        Scale::Estimates => job.size(),
    }
}

/// Goes a `share` of the way from one size to another, in logarithms. Those are read off the bits
/// of a float, which is within 6%, quick, and the same on every machine.
#[inline]
fn blend(from: f64, to: f64, share: f64) -> f64 {
    if from == 0.0 || to == 0.0 {
        return from.max(share * to);
    }
    let one = 1f64.to_bits().cast_signed();
    let logarithm = ((to / from).to_bits().cast_signed() - one) as f64;
    from * f64::from_bits((one + (share * logarithm) as i64).cast_unsigned())
}

/// A class for each 2^-`log_steps` of a doubling of `ratio`, read off its bits. Ratios are shifted
/// off round numbers, so that a rounding in another unit moves no job between classes.
#[inline]
pub(super) fn class_of(ratio: f64, log_steps: i32) -> i32 {
    const OFF_ROUND: f64 = 1.043_71;
    ((ratio * OFF_ROUND).to_bits() >> (52 - log_steps)) as i32
}
