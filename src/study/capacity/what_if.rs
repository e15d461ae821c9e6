//! What would be gained by giving a log's jobs tiers and deadlines, and a policy that heeds them.

use std::sync::Arc;

use rayon::prelude::*;

use super::{Capacity, CapacityPlan, Need};
use crate::formats::Log;
use crate::model::Pool;
use crate::policy::{Aim, PolicyKind, Settings};
use crate::study::contender::Contender;
use crate::study::error::StudyError;
use crate::study::figures::Figures;
use crate::study::progress::{Meter, Progress, both, in_parallel};
use crate::study::run::Run;

/// A first answer should be quick, and on a large pool the misses of `adaptive` vary by chance over
/// about this share of the machines.
const TOLERANCE: f64 = 0.02;

/// A few policies that a real queue could run, under assumed deadlines.
#[derive(Debug, Clone)]
pub(crate) struct WhatIf {
    /// What each needs. The log here has the assumed tiers, and the policies go from the simplest
    /// to `adaptive`.
    pub sized: Capacity,
    /// Their results on the log's own pool, and then on the smallest that any of them needs.
    pub replays: Vec<Replay>,
}

/// Each policy's results on one pool.
#[derive(Debug, Clone)]
pub(crate) struct Replay {
    pub pool: Pool,
    /// In the order of the needs.
    pub figures: Vec<Figures>,
}

/// Each adds one idea to those before it.
fn steps(log: &Log) -> Vec<PolicyKind> {
    use PolicyKind::{Adaptive, Backfill, Fifo, Priority};
    let has_wide_jobs = log.workload().jobs().iter().any(|job| job.slots() > 1);
    let is_wanted = |&kind: &PolicyKind| has_wide_jobs || kind != Backfill;
    [Fifo, Priority, Backfill, Adaptive].into_iter().filter(is_wanted).collect()
}

impl WhatIf {
    /// For a log that has been given its tiers, and that runs on `pool`.
    pub(in crate::study) fn new(
        log: &Arc<Log>,
        pool: &Pool,
        aim: Option<Aim>,
        progress: Progress<'_>,
    ) -> Result<Self, StudyError> {
        let speed = if pool.groups().count() == 1 { pool.speeds()[0] } else { 1.0 };
        let plan = CapacityPlan { speed, tolerance: TOLERANCE, ..CapacityPlan::default() };
        let contender = |&kind: &PolicyKind| {
            let told = Contender::from(Settings { aim, ..Settings::default() }.for_policy(kind));
            Settings { learn_sizes: !told.is_blind(), ..told.settings }.into()
        };
        let mut contenders: Vec<Contender> = steps(log).iter().map(contender).collect();
        let simplest_first = contenders.clone();
        // The slowest to simulate goes first.
        contenders.reverse();
        let (sized, own) = both(
            log.workload().jobs().len(),
            progress,
            |progress| Capacity::find(log, &plan, &contenders, progress),
            |progress| Replay::new(log, pool, &simplest_first, &[], progress),
        );
        Self::finish(in_steps(&sized?), own?, &|_| progress(1.0))
    }

    /// From a sizing that includes the policies wanted.
    pub(super) fn from_needs(
        sized: &Capacity,
        pool: &Pool,
        progress: Progress<'_>,
    ) -> Result<Self, StudyError> {
        let sized = in_steps(sized);
        let own = Replay::of(&sized, pool, &|done| progress(done / 2.0))?;
        Self::finish(sized, own, &|done| progress(done.midpoint(1.0)))
    }

    fn finish(sized: Capacity, own: Replay, progress: Progress<'_>) -> Result<Self, StudyError> {
        let least = sized.best().and_then(|need| need.found.as_ref()).map(|trial| &trial.pool);
        let least = least.filter(|&least| *least != own.pool);
        let least = least.map(|pool| Replay::of(&sized, pool, progress)).transpose()?;
        Ok(Self { replays: [own].into_iter().chain(least).collect(), sized })
    }
}

/// A sizing with only the needs of the [steps], as a real queue would take them.
fn in_steps(sized: &Capacity) -> Capacity {
    let is_real = |need: &&Need| need.contender.is_blind();
    let need = |kind| sized.needs.iter().filter(is_real).find(|need| need.contender.is(kind));
    sized.with_needs(steps(&sized.log).into_iter().filter_map(need).cloned().collect())
}

impl Replay {
    fn of(sized: &Capacity, pool: &Pool, progress: Progress<'_>) -> Result<Self, StudyError> {
        let contenders: Vec<_> = sized.needs.iter().map(|need| need.contender.clone()).collect();
        Self::new(&sized.log, pool, &contenders, &sized.needs, progress)
    }

    /// What `known` holds of the contenders, in their order, is not simulated again.
    fn new(
        log: &Arc<Log>,
        pool: &Pool,
        contenders: &[Contender],
        known: &[Need],
        progress: Progress<'_>,
    ) -> Result<Self, StudyError> {
        let jobs = log.workload().jobs().len();
        let meter = Meter::new(progress, contenders.len() * jobs);
        let figures = |(position, contender): (usize, &Contender)| match known
            .get(position)
            .and_then(|need| need.found.as_ref())
        {
            Some(trial) if trial.pool == *pool => Ok(trial.figures.clone()),
            _ => Ok(Run::simulated(log, pool, contender, &meter)?.figures().light()),
        };
        let all = || contenders.par_iter().enumerate().with_max_len(1).map(figures).collect();
        let figures: Result<_, StudyError> = in_parallel(jobs, all);
        Ok(Self { pool: pool.clone(), figures: figures? })
    }
}
