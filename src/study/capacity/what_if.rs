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
use crate::study::progress::{Meter, Progress, in_parallel};
use crate::study::run::Run;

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
        let plan = CapacityPlan { speed, ..CapacityPlan::default() };
        let contender = |&kind: &PolicyKind| {
            let told = Contender::from(Settings { aim, ..Settings::default() }.for_policy(kind));
            Settings { learn_sizes: !told.is_blind(), ..told.settings }.into()
        };
        // The slowest to simulate goes first.
        let contenders: Vec<Contender> = steps(log).iter().rev().map(contender).collect();
        let sized = Capacity::find(log, &plan, &contenders, &|done| progress(0.9 * done))?;
        Self::from_needs(&sized, pool, &|done| progress(0.9 + 0.1 * done))
    }

    /// From a sizing that includes the policies wanted.
    pub(super) fn from_needs(
        sized: &Capacity,
        pool: &Pool,
        progress: Progress<'_>,
    ) -> Result<Self, StudyError> {
        let is_real = |need: &&Need| need.contender.is_blind();
        let need = |kind| sized.needs.iter().filter(is_real).find(|need| need.contender.is(kind));
        let needs = steps(&sized.log).into_iter().filter_map(need).cloned().collect();
        let sized = sized.with_needs(needs);
        let least = sized.best().and_then(|need| need.found.as_ref()).map(|trial| &trial.pool);
        let pools = [Some(pool), least.filter(|&least| least != pool)];
        let pools: Vec<&Pool> = pools.into_iter().flatten().collect();

        let jobs = sized.log.workload().jobs().len();
        let meter = Meter::new(progress, pools.len() * sized.needs.len() * jobs);
        let figures = |pool: &Pool, need: &Need| match &need.found {
            Some(trial) if trial.pool == *pool => Ok(trial.figures.clone()),
            _ => Ok(Run::simulated(&sized.log, pool, &need.contender, &meter)?.figures().light()),
        };
        let replay = |&pool: &&Pool| {
            let all = sized.needs.par_iter().with_max_len(1).map(|need| figures(pool, need));
            Ok(Replay { pool: pool.clone(), figures: all.collect::<Result<_, StudyError>>()? })
        };
        let replays: Result<_, StudyError> =
            in_parallel(jobs, || pools.par_iter().map(replay).collect());
        Ok(Self { replays: replays?, sized })
    }
}
