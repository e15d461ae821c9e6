//! How many machines each policy needs to meet the deadlines.

mod evaluator;
mod minimum;
mod narrowing;
mod offer;
mod plan;
mod sample;
mod search;
mod what_if;

use std::sync::Arc;

use rayon::prelude::*;

pub(crate) use self::evaluator::Trial;
use self::evaluator::{Evaluator, Task};
use self::minimum::Minimum;
pub use self::offer::Offer;
use self::offer::{Catalog, Mix};
pub use self::plan::CapacityPlan;
use self::sample::Sample;
pub(crate) use self::what_if::{Replay, WhatIf};
use super::caveats::{self, Caveat};
use super::contender::Contender;
use super::deadlines::{BestSpeeds, Impossible, weighed_by_deadline};
use super::error::StudyError;
use super::figures::Figures;
use super::progress::{Meter, Progress, in_parallel};
use crate::formats::read::log::AUTO;
use crate::formats::{Log, NoTiers};
use crate::model::Pool;
use crate::policy::PolicyKind;

/// About how many whole simulations a search takes, for the progress shown.
const USUAL_SIMULATIONS: usize = 8;
/// A plot has points at up to this many prices, and at each policy's own answer.
const PLOTTED: usize = 12;

/// The pool that each policy needs to meet a log's deadlines, and the least that any could need.
#[derive(Debug, Clone)]
pub struct Capacity {
    pub(crate) log: Arc<Log>,
    pub(crate) plan: CapacityPlan,
    pub(crate) catalog: Catalog,
    /// How many jobs may miss their deadlines.
    pub(crate) misses: usize,
    /// On the fastest machine on offer.
    pub(crate) impossible: Impossible,
    /// There is none if no pool of these machines can reach the goal.
    pub(crate) minimum: Option<Minimum>,
    /// Cheapest first.
    pub(crate) needs: Vec<Need>,
    pub(crate) recorded: Option<Figures>,
    pub(crate) caveats: Vec<Caveat>,
    /// Where the deadlines are assumed, and the plan is a plain one.
    pub(crate) what_if: Option<Box<WhatIf>>,
    /// Why all the jobs were given one deadline, if they were.
    pub(crate) no_tiers: Option<NoTiers>,
}

/// What one policy needs.
#[derive(Debug, Clone)]
pub(crate) struct Need {
    pub contender: Contender,
    /// The cheapest pool that was found to suffice.
    pub found: Option<Arc<Trial>>,
    /// Whether every cheaper pool was ruled out, by simulation or by proof.
    pub is_least: bool,
    /// Whether a pool that is smaller by the plan's tolerance, or less, may yet suffice.
    pub is_rough: bool,
    /// A pool with all of that one's machines and more, which does not suffice.
    pub larger_that_fails: Option<Pool>,
    /// The most machines that were tried.
    pub most_tried: usize,
    /// Why the policy could not go on, if it could not.
    pub failure: Option<String>,
    /// Its results on larger and smaller pools of the same mix, cheapest first, if it is plotted.
    pub curve: Vec<Arc<Trial>>,
}

/// Finds the smallest pool, or the cheapest, on which each policy meets a log's deadlines, as
/// `flowtime capacity` does. Each answer has been simulated. A log without deadlines is given
/// [assumed ones](Log::with_assumed_tiers), or one for all if its kinds do not differ.
///
/// # Errors
/// If the log has neither deadlines nor kinds, the plan has a setting that is out of range
/// or that no policy honours, or `progress` stops the work.
pub fn capacity(
    log: impl Into<Arc<Log>>,
    plan: &CapacityPlan,
    progress: Progress<'_>,
) -> Result<Capacity, StudyError> {
    plan.check()?;
    let read = log.into();
    let (log, no_tiers) = match (!read.has_deadlines()).then(|| read.with_assumed_tiers()) {
        None => (read, None),
        Some(Ok(tiered)) => (Arc::new(tiered), None),
        Some(Err(why @ NoTiers::NoKinds)) => {
            return Err(StudyError::Request(format!(
                "the jobs have no deadlines, and no tiers can be assumed, as {why}. To give them \
                 all one deadline, add --deadline-map '*={}s' --met-possible 95%",
                read.one_deadline()
            )));
        }
        Some(Err(why)) => (Arc::new(read.with_one_tier()), Some(why)),
    };
    let contenders = plan.contenders(log.workload());
    let asks_what_if = log.assumed_tiers().len() > 1 && plan.is_plain();
    let share = if asks_what_if { 0.9 } else { 1.0 };
    let capacity = Capacity::find(&log, plan, &contenders, &|done| progress(share * done))?;
    let capacity = Capacity { no_tiers, ..capacity };
    let is_in_reach = asks_what_if && capacity.minimum.is_some();
    let Some(pool) = is_in_reach.then(|| own_pool(&log)).flatten() else { return Ok(capacity) };
    let what_if = WhatIf::from_needs(&capacity, &pool, &|done| progress(0.9 + 0.1 * done))?;
    Ok(Capacity { what_if: Some(Box::new(what_if)), ..capacity })
}

