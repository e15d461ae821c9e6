//! The Gantt chart around the worst job. It stays small by showing some of the machines, and by
//! merging runs of jobs that are too short to see.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};

use crate::model::{Job, JobId, MachineId, Pool, Status};

use super::Block;
use super::axis::Axis;
use super::chart::Chart;
use crate::report::scale::Scale;
use crate::report::words;
use crate::study::Run;
use crate::wording::{abridged, count, counted, duration, number};

const MAX_LANES: usize = 24;
const MAX_BARS: usize = 2500;

/// The job that the chart is about.
pub(super) struct Worst {
    pub id: JobId,
    pub job: Job,
    pub machine: MachineId,
    pub start: f64,
    pub end: f64,
    pub scale: Scale,
}

/// How a job stands to the worst one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Worst,
    Heavier,
    Equal,
    Lighter,
    Stopped,
    Abandoned,
}

impl Kind {
    /// Its CSS class, and its name in the key.
    fn names(self, scale: Scale) -> (&'static str, &'static str) {
        let [heavier, equal, lighter] = scale.ranks();
        match self {
            Self::Worst => ("worst", "the worst job"),
            Self::Heavier => ("heavier", heavier),
            Self::Equal => ("equal", equal),
            Self::Lighter => ("lighter", lighter),
            Self::Stopped => ("stopped", "did not complete"),
            Self::Abandoned => ("abandoned", "abandoned, to run again"),
        }
    }
}

/// A job on a machine, timed from the worst job's release and cut to the chart.
struct Bar {
    id: JobId,
    kind: Kind,
    start: f64,
    end: f64,
}

pub(super) fn blocks(run: &Run, worst: &Worst) -> Vec<Block> {
    let flow = worst.end - worst.job.release();
    let span = if flow > 0.0 { flow } else { 1.0 };
    let window = (-0.1 * span, 1.05 * span);
    let lanes = lanes(run, worst, window);
    let mut resolution = (window.1 - window.0) / 250.0;
    while lanes.values().map(|bars| merged(bars, resolution).len()).sum::<usize>() > MAX_BARS {
        resolution *= 1.5;
    }
    let axis = Axis::time(window.0, window.1, "Time since the worst job's release");
    let mut chart = Chart::of_rows(axis, lanes.len(), if lanes.len() > 8 { 24 } else { 32 });
    for (row, (machine, bars)) in lanes.iter().enumerate() {
        let speed = number(run.pool.speeds()[machine.index()]);
        chart.name_row(row, format!("#{} · {speed}×", machine.0));
        chart.rule("lane", (window.0, row as f64 + 0.5), (window.1, row as f64 + 0.5));
        for group in merged(bars, resolution) {
            draw(&mut chart, run, row as f64, group, span, worst.scale);
        }
    }
    let kinds: BTreeSet<Kind> = lanes.values().flatten().map(|bar| bar.kind).collect();
    for (class, name) in kinds.into_iter().map(|kind| kind.names(worst.scale)) {
        chart.key(class, name);
    }
    mark_wait(&mut chart, run, worst, lanes.range(..worst.machine).count());
    let mut note = "Each row is a machine, with its number and speed. Point at a job, or tap it, \
                    for its details."
        .to_owned();
    if lanes.len() < run.pool.speeds().len() {
        let machines = count(run.pool.speeds().len());
        note += &format!(" These are {} of the {machines} machines.", lanes.len());
    }
    vec![chart.into(), Block::Note(note)]
}

/// The worst job's machine, the fastest few, and others spread evenly over the pool.
fn shown_machines(pool: &Pool, own: MachineId) -> impl Iterator<Item = MachineId> {
    let machines = pool.speeds().len();
    let fastest = if machines <= MAX_LANES { machines } else { MAX_LANES / 3 };
    let stride = (machines - fastest).div_ceil(MAX_LANES - MAX_LANES / 3 - 1).max(1);
    let numbers = (0..fastest).chain((fastest..machines).step_by(stride));
    numbers.map(|number| MachineId(number as u32)).chain([own])
}

