//! What a pool is to be sized for.

use super::offer::{Catalog, Offer};
use crate::formats::Log;
use crate::model::{Budget, Job, Labels, Workload};
use crate::policy::PolicyKind;
use crate::policy::Settings;
use crate::study::contender::{Contender, Listing};
use crate::study::deadlines::Impossible;
use crate::study::error::{StudyError, require};
use crate::study::plan::Plan;

/// The most offers. The pools to choose from multiply with each one.
const MAX_OFFERS: usize = 16;
/// The goal where deadlines are assumed, and so are no promise to anyone.
const USUAL_MET_POSSIBLE: f64 = 0.95;

/// What to find the [`capacity`](super::capacity) for. Start from the default, and set fields.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct CapacityPlan {
    /// The speed of every machine, where there are no offers. The default is 1.
    pub speed: f64,
    /// Types of machine to mix. With any, the cheapest pool is sought, and not the smallest.
    pub offers: Vec<Offer>,
    /// The share of the jobs that must meet their deadlines. The default is 1, but for assumed
    /// deadlines that stands for a `met_possible` of 0.95: see [`require_met`](Self::require_met).
    pub met: f64,
    /// In place of `met`: the share that must, of the jobs that would be on time with no wait.
    pub met_possible: Option<f64>,
    /// The built-in policies. With none, the usual ones.
    pub policies: Vec<PolicyKind>,
    /// Policies of your own.
    pub custom: Vec<Contender>,
    /// What each built-in policy may reject, if it can. A rejected job misses its deadline.
    pub budget: Option<Budget>,
    /// As [`Plan::settings`].
    pub settings: Settings,
    /// Whether to simulate the range of pools that the HTML page plots too.
    pub plots: bool,
    /// Whether `met` was chosen, even if it is 1.
    pub(crate) has_met: bool,
    /// The share by which a large pool may be too large, to save simulations of `adaptive`.
    pub(crate) tolerance: f64,
}

impl Default for CapacityPlan {
    fn default() -> Self {
        let Plan { policies, custom, settings, .. } = Plan::default();
        let offers = Vec::new();
        Self {
            speed: 1.0,
            offers,
            met: 1.0,
            met_possible: None,
            has_met: false,
            tolerance: 0.0,
            policies,
            custom,
            budget: None,
            settings,
            plots: false,
        }
    }
}

impl CapacityPlan {
    /// Sets `met`, so that it holds for assumed deadlines too, even if it is 1.
    pub fn require_met(&mut self, share: f64) {
        (self.met, self.has_met) = (share, true);
    }

    /// The same plan with its goal settled for a log, in both forms where it has `met_possible`.
    pub(super) fn settled(&self, log: &Log, impossible: Impossible) -> Self {
        let is_open = !self.has_met && self.met == 1.0 && !log.assumed_tiers().is_empty();
        let met_possible = self.met_possible.or(is_open.then_some(USUAL_MET_POSSIBLE));
        let possible = impossible.others() as f64 / impossible.among.max(1) as f64;
        let met = met_possible.map_or(self.met, |share| share * possible);
        Self { met, met_possible, ..self.clone() }
    }

    /// Whether it asks for machines of one speed, and leaves the policies as they are.
    pub(super) fn is_plain(&self) -> bool {
        self.offers.is_empty()
            && self.policies.is_empty()
            && self.budget.is_none()
            && self.settings.restart.is_none()
    }

    /// Checks that each setting is valid, and is honoured by some policy.
    pub(crate) fn check(&self) -> Result<(), StudyError> {
        for (flag, share) in [("--met", Some(self.met)), ("--met-possible", self.met_possible)] {
            let holds = share.is_none_or(|share| share > 0.0 && share <= 1.0);
            require(holds, format!("{flag} must be above 0%, and at most 100%"))?;
        }
        self.offers()?;
        self.comparison().check()
    }

    /// Machines that have every label that a job needs.
    pub(super) fn catalog(&self, workload: &Workload) -> Result<Catalog, StudyError> {
        let needs = workload.jobs().iter().map(Job::needs).filter(|needs| !needs.is_empty());
        let needs: foldhash::HashSet<Labels> = needs.collect();
        let labels = Labels::of(needs.into_iter().flat_map(Labels::words)).map_err(|_| {
            let problem = "the jobs need too many different labels for one machine to have them \
                           all; --pool-column sizes a pool for each";
            StudyError::Request(problem.to_owned())
        })?;
        Ok(Catalog { offers: self.offers()?, labels })
    }

    fn offers(&self) -> Result<Vec<Offer>, StudyError> {
        if self.offers.is_empty() {
            return Ok(vec![Offer::new(self.speed, 1.0)?]);
        }
        require(self.speed == 1.0, "--speed does not go with --offer, which gives each speed")?;
        require(self.offers.len() <= MAX_OFFERS, format!("give at most {MAX_OFFERS} offers"))?;
        let mut offers = self.offers.clone();
        offers.sort_by(|a, b| b.speed.total_cmp(&a.speed).then(a.price.total_cmp(&b.price)));
        // At one speed, only the cheapest is worth buying.
        offers.dedup_by_key(|offer| offer.speed);
        Ok(offers)
    }

    /// How many of this many jobs may miss their deadlines.
    pub(super) fn misses(&self, jobs: usize) -> usize {
        // 99% of 100 is 99, although the floats' product may be a hair above it.
        jobs - (self.met * jobs as f64 * (1.0 - 1e-12)).ceil() as usize
    }

    /// Each policy once, with the budget if it can spend it, and `adaptive` with learned sizes.
    pub(super) fn contenders(&self, workload: &Workload) -> Vec<Contender> {
        let all = self.comparison().contenders(workload);
        let spends = |one: &Contender| {
            let is_alike = |other: &&Contender| other.kind() == one.kind() && one.kind().is_some();
            all.iter().filter(is_alike).any(|other| other.budget().weight() > one.budget().weight())
        };
        let is_wanted = |it: &&Contender| it.listing != Listing::Footnote && !spends(it);
        all.iter().filter(is_wanted).cloned().collect()
    }

    fn comparison(&self) -> Plan {
        Plan {
            policies: self.policies.clone(),
            custom: self.custom.clone(),
            budgets: Vec::from_iter(self.budget),
            settings: self.settings,
            ..Plan::default()
        }
    }
}