/// The pool that the log was read with, or else the one that it suggests.
fn own_pool(log: &Log) -> Option<Pool> {
    let suggested = || log.clone().with_machines(&[AUTO.to_owned()]).ok()?.pools().first().cloned();
    log.pools().first().cloned().or_else(suggested)
}

impl Capacity {
    fn find(
        log: &Arc<Log>,
        plan: &CapacityPlan,
        contenders: &[Contender],
        progress: Progress<'_>,
    ) -> Result<Self, StudyError> {
        let (workload, jobs) = (log.workload(), log.workload().jobs().len());
        let catalog = plan.catalog(workload)?;
        let speeds = BestSpeeds::all(catalog.offers[0].speed);
        let impossible = Impossible::new(workload, &speeds);
        let plan = plan.settled(log, impossible);
        let misses = plan.misses(impossible.among);
        let steps = contenders.len() * catalog.offers.len() * USUAL_SIMULATIONS * jobs;
        let meter = Meter::new(progress, steps);
        let task =
            Task { log, catalog: &catalog, misses, tolerance: plan.tolerance, meter: &meter };
        let sizing = |contender| Sizing::new(Evaluator::new(task, contender));
        let mut sizings: Vec<_> = contenders.iter().map(sizing).collect();
        let minimum = in_parallel(jobs, || {
            let minimum = search_all(task, misses.checked_sub(impossible.jobs)?, &mut sizings)?;
            sizings.sort_by(|a, b| a.need.price().total_cmp(&b.need.price()));
            sizings.iter_mut().for_each(Sizing::conclude);
            if plan.plots {
                plot(&mut sizings, &minimum);
            }
            Some(minimum)
        });
        meter.check()?;
        let needs = sizings.into_iter().map(|sizing| sizing.need).collect();
        let blank = Self {
            recorded: Figures::recorded(log, &speeds).map(Figures::light),
            log: Arc::clone(log),
            plan,
            catalog,
            misses,
            impossible,
            minimum,
            needs: Vec::new(),
            caveats: Vec::new(),
            what_if: None,
            no_tiers: None,
        };
        Ok(blank.with_needs(needs))
    }

    /// The same question with these answers, and their caveats.
    fn with_needs(&self, needs: Vec<Need>) -> Self {
        let answered = Self { needs, ..self.clone() };
        let advised = answered.best().and_then(|need| need.found.as_ref());
        let caveats = caveats::of_capacity(&self.log, advised.map(|trial| &trial.pool));
        Self { caveats, ..answered }
    }

    /// The proved least number of machines that any scheduler needs. There is none if no number of
    /// these machines is enough.
    pub fn at_least(&self) -> Option<usize> {
        self.minimum.as_ref().map(|minimum| minimum.machines)
    }

    /// The cheapest need of those [choices](Self::choices), and the first where they tie.
    pub(crate) fn best(&self) -> Option<&Need> {
        self.choices().into_iter().min_by(|a, b| a.price().total_cmp(&b.price()))
    }

    /// The needs of the policies that know no more than a real queue does, or else of all.
    pub(crate) fn choices(&self) -> Vec<&Need> {
        let is_blind = |need: &&Need| need.contender.is_blind();
        let any_is = self.needs.iter().any(|need| is_blind(&need));
        self.needs.iter().filter(|need| is_blind(need) || !any_is).collect()
    }
}

impl Need {
    /// Infinite if no pool was found.
    pub fn price(&self) -> f64 {
        self.found.as_ref().map_or(f64::INFINITY, |trial| trial.price)
    }
}

/// Makes each policy's search, and proves the minimum. `spare` misses may be avoidable ones.
fn search_all(task: Task<'_>, spare: usize, sizings: &mut [Sizing<'_>]) -> Option<Minimum> {
    let timed = weighed_by_deadline(task.log.workload(), |_| true);
    let rough = task.prove(&timed, |goal| Minimum::new(goal, task.log.workload(), task.catalog))?;
    let speed = task.catalog.offers[0].speed;
    let sample = Sample::of(task.log, speed);
    let preview = sample.as_ref().and_then(|Sample { log, scale }| {
        let impossible = Impossible::new(log.workload(), &BestSpeeds::all(speed)).jobs;
        let task = Task { log, misses: impossible + (spare as f64 / scale) as usize, ..task };
        let minimum = task.prove(&weighed_by_deadline(log.workload(), |_| true), |goal| {
            Some(Minimum::new(goal, log.workload(), task.catalog)?.raised(goal, task.catalog, None))
        });
        Some((task, minimum?, *scale))
    });
    let preview = preview.as_ref().map(|(task, minimum, scale)| (*task, minimum, *scale));
    let hint = preview.map(|(_, minimum, scale)| (minimum, scale));
    let raise = || task.prove(&timed, |goal| rough.raised(goal, task.catalog, hint));
    let mut search = |minimum: &Minimum| {
        sizings.par_iter_mut().with_max_len(1).for_each(|it| it.search(minimum, preview));
    };
    if preview.is_some() {
        return Some(rayon::join(|| search(&rough), raise).1);
    }
    let minimum = raise();
    search(&minimum);
    Some(minimum)
}

