//! Reasons not to take a result at face value.

use super::contender::Contender;
use super::deadlines::{BestSpeeds, ON_TIME};
use super::figures::Figures;
use super::ranking::{Ranking, Row, TIE};
use super::rejections::{ROUNDING, peak_shares};
use super::run::Run;
use crate::formats::Log;
use crate::model::{Amount, Budget, Job, JobId, Pool};
use crate::policy::Aim;

/// A result is called one job's if that job's own run time is this share of it,
const MOSTLY: f64 = 0.9;
/// or this share, where run times have been multiplied by processors.
const MOSTLY_IF_MULTIPLIED: f64 = 0.5;
/// A simulation resembles the record if their worst results, and their p99, are within this factor,
const LIKE_WORST: f64 = 1.5;
/// and their mean waits are within this factor,
const LIKE_WAITS: f64 = 2.0;
/// or differ by less than this share of the recorded mean flow time.
const SLIGHT: f64 = 0.01;

/// A reason not to take a result at face value.
#[derive(Debug, Clone)]
pub(crate) enum Caveat {
    /// Work arrives faster than the pool can do it.
    Overload { pool: Pool, load: f64 },
    /// The same, on a pool that meets the deadlines all the same, because the log ends.
    Unsustainable { pool: Pool, load: f64 },
    /// This many jobs ran on several processors, and take one machine here.
    ParallelJobs(usize),
    /// Multiplying by processors has made one job so long that it is most of the result.
    TimesProcessors { job: JobId, run_time: f64 },
    /// Jobs have needs, and each machine that was added has every label.
    EveryLabel,
    /// No job is more urgent than another.
    EqualWeights,
    /// The result on this pool is mostly one job's own run time.
    LongestJob { pool: Pool, job: JobId, run_time: f64 },
    /// No simulation comes near what the log shows. These are the figures of the nearest.
    UnlikeRecord { nearest: Contender, simulated: Outline, recorded: Outline },
    /// A run rejected more work than its budget: this share in the end, and this at the peak.
    WorkBudgetPassed { contender: Contender, total: f64, peak: f64 },
}

/// The figures by which a simulation is held against the record.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Outline {
    pub worst: f64,
    pub p99: f64,
    pub mean_wait: f64,
}

impl Caveat {
    /// Whether it must be known before any result is read.
    pub fn comes_first(&self) -> bool {
        matches!(self, Self::Overload { .. })
    }

    /// Whether the result says more about the input than about any policy.
    pub fn is_decisive(&self) -> bool {
        matches!(
            self,
            Self::Overload { .. } | Self::TimesProcessors { .. } | Self::LongestJob { .. }
        )
    }
}

/// The caveats of one simulation. A live run is a fact, and has none.
pub(crate) fn of_run(run: &Run) -> Vec<Caveat> {
    if run.live {
        return Vec::new();
    }
    let (log, pool, summary) = (&run.log, &run.pool, &run.summary);
    let passed = (summary.rejected.jobs > 0).then(|| {
        passed_budget(
            &run.contender,
            summary.rejected.share,
            peak_shares(log.workload(), &run.schedule),
        )
    });
    // With deadlines the worst result comes second, and the impossible jobs are named beside it.
    let longest = one_job(log, pool, summary.max_weighted_flow)
        .filter(|it| !log.has_deadlines() || matches!(it, Caveat::TimesProcessors { .. }));
    [overload(log, pool), parallel_jobs(log), longest, passed.flatten()]
        .into_iter()
        .flatten()
        .collect()
}

/// The caveats of a comparison, gravest first.
pub(super) fn of_comparison(
    log: &Log,
    rankings: &[Ranking],
    recorded: Option<&Figures>,
) -> Vec<Caveat> {
    let mut caveats: Vec<_> = rankings.iter().filter_map(|it| overload(log, &it.pool)).collect();
    caveats.extend(parallel_jobs(log));
    caveats.extend(rankings.iter().find_map(|ranking| {
        one_job(log, &ranking.pool, ranking.choices(Budget::NONE).first()?.worst())
            .filter(|it| ranking.aim == Aim::Worst || matches!(it, Caveat::TimesProcessors { .. }))
    }));
    caveats.extend(has_equal_weights(log).then_some(Caveat::EqualWeights));
    caveats.extend(recorded.and_then(|recorded| {
        let (_, row) = nearest_to_record(log, rankings, recorded)?;
        let [simulated, real] = [&row.figures, recorded].map(Outline::of);
        let nearest = row.contender.clone();
        (distance(&row.figures, recorded) > 1.0).then_some(Caveat::UnlikeRecord {
            nearest,
            simulated,
            recorded: real,
        })
    }));
    let simulated = rankings.iter().flat_map(|it| &it.rows).filter(|row| !row.live);
    let passed = |row: &Row| passed_budget(&row.contender, row.summary().rejected.share, row.peak);
    // One for each policy makes the point.
    let mut named = Vec::new();
    for row in simulated {
        if let Some(caveat) = passed(row).filter(|_| !named.contains(&row.policy())) {
            named.push(row.policy());
            caveats.push(caveat);
        }
    }
    caveats
}

/// The caveats of sizing a pool, of which `advised` is the answer that leads.
pub(super) fn of_capacity(log: &Log, advised: Option<&Pool>) -> Vec<Caveat> {
    // With a machine for each job, none need wait, however closely they arrive.
    let can_queue = |pool: &&Pool| log.workload().jobs().len() > pool.speeds().len();
    let unsustainable = advised.filter(can_queue).and_then(|pool| {
        let load = log.workload().load(pool).filter(|&load| load > ROUNDING)?;
        Some(Caveat::Unsustainable { pool: pool.clone(), load })
    });
    let has_needs = log.workload().jobs().iter().any(|job| !job.needs().is_empty());
    [unsustainable, parallel_jobs(log), has_needs.then_some(Caveat::EveryLabel)]
        .into_iter()
        .flatten()
        .collect()
}

