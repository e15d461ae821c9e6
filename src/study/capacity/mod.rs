//! How many machines each policy needs to meet the deadlines.

mod evaluator;
mod minimum;
mod narrowing;
mod offer;
mod plan;
mod search;

use std::sync::Arc;

use rayon::prelude::*;

use self::evaluator::Evaluator;
pub(crate) use self::evaluator::Trial;
use self::minimum::Minimum;
pub use self::offer::Offer;
use self::offer::{Catalog, Mix};
pub use self::plan::CapacityPlan;
use super::caveats::{self, Caveat};
use super::contender::Contender;
use super::error::{StudyError, require};
use super::figures::{Figures, ON_TIME, Unqueued};
use super::progress::{Meter, Progress, in_parallel};
use crate::bound::deadlines::Goal;
use crate::formats::Log;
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
    pub(crate) unqueued: Unqueued,
    /// There is none if no pool of these machines can reach the goal.
    pub(crate) minimum: Option<Minimum>,
    /// Cheapest first.
    pub(crate) needs: Vec<Need>,
    pub(crate) recorded: Option<Figures>,
    pub(crate) caveats: Vec<Caveat>,
}

/// What one policy needs.
#[derive(Debug, Clone)]
pub(crate) struct Need {
    pub contender: Contender,
    /// The cheapest pool that was found to suffice.
    pub found: Option<Arc<Trial>>,
    /// Whether every cheaper pool was ruled out, by simulation or by proof.
    pub is_least: bool,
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
/// `flowtime capacity` does. Each answer has been simulated.
///
/// # Errors
/// If the log has no deadlines, the plan has a setting that is out of range or that no policy
/// honours, or `progress` stops the work.
pub fn capacity(
    log: impl Into<Arc<Log>>,
    plan: &CapacityPlan,
    progress: Progress<'_>,
) -> Result<Capacity, StudyError> {
    plan.check()?;
    let log = log.into();
    let advice = "give every job one with --deadline-map '*=1h', give each tier its own with \
                  --deadline-map 'gold=10m,*=2h', or name a column with --deadline-column";
    require(log.has_deadlines(), format!("the jobs have no deadlines to meet: {advice}"))?;
    let (workload, catalog) = (log.workload(), plan.catalog()?);
    let contenders = plan.contenders(workload);
    let (jobs, misses) = (workload.jobs().len(), plan.misses(workload.jobs().len()));
    let meter = Meter::new(progress, contenders.len() * catalog.0.len() * USUAL_SIMULATIONS * jobs);
    let goal = Goal { workload, target: ON_TIME, misses, is_cancelled: &|| meter.is_stopped() };
    let minimum = Minimum::new(&goal, &catalog);

    let evaluator =
        |contender| Evaluator::new((&log, &catalog), contender, misses, plan.plots, &meter);
    let mut sizings: Vec<_> = contenders.iter().map(evaluator).map(Sizing::new).collect();
    if let Some(minimum) = &minimum {
        in_parallel(jobs, || {
            sizings.par_iter_mut().with_max_len(1).for_each(|sizing| sizing.search(minimum, jobs));
            sizings.sort_by(|a, b| a.need.price().total_cmp(&b.need.price()));
            if plan.plots {
                plot(&mut sizings, minimum);
            }
        });
    }
    meter.check()?;
    let needs = sizings.into_iter().map(Sizing::into_need).collect::<Result<_, _>>()?;
    let mut capacity = Capacity {
        unqueued: Unqueued::new(workload, catalog.0[0].speed),
        recorded: Figures::recorded(&log).map(|figures| Figures { schedule: None, ..figures }),
        log: Arc::clone(&log),
        plan: plan.clone(),
        caveats: Vec::new(),
        catalog,
        misses,
        minimum,
        needs,
    };
    let advised = capacity.choices().first().and_then(|need| need.found.as_ref());
    capacity.caveats = caveats::of_capacity(&log, advised.map(|trial| &trial.pool));
    Ok(capacity)
}

impl Capacity {
    /// The proved least number of machines that any scheduler needs. There is none if no number of
    /// these machines is enough.
    pub fn at_least(&self) -> Option<usize> {
        self.minimum.as_ref().map(|minimum| minimum.machines)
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
            larger_that_fails: None,
            most_tried: 0,
            failure: None,
            curve: Vec::new(),
        };
        Self { evaluator, best: None, need }
    }

    fn search(&mut self, minimum: &Minimum, jobs: usize) {
        match search::cheapest(&mut self.evaluator, minimum, jobs) {
            Ok(found) => (self.best, self.need.is_least) = found,
            Err(error) => {
                (self.need.failure, self.need.is_least) = (Some(error.to_string()), false)
            }
        }
        self.need.found = self.best.as_ref().and_then(|best| self.evaluator.tried[best].clone());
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

    fn into_need(mut self) -> Result<Need, StudyError> {
        let tried: Vec<Mix> = self.evaluator.tried.keys().cloned().collect();
        self.need.most_tried = tried.iter().map(|mix| mix.iter().sum()).max().unwrap_or(0);
        let Some(best) = self.best else { return Ok(self.need) };
        for mix in tried.iter().filter(|mix| mix.iter().zip(&best).all(|(more, own)| more >= own)) {
            if !self.evaluator.suffices(mix)? {
                self.need.larger_that_fails = self.evaluator.catalog.pool(mix);
                break;
            }
        }
        Ok(self.need)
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