/// One policy's search, and what it has found.
struct Sizing<'a> {
    evaluator: Evaluator<'a>,
    best: Option<Mix>,
    need: Need,
}

impl<'a> Sizing<'a> {
    fn new(evaluator: Evaluator<'a>) -> Self {
        let need = Need {
            contender: evaluator.contender.clone(),
            found: None,
            is_least: true,
            is_rough: false,
            larger_that_fails: None,
            most_tried: 0,
            failure: None,
            curve: Vec::new(),
        };
        Self { evaluator, best: None, need }
    }

    /// `preview` is the same task for a sample, with its minimum and its scale.
    fn search(&mut self, minimum: &Minimum, preview: Option<(Task<'_>, &Minimum, f64)>) {
        let guess = preview.and_then(|(task, minimum, scale)| {
            let evaluator = &mut Evaluator::new(task, self.evaluator.contender);
            // Whatever fails on the sample is for the whole log to report.
            search::guess(evaluator, minimum, scale).ok()?
        });
        let near = guess.map(|guess| search::near(&mut self.evaluator, minimum, guess));
        let found = match near {
            None | Some(Ok(None)) => search::cheapest(&mut self.evaluator, minimum),
            Some(found) => found.map(|best| (best, false)),
        };
        match found {
            Ok(found) => (self.best, self.need.is_least) = found,
            Err(error) => {
                (self.need.failure, self.need.is_least) = (Some(error.to_string()), false)
            }
        }
        self.need.found =
            self.best.as_ref().and_then(|best| self.evaluator.tried[best].trial.clone());
    }

    /// Simulates its best mix, scaled to each price. A pool that it cannot handle is left out.
    fn plot(&mut self, prices: &[f64]) {
        let (Some(best), own) = (&self.best, self.need.price()) else { return };
        let scaled = |price: &f64| {
            best.iter().map(|&it| (it as f64 * price / own).round() as usize).collect()
        };
        let mut mixes: Vec<Mix> = prices.iter().chain([&own]).map(scaled).collect();
        mixes.sort();
        mixes.dedup();
        self.need.curve = mixes.iter().filter_map(|mix| self.evaluator.trial(mix).ok()?).collect();
    }

    /// Notes what else the search has shown.
    fn conclude(&mut self) {
        let Evaluator { tried, task, .. } = &self.evaluator;
        self.need.most_tried = tried.keys().map(|mix| mix.iter().sum()).max().unwrap_or(0);
        let Some(best) = &self.best else { return };
        self.need.is_rough = matches!(best[..], [count] if task.tolerance > 0.0
            && !self.need.is_least
            && !tried.contains_key(&vec![count - 1]));
        let is_larger = |mix: &&Mix| mix.iter().zip(best).all(|(more, own)| more >= own);
        let larger = tried.keys().filter(is_larger).find(|mix| !self.evaluator.has_sufficed(mix));
        self.need.larger_that_fails = larger.and_then(|mix| task.catalog.pool(mix));
    }
}

/// Gives a curve to the best policy that knows no sizes, to `adaptive` and to `fifo`. Its prices
/// run from below the proved least to above the dearest of their answers.
fn plot(sizings: &mut [Sizing<'_>], minimum: &Minimum) {
    let best = sizings.iter().position(|it| it.need.contender.is_blind()).unwrap_or(0);
    let is_shown = |it: &Contender| it.is(PolicyKind::Adaptive) || it.is(PolicyKind::Fifo);
    let shown = (sizings.iter_mut().enumerate()).filter(|(position, it)| {
        it.best.is_some() && (*position == best || is_shown(&it.need.contender))
    });
    let mut shown: Vec<_> = shown.map(|(_, sizing)| sizing).collect();
    let dearest = shown.iter().map(|it| it.need.price()).fold(0.0, f64::max);
    let (low, high) =
        (0.8 * minimum.price, 1.2 * dearest + minimum.price / minimum.machines as f64);
    let step = |point: usize| low * (high / low).powf(point as f64 / (PLOTTED - 1) as f64);
    let prices: Vec<f64> = (0..PLOTTED).map(step).collect();
    shown.par_iter_mut().with_max_len(1).for_each(|sizing| sizing.plot(&prices));
}