/// The bars of each machine that is shown, in order of time.
fn lanes(run: &Run, worst: &Worst, (from, to): (f64, f64)) -> BTreeMap<MachineId, Vec<Bar>> {
    let mut lanes: BTreeMap<_, Vec<Bar>> =
        shown_machines(&run.pool, worst.machine).map(|machine| (machine, Vec::new())).collect();
    let mut add = |id, kind, machine, times: [f64; 2]| {
        let [start, end] = times.map(|time| time - worst.job.release());
        if let Some(lane) = lanes.get_mut(&machine).filter(|_| end > from && start < to) {
            lane.push(Bar { id, kind, start: start.max(from), end: end.min(to) });
        }
    };
    for ((job, outcome), id) in run.workload().jobs().iter().zip(run.schedule.outcomes()).zip(0..) {
        let Some((_, start)) = outcome.run() else { continue };
        let kind = match job.weight().total_cmp(&worst.job.weight()) {
            _ if JobId(id) == worst.id => Kind::Worst,
            _ if outcome.status() != Status::Completed => Kind::Stopped,
            Ordering::Greater => Kind::Heavier,
            Ordering::Equal => Kind::Equal,
            Ordering::Less => Kind::Lighter,
        };
        for &machine in run.schedule.machines(JobId(id)) {
            add(JobId(id), kind, machine, [start, outcome.end()]);
        }
    }
    for lost in run.schedule.abandoned() {
        add(lost.job, Kind::Abandoned, lost.machine, [lost.start, lost.end]);
    }
    for lane in lanes.values_mut() {
        lane.sort_by(|a, b| a.start.total_cmp(&b.start).then(a.end.total_cmp(&b.end)));
    }
    lanes
}

/// The bars in groups: one alone, or several that together span no more than `resolution`.
fn merged(mut bars: &[Bar], resolution: f64) -> Vec<&[Bar]> {
    let mut groups = Vec::new();
    while let Some(first) = bars.first() {
        let joins = |bar: &&Bar| bar.kind != Kind::Worst && bar.end - first.start <= resolution;
        let (group, rest) = bars.split_at(bars.iter().take_while(joins).count().max(1));
        groups.push(group);
        bars = rest;
    }
    groups
}

fn details(run: &Run, scale: Scale, job: JobId) -> String {
    format!("job {}\n{}", words::id(&run.log, job), words::history(run, scale, job))
}

/// A group takes the colour of its longest job.
fn draw(chart: &mut Chart, run: &Run, row: f64, group: &[Bar], span: f64, scale: Scale) {
    let length = |bar: &Bar| bar.end - bar.start;
    let longest = group.iter().max_by(|a, b| length(a).total_cmp(&length(b))).unwrap_or(&group[0]);
    let (start, end) = (group[0].start, group[group.len() - 1].end);
    // A sliver comes off each bar, so that jobs that ran back to back stand apart.
    let gap = (0.005 * span).min(0.25 * (end - start));
    let (from, to) = ((start, row + 0.17), (end - gap, row + 0.83));
    let (class, _) = longest.kind.names(scale);
    let mut details = match longest.kind {
        Kind::Abandoned => {
            format!("job {}\nstopped here, to run again", words::id(&run.log, longest.id))
        }
        _ => details(run, scale, longest.id),
    };
    if group.len() > 1 {
        details = format!("{}, of which the longest is\n{details}", counted(group.len(), "job"));
    } else if longest.kind == Kind::Stopped {
        details += &format!("\n{}", run.schedule.outcome(longest.id).status().name());
    }
    chart.block(&format!("job {class}"), from, to, details);
    let label = abridged(run.workload().id(longest.id), 30);
    if (to.0 - from.0.max(0.0)) / span > 0.03 * (1 + label.chars().count()) as f64 {
        chart.caption(class, (from.0.max(0.0), from.1), to, label);
    }
}

/// Dashed lines at the worst job's release and start, and a dot in case its run is too short to see.
fn mark_wait(chart: &mut Chart, run: &Run, worst: &Worst, row: usize) {
    let wait = worst.start - worst.job.release();
    chart.rule("limit", (0.0, 0.0), (0.0, f64::MAX));
    if wait > 0.0 {
        chart.rule("limit", (wait, 0.0), (wait, f64::MAX));
        chart.key("limit", &format!("its release and its start, {} apart", duration(wait)));
    } else {
        chart.key("limit", "its release, when it also started");
    }
    if worst.end - worst.start <= wait / 30.0 {
        let (row, reach) = (row as f64, wait / 50.0);
        chart.dot("worst", (wait, row + 0.5));
        chart.block(
            "hover",
            (wait - reach, row),
            (wait + reach, row + 1.0),
            details(run, worst.scale, worst.id),
        );
    }
}
