//! Many policies on the same jobs.

use std::sync::Arc;

use super::batch::Batch;
use super::capacity::WhatIf;
use super::caveats::{self, Caveat};
use super::contender::Listing;
use super::deadlines::BestSpeeds;
use super::error::{StudyError, require};
use super::figures::Figures;
use super::plan::Plan;
use super::progress::{Progress, both};
use super::ranking::{Ranking, Row};
use super::run::Run;
use crate::formats::{Log, NoTiers};
use crate::model::{Budget, Workload};
use crate::policy::{Aim, PolicyKind, Settings};

/// The shares of weight that a sweep tries too, unless the user chose several.
const USUAL_BUDGETS: [f64; 3] = [0.001, 0.01, 0.05];

/// Many policies' results on the same jobs, each beside the lower bound that applies to it.
#[derive(Debug, Clone)]
pub struct Comparison {
    pub(crate) log: Arc<Log>,
    /// One for each pool, in the order given. Never empty, and each has a row.
    pub(crate) rankings: Vec<Ranking>,
    /// Whether it was made around one finished run, which is then its subject.
    pub(crate) is_about_one_run: bool,
    /// What the log itself shows, if it has starts.
    pub(crate) recorded: Option<Figures>,
    pub(crate) caveats: Vec<Caveat>,
    /// `adaptive` at several budgets, on the first pool.
    pub(crate) sweep: Option<Ranking>,
    /// For a log that says nothing of urgency, unless the policies were chosen.
    pub(crate) what_if: Option<Result<WhatIf, NoTiers>>,
}

/// Replays a log under each policy of a plan, in parallel, as `flowtime compare` does.
///
/// A policy that cannot handle the jobs is left out, and the rendered results say so.
///
/// If no job is more urgent than another, and the plan names no policy, the results also say what
/// would be gained with [assumed tiers](Log::with_assumed_tiers).
///
/// # Errors
/// If the plan has no pool, or a setting that no policy honours; if every policy fails on some
/// pool; or if `progress` stops the work.
pub fn compare(
    log: impl Into<Arc<Log>>,
    plan: &Plan,
    progress: Progress<'_>,
) -> Result<Comparison, StudyError> {
    plan.check()?;
    let log = log.into();
    let pools = if plan.pools.is_empty() { log.pools() } else { &plan.pools };
    require(!pools.is_empty(), "no machines were given")?;
    let batch = Batch { keeps_schedules: !plan.drops_schedules, ..batch(&log, plan) };
    let is_open = plan.policies.is_empty() && plan.custom.is_empty();
    let asks_what_if = is_open && !log.has_deadlines() && caveats::has_equal_weights(&log);
    let (rankings, what_if) = match asks_what_if.then(|| log.with_assumed_tiers().map(Arc::new)) {
        None => (batch.run(pools, progress)?, None),
        Some(Err(why)) => (batch.run(pools, progress)?, Some(Err(why))),
        Some(Ok(tiered)) => {
            let (what_if, rankings) = both(
                log.workload().jobs().len(),
                progress,
                |progress| WhatIf::new(&tiered, &pools[0], plan.settings.aim, progress),
                |progress| batch.run(pools, progress),
            );
            (rankings?, Some(Ok(what_if?)))
        }
    };
    Ok(Comparison { what_if, ..Comparison::new(log, rankings) })
}

fn batch<'a>(log: &'a Arc<Log>, plan: &Plan) -> Batch<'a> {
    let (contenders, budgets) = (plan.contenders(log.workload()), plan.all_budgets());
    let aim = plan.settings.aim.unwrap_or(Aim::Deadlines);
    let aim = if log.has_deadlines() { aim } else { Aim::Worst };
    Batch { log, contenders, aim, budgets, made: None, known: None, keeps_schedules: false }
}

