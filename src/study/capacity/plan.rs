//! What a pool is to be sized for.

use super::offer::{Catalog, Offer};
use crate::model::{Budget, Workload};
use crate::policy::PolicyKind;
use crate::policy::Settings;
use crate::study::contender::{Contender, Listing};
use crate::study::error::{StudyError, require};
use crate::study::plan::Plan;

/// The most offers. The pools to choose from multiply with each one.
const MAX_OFFERS: usize = 16;

/// What to find the [`capacity`](super::capacity) for. Start from the default, and set fields.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct CapacityPlan {
    /// The speed of every machine, where there are no offers. The default is 1.
    pub speed: f64,
    /// Types of machine to mix. With any, the cheapest pool is sought, and not the smallest.
    pub offers: Vec<Offer>,
    /// The share of the jobs that must meet their deadlines. The default is 1.
    pub met: f64,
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
}

impl Default for CapacityPlan {
    fn default() -> Self {
        let Plan { policies, custom, settings, .. } = Plan::default();
        let offers = Vec::new();
        Self {
            speed: 1.0,
            offers,
            met: 1.0,
            policies,
            custom,
            budget: None,
            settings,
            plots: false,
        }
    }
}

impl CapacityPlan {
    /// Checks that each setting is valid, and is honoured by some policy.
    pub(crate) fn check(&self) -> Result<(), StudyError> {
        require(self.met > 0.0 && self.met <= 1.0, "--met must be above 0%, and at most 100%")?;
        self.catalog()?;
        self.comparison().check()
    }

    pub(super) fn catalog(&self) -> Result<Catalog, StudyError> {
        if self.offers.is_empty() {
            return Ok(Catalog(vec![Offer::new(self.speed, 1.0)?]));
        }
        require(self.speed == 1.0, "--speed does not go with --offer, which gives each speed")?;
        require(self.offers.len() <= MAX_OFFERS, format!("give at most {MAX_OFFERS} offers"))?;
        let mut offers = self.offers.clone();
        offers.sort_by(|a, b| b.speed.total_cmp(&a.speed).then(a.price.total_cmp(&b.price)));
        // At one speed, only the cheapest is worth buying.
        offers.dedup_by_key(|offer| offer.speed);
        Ok(Catalog(offers))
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
