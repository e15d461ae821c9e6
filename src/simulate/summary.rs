//! The figures that describe a schedule.

use std::collections::BTreeMap;

use crate::model::{
    Amount, Job, JobId, MachineId, Outcome, Pool, Reason, Schedule, Status, Workload,
};

/// Up to this many distinct weights are a tier each. More are grouped by powers of ten.
const MAX_EXACT_TIERS: usize = 8;

/// The figures that describe a schedule. Flow times are those of completed jobs, and zero if none.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct Summary {
    /// How many jobs there are.
    pub jobs: usize,
    /// How many ran to their end.
    pub completed: usize,
    /// How many real commands failed.
    pub failed: usize,
    /// How many real commands were cancelled.
    pub cancelled: usize,
    /// The objective: the largest weight × flow time.
    pub max_weighted_flow: f64,
    /// The first job that has it.
    pub worst_job: Option<JobId>,
    /// The sum of weight × flow time, over the sum of weights.
    pub weighted_mean_flow: f64,
    /// The 99th percentile of weight × flow time.
    pub p99_weighted_flow: f64,
    /// From the first release to the last end.
    pub makespan: f64,
    /// All that was rejected.
    pub rejected: Rejections,
    /// What was rejected for each reason that occurs.
    pub rejected_by_reason: Vec<(Reason, Rejections)>,
    /// How many runs were stopped so that their jobs could start again.
    pub restarts: usize,
    /// The work of those runs, as a fraction of all that the machines did.
    pub abandoned_work_share: f64,
    /// Flow times by weight, heaviest first.
    pub tiers: Vec<Tier>,
    /// The use of each speed, fastest first.
    pub speeds: Vec<SpeedUse>,
}

/// Some rejected jobs.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Rejections {
    /// How many.
    pub jobs: usize,
    /// Their weight and work.
    pub amount: Amount,
    /// Those as fractions of the whole workload's.
    pub share: Amount,
}

/// The jobs of one weight, or of one power of ten where there are more than eight weights.
/// Percentiles are by nearest rank.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Tier {
    /// The least weight among them.
    pub min_weight: f64,
    /// The largest weight among them.
    pub max_weight: f64,
    /// How many there are.
    pub jobs: usize,
    /// How many ran to their end.
    pub completed: usize,
    /// How many were rejected.
    pub rejected: usize,
    /// The median flow time.
    pub p50_flow: f64,
    /// The 90th percentile of flow time.
    pub p90_flow: f64,
    /// The 99th percentile of flow time.
    pub p99_flow: f64,
    /// The longest flow time.
    pub max_flow: f64,
    /// The largest weight × flow time.
    pub max_weighted_flow: f64,
}

/// The machines of one speed.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct SpeedUse {
    /// Their speed.
    pub speed: f64,
    /// How many there are.
    pub machines: usize,
    /// How many jobs started on them. A wide job counts at its slowest machine.
    pub jobs: usize,
    /// The fraction of the makespan for which they were busy.
    pub utilization: f64,
}

impl Summary {
    /// Sums up a schedule of `workload` on `pool`.
    ///
    /// # Panics
    /// If the schedule uses a machine that the pool lacks.
    pub fn new(workload: &Workload, pool: &Pool, schedule: &Schedule) -> Self {
        let jobs = workload.jobs();
        let mut summary = Self { jobs: jobs.len(), ..Self::default() };
        summary.add_totals(workload, schedule);
        summary.tiers = tiers(jobs, schedule);
        summary.speeds = speed_use(pool, schedule, summary.makespan);
        summary.restarts = schedule.abandoned().len();
        summary.abandoned_work_share = abandoned_share(pool, schedule);
        summary
    }

    fn add_totals(&mut self, workload: &Workload, schedule: &Schedule) {
        let jobs = workload.jobs();
        let mut weighted_flows = Vec::with_capacity(jobs.len());
        let mut by_reason = BTreeMap::<Reason, Rejections>::new();
        let mut completed_weight = 0.0;
        for ((job, outcome), id) in jobs.iter().zip(schedule.outcomes()).zip(0..) {
            self.makespan = self.makespan.max(outcome.end() - jobs[0].release());
            match outcome.status() {
                Status::Completed => {
                    let weighted = job.weighted_flow(outcome.end());
                    if self.worst_job.is_none() || weighted > self.max_weighted_flow {
                        (self.worst_job, self.max_weighted_flow) = (Some(JobId(id)), weighted);
                    }
                    weighted_flows.push(weighted);
                    completed_weight += job.weight();
                }
                Status::Rejected(reason) => {
                    for rejections in [&mut self.rejected, by_reason.entry(reason).or_default()] {
                        rejections.jobs += 1;
                        rejections.amount += job.into();
                    }
                }
                Status::Failed => self.failed += 1,
                Status::Cancelled => self.cancelled += 1,
            }
        }
        self.completed = weighted_flows.len();
        if self.completed > 0 {
            self.weighted_mean_flow = weighted_flows.iter().sum::<f64>() / completed_weight;
        }
        [self.p99_weighted_flow] = percentiles(&mut weighted_flows, [99]);
        let total = workload.total();
        for rejections in by_reason.values_mut().chain([&mut self.rejected]) {
            rejections.share = rejections.amount.share_of(total);
        }
        self.rejected_by_reason = by_reason.into_iter().collect();
    }
}