impl Comparison {
    /// A finished run, beside simulations of the usual policies on its jobs, its pool and its options.
    /// The HTML page is then about that run, as that of `flowtime simulate --report` is.
    ///
    /// # Errors
    /// If `progress` stops the work.
    pub fn around(run: &Run, progress: Progress<'_>) -> Result<Self, StudyError> {
        let settings = run.contender.settings;
        let plan = Plan { budgets: Vec::from_iter(settings.budget), settings, ..Plan::default() };
        let mut batch = Batch { made: Some(run), keeps_schedules: true, ..batch(&run.log, &plan) };
        batch.contenders.retain(|other| run.live || !other.is_same(&run.contender));
        let rankings = batch.run(std::slice::from_ref(&run.pool), progress)?;
        Ok(Self { is_about_one_run: true, ..Self::new(Arc::clone(&run.log), rankings) })
    }

    fn new(log: Arc<Log>, rankings: Vec<Ranking>) -> Self {
        let recorded = Figures::recorded(&log, &BestSpeeds::on(&rankings[0].pool, log.workload()));
        let caveats = caveats::of_comparison(&log, &rankings, recorded.as_ref());
        Self {
            log,
            rankings,
            is_about_one_run: false,
            recorded,
            caveats,
            sweep: None,
            what_if: None,
        }
    }

    /// Simulates `adaptive` at a range of budgets on the first pool, so that the HTML page can show
    /// what a budget buys. What the comparison already holds is not simulated again.
    ///
    /// # Errors
    /// If `progress` stops the work.
    pub fn add_budget_sweep(&mut self, progress: Progress<'_>) -> Result<(), StudyError> {
        let first = &self.rankings[0];
        let subject = first.featured()[0];
        let plan = Plan {
            policies: vec![PolicyKind::Adaptive],
            budgets: swept_budgets(first),
            settings: Settings { learn_sizes: subject.is_real(), ..*subject.settings() },
            ..Plan::default()
        };
        let known = Some(self.sweep.as_ref().unwrap_or(first));
        let mut batch = Batch { known, aim: first.aim, ..batch(&self.log, &plan) };
        batch.contenders.retain(|contender| contender.listing == Listing::Main);
        self.sweep = batch.run(std::slice::from_ref(&first.pool), progress)?.pop();
        Ok(())
    }

    /// The results on the pool at this position of the plan, best first: by the deadlines missed, or
    /// else by the worst result. Those that kept no budget come last.
    /// `adaptive` may have several, which their [settings](Row::settings) tell apart.
    pub fn rows(&self, pool: usize) -> impl Iterator<Item = &Row> {
        self.rankings.get(pool).into_iter().flat_map(|ranking| &ranking.rows)
    }

    /// The answer under assumed deadlines, if there is one.
    pub(crate) fn what_if(&self) -> Option<&WhatIf> {
        self.what_if.as_ref()?.as_ref().ok()
    }

    pub(crate) fn workload(&self) -> &Workload {
        self.log.workload()
    }

    /// The run that the HTML page follows.
    pub(crate) fn subject(&self) -> Run {
        let row = self.rankings[0].featured()[0];
        Run {
            log: Arc::clone(&self.log),
            pool: self.rankings[0].pool.clone(),
            contender: row.contender.clone(),
            schedule: row.figures.schedule.clone().expect("a featured row keeps its schedule"),
            summary: row.summary().clone(),
            met: row.figures.met.clone(),
            guess: None,
            guarantee: None,
            live: row.live,
        }
    }
}

/// The user's budgets, filled out with the usual ones. A work budget that the user set is kept.
fn swept_budgets(ranking: &Ranking) -> Vec<Budget> {
    let mut budgets: Vec<Budget> = ranking.bounds.iter().map(|bound| bound.budget).collect();
    if budgets.len() <= 2 {
        let given = ranking.largest_budget();
        let is_default = Budget::of_weight(given.weight()) == Ok(given);
        budgets.extend(USUAL_BUDGETS.into_iter().flat_map(|weight| {
            if is_default { Budget::of_weight(weight) } else { Budget::new(weight, given.work()) }
        }));
    }
    budgets
}