/// Whether there are several jobs, and all have one weight.
pub(super) fn has_equal_weights(log: &Log) -> bool {
    let jobs = log.workload().jobs();
    jobs.len() > 1 && jobs.iter().all(|job| job.weight() == jobs[0].weight())
}

/// A load above 1 is not enough: long jobs that run on past the last release raise it, although
/// nothing need wait for them. The work that could be done by then must pass what the pool can do,
/// by more than a job's mean run time on every machine.
fn overload(log: &Log, pool: &Pool) -> Option<Caveat> {
    let load = log.workload().load(pool).filter(|&load| load > ROUNDING)?;
    let (jobs, fastest) = (log.workload().jobs(), pool.speeds()[0]);
    let (first, last) = (jobs.first()?.release(), jobs.last()?.release());
    let by_then =
        |job: &Job| job.size().min((last - job.release()) * fastest) * f64::from(job.slots());
    let backlog = jobs.iter().map(by_then).sum::<f64>() - (last - first) * pool.capacity();
    let mean_size = jobs.iter().map(Job::size).sum::<f64>() / jobs.len() as f64;
    (backlog > mean_size * pool.speeds().len() as f64)
        .then(|| Caveat::Overload { pool: pool.clone(), load })
}

fn parallel_jobs(log: &Log) -> Option<Caveat> {
    (log.parallel_jobs() > 0 && !log.models_widths())
        .then(|| Caveat::ParallelJobs(log.parallel_jobs()))
}

/// Says so if `result` is one job's own run time.
fn one_job(log: &Log, pool: &Pool, result: f64) -> Option<Caveat> {
    let speeds = BestSpeeds::on(pool, log.workload());
    let alone = |job: &Job| job.weight() * speeds.run_time(job);
    let jobs = log.workload().jobs();
    let (mut position, mut most) = (0, f64::NEG_INFINITY);
    for (other, result) in jobs.iter().map(alone).enumerate() {
        if result > most {
            (position, most) = (other, result);
        }
    }
    let longest = jobs.get(position)?;
    let (job, run_time) = (JobId(position as u64), speeds.run_time(longest));
    let worst = Some(alone(longest)).filter(|&worst| worst > 0.0)?;
    if log.has_deadlines() && result <= ON_TIME || result * TIE < worst {
        // Every deadline is met, which is all that was asked; or that job was rejected.
        None
    } else if log.is_times_processors()
        && log.parallel_jobs() > 0
        && MOSTLY_IF_MULTIPLIED * result <= worst
    {
        Some(Caveat::TimesProcessors { job, run_time })
    } else {
        (MOSTLY * result <= worst).then(|| Caveat::LongestJob { pool: pool.clone(), job, run_time })
    }
}

fn passed_budget(contender: &Contender, total: Amount, peak: Amount) -> Option<Caveat> {
    let budget = contender.budget();
    (!budget.is_none() && peak.work > budget.work() * ROUNDING).then(|| Caveat::WorkBudgetPassed {
        contender: contender.clone(),
        total: total.work,
        peak: peak.work,
    })
}

/// The simulation that is most like the record, among those that a real queue could have run. A
/// pool with fewer machines than there were jobs running is not meant to be like it.
pub(crate) fn nearest_to_record<'a>(
    log: &Log,
    rankings: &'a [Ranking],
    recorded: &Figures,
) -> Option<(&'a Ranking, &'a Row)> {
    let could_be_it = |it: &&Ranking| Some(it.pool.speeds().len()) >= log.peak_running();
    let rows = rankings.iter().filter(could_be_it).flat_map(|ranking| {
        ranking.choices(Budget::NONE).into_iter().map(move |row| (ranking, row))
    });
    // Of those that are about as near, the simplest rule is the likeliest to have been in use.
    const STEPS: f64 = 20.0;
    let rank = |(_, row): &(_, &Row)| {
        ((STEPS * distance(&row.figures, recorded)).ceil(), !row.contender.is_baseline(), row.order)
    };
    let simulated = rows.filter(|(_, row)| !row.live);
    simulated.min_by(|a, b| rank(a).partial_cmp(&rank(b)).expect("no distance is NaN"))
}

/// How unlike the record a simulation is: 0 for the same figures, and up to 1 if it resembles it.
fn distance(simulated: &Figures, recorded: &Figures) -> f64 {
    let apart =
        |a: f64, b: f64| if a == b { 0.0 } else { (a.max(0.0).ln() - b.max(0.0).ln()).abs() };
    let slight = SLIGHT * recorded.summary.weighted_mean_flow;
    let by_factor = apart(simulated.mean_wait, recorded.mean_wait) / LIKE_WAITS.ln();
    let by_difference = (simulated.mean_wait - recorded.mean_wait).abs() / slight.abs();
    let by_worst = apart(simulated.worst(), recorded.worst()) / LIKE_WORST.ln();
    let [p99, real_p99] = [simulated, recorded].map(|it| it.summary.p99_weighted_flow);
    by_factor.min(by_difference).max(by_worst).max(apart(p99, real_p99) / LIKE_WORST.ln())
}

impl Outline {
    fn of(figures: &Figures) -> Self {
        Self {
            worst: figures.worst(),
            p99: figures.summary.p99_weighted_flow,
            mean_wait: figures.mean_wait,
        }
    }
}
