//! The worst weighted flow time and the length of the queue, over time.

use crate::model::{Schedule, Status, Workload};

use super::axis::{Axis, compact};
use super::chart::Chart;
use super::{Block, Section, Series};
use crate::formats::write::queue;
use crate::report::scale::Scale;
use crate::study::Run;
use crate::wording::{duration, number};

/// Each line has this many points, and each point is the peak of its interval.
const INTERVALS: usize = 160;

/// A rival whose peak is more than this many times the subject's runs off the scale.
const NEAR: f64 = 1.5;

/// Equal intervals from the first release on.
#[derive(Clone, Copy)]
pub(super) struct Intervals {
    first: f64,
    span: f64,
}

impl Intervals {
    /// Intervals that cover `makespan`. The workload has a job.
    pub(super) fn new(workload: &Workload, makespan: f64) -> Self {
        Self {
            first: workload.jobs()[0].release(),
            span: if makespan > 0.0 { makespan } else { 1.0 },
        }
    }

    fn index(self, time: f64) -> usize {
        (((time - self.first) / self.span * INTERVALS as f64) as usize).min(INTERVALS - 1)
    }

    /// The peak in each interval of a level that starts at zero, and takes each value from its time.
    pub(super) fn peaks(self, changes: impl Iterator<Item = (f64, f64)>) -> Vec<f64> {
        let (mut peaks, mut level) = (Vec::with_capacity(INTERVALS), 0.0);
        for (time, value) in changes {
            let index = self.index(time);
            peaks.resize(peaks.len().max(index + 1), level);
            (peaks[index], level) = (value.max(peaks[index]), value);
        }
        peaks.resize(INTERVALS, level);
        peaks
    }

    /// How many of `times` fall in each interval.
    pub(super) fn counts(self, times: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut counts = vec![0.0; INTERVALS];
        times.for_each(|time| counts[self.index(time)] += 1.0);
        counts
    }

    /// A chart with a line for each `(class, name, values)`, the first on top.
    pub(super) fn chart(
        self,
        y: Axis,
        lines: &[(&str, String, Vec<f64>)],
        show: &dyn Fn(f64) -> String,
    ) -> Chart {
        let label = |name: &String, values: &[f64]| match highest(values) {
            peak if y.is_past(peak) => format!("{name} (off the scale, up to {})", show(peak)),
            _ => name.clone(),
        };
        let labels: Vec<_> = lines.iter().map(|(_, name, values)| label(name, values)).collect();
        let mut chart = Chart::new(Axis::time(0.0, self.span, "Time since the first release"), y);
        let width = self.span / INTERVALS as f64;
        for ((class, ..), label) in lines.iter().zip(labels) {
            chart.key(class, &label);
        }
        for (class, _, values) in lines.iter().rev() {
            let middles = (0..INTERVALS).map(|index| (index as f64 + 0.5) * width);
            chart.path(class, middles.zip(values.iter().copied()));
        }
        for index in 0..INTERVALS {
            let (from, to) = (index as f64 * width, (index + 1) as f64 * width);
            let mut details = format!("{} to {}", duration(from), duration(to));
            for (_, name, values) in lines {
                details += &format!("\n{name}: {}", show(values[index]));
            }
            chart.explain_column(from, to, details);
        }
        chart
    }

    fn worst_flows(self, workload: &Workload, schedule: &Schedule) -> Vec<f64> {
        let mut peaks = vec![0.0_f64; INTERVALS];
        for (job, outcome) in workload.jobs().iter().zip(schedule.outcomes()) {
            if outcome.status() == Status::Completed {
                let peak = &mut peaks[self.index(outcome.end())];
                *peak = peak.max(job.weighted_flow(outcome.end()));
            }
        }
        peaks
    }
}

/// `bound` is the lower bound for the first of the series.
pub(super) fn section(run: &Run, series: &[Series<'_>], bound: Option<f64>) -> Section {
    let makespan = series.iter().map(|series| series.figures.summary.makespan).fold(0.0, f64::max);
    let (intervals, scale) = (Intervals::new(run.workload(), makespan), Scale::of(&run.log));
    let (mut flows, mut queues) = (Vec::new(), Vec::new());
    for Series { label, class, figures, .. } in series {
        let schedule = figures.schedule.as_ref().expect("a featured row keeps its schedule");
        let lengths =
            queue::lengths(run.workload(), schedule).map(|(time, jobs)| (time, jobs as f64));
        flows.push((*class, label.clone(), intervals.worst_flows(run.workload(), schedule)));
        queues.push((*class, label.clone(), intervals.peaks(lengths)));
    }
    let level = match scale {
        Scale::Deadlines => Some((1.0, "the deadline")),
        _ => bound.map(|bound| (bound, "lower bound")),
    };
    let axis = flow_axis(series, level.map_or(0.0, |(level, _)| level), scale);
    let mut flow_chart = intervals.chart(axis, &flows, &|value| scale.figure(value));
    if let Some((level, name)) = level {
        flow_chart.level(level);
        flow_chart.key("limit", name);
    }
    let longest: Vec<f64> = queues.iter().map(|(_, _, peaks)| highest(peaks)).collect();
    // At least three jobs high, so that the steps of the axis are whole.
    let queue_axis =
        Axis::from_zero(ceiling(&longest).max(3.0), "Queue length (jobs waiting)", compact);
    let text = format!(
        "Each point is the peak over {}: the worst job that ended then, and the longest queue.",
        duration(intervals.span / INTERVALS as f64)
    );
    let queue_chart = intervals.chart(queue_axis, &queues, &number);
    let blocks = vec![Block::Text(text), flow_chart.into(), queue_chart.into()];
    Section { id: "timeline", title: "Over time".to_owned(), blocks }
}

fn highest(values: &[f64]) -> f64 {
    values.iter().copied().fold(0.0, f64::max)
}

/// How high an axis must reach for the first of `peaks`, the subject's, and for those near it.
fn ceiling(peaks: &[f64]) -> f64 {
    let is_near = |peak: &f64| *peak <= NEAR * peaks[0] || peaks[0] == 0.0;
    peaks.iter().copied().filter(is_near).fold(0.0, f64::max)
}

/// Scaled to the subject, and logarithmic only where that would flatten a rival.
fn flow_axis(series: &[Series<'_>], level: f64, scale: Scale) -> Axis {
    let worsts: Vec<f64> = series.iter().map(|series| series.figures.worst()).collect();
    let least = worsts.iter().copied().fold(f64::INFINITY, f64::min);
    if least > 0.0 && worsts[0] > 20.0 * least {
        Axis::results(worsts.into_iter().chain([least / 3.0, level]), scale)
    } else {
        Axis::results_from_zero(ceiling(&worsts).max(level), scale)
    }
}