/// The least weight of each possible tier, ascending.
fn tier_limits(jobs: &[Job]) -> Vec<f64> {
    let mut weights = Vec::new();
    for job in jobs {
        if !weights.contains(&job.weight()) {
            if weights.len() == MAX_EXACT_TIERS {
                // Parsed, because `powi` misses some powers of ten by a rounding.
                return (-30..=30).filter_map(|power| format!("1e{power}").parse().ok()).collect();
            }
            weights.push(job.weight());
        }
    }
    weights.sort_by(f64::total_cmp);
    weights
}

fn tiers(jobs: &[Job], schedule: &Schedule) -> Vec<Tier> {
    let limits = tier_limits(jobs);
    let empty = Tier { min_weight: f64::INFINITY, ..Tier::default() };
    let mut tiers = vec![(empty, Vec::new()); limits.len()];
    for (job, outcome) in jobs.iter().zip(schedule.outcomes()) {
        let (tier, flows) = &mut tiers[limits.partition_point(|&limit| limit <= job.weight()) - 1];
        tier.jobs += 1;
        tier.min_weight = tier.min_weight.min(job.weight());
        tier.max_weight = tier.max_weight.max(job.weight());
        match outcome.status() {
            Status::Completed => {
                flows.push(outcome.end() - job.release());
                tier.max_weighted_flow =
                    tier.max_weighted_flow.max(job.weighted_flow(outcome.end()));
            }
            Status::Rejected(_) => tier.rejected += 1,
            Status::Failed | Status::Cancelled => {}
        }
    }
    let used = tiers.into_iter().rev().filter(|(tier, _)| tier.jobs > 0);
    used.map(|(tier, mut flows)| {
        let [p50_flow, p90_flow, p99_flow, max_flow] = percentiles(&mut flows, [50, 90, 99, 100]);
        Tier { completed: flows.len(), p50_flow, p90_flow, p99_flow, max_flow, ..tier }
    })
    .collect()
}

/// Nearest-rank percentiles, for ascending `percents`. Each search narrows the next.
fn percentiles<const N: usize>(values: &mut [f64], percents: [usize; N]) -> [f64; N] {
    let mut from = 0;
    percents.map(|percent| {
        let Some(rank) = (values.len() * percent).div_ceil(100).checked_sub(1) else {
            return 0.0;
        };
        values[from..].select_nth_unstable_by(rank - from, f64::total_cmp);
        from = rank;
        values[rank]
    })
}

fn abandoned_share(pool: &Pool, schedule: &Schedule) -> f64 {
    let work = |machine: MachineId, start, end: f64| (end - start) * pool.speeds()[machine.index()];
    let runs = schedule.abandoned().iter();
    let lost: f64 = runs.map(|run| work(run.machine, run.start, run.end)).sum();
    if lost <= 0.0 {
        return 0.0;
    }
    let last_run = |(outcome, id): (&Outcome, u64)| {
        let slots = schedule.machines(JobId(id)).len() as f64;
        outcome.run().map(|(machine, start)| slots * work(machine, start, outcome.end()))
    };
    lost / (lost + schedule.outcomes().iter().zip(0..).filter_map(last_run).sum::<f64>())
}

fn speed_use(pool: &Pool, schedule: &Schedule, makespan: f64) -> Vec<SpeedUse> {
    let mut by_machine = vec![(0, 0.0); pool.speeds().len()];
    for (outcome, id) in schedule.outcomes().iter().zip((0..).map(JobId)) {
        if let Some((first, start)) = outcome.run() {
            by_machine[first.index()].0 += 1;
            for machine in schedule.machines(id) {
                by_machine[machine.index()].1 += outcome.end() - start;
            }
        }
    }
    for run in schedule.abandoned() {
        by_machine[run.machine.index()].1 += run.end - run.start;
    }
    let mut rest = by_machine.into_iter();
    pool.groups()
        .map(|(machines, speed)| {
            let (jobs, busy) =
                rest.by_ref().take(machines).fold((0, 0.0), |a, b| (a.0 + b.0, a.1 + b.1));
            let utilization =
                if makespan > 0.0 { busy / (machines as f64 * makespan) } else { 0.0 };
            SpeedUse { speed, machines, jobs, utilization }
        })
        .collect()
}
