//! What a comparison is to be made of.

use super::contender::{Contender, Listing};
use super::error::{StudyError, require};
use crate::model::{Budget, Pool, Workload};
use crate::policy::{PolicyKind, Setting, Settings};

/// What to [`compare`](super::compare). Start from the default, and set fields.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Plan {
    /// The pools to try. With none, those that the log was read with.
    pub pools: Vec<Pool>,
    /// The built-in policies. With none, those that suit the jobs, and `windowed` as a footnote.
    pub policies: Vec<PolicyKind>,
    /// Policies of your own, a row each.
    pub custom: Vec<Contender>,
    /// The budgets to try, beside none. Each goes to every built-in policy that can spend it.
    pub budgets: Vec<Budget>,
    /// Each built-in policy takes from here the settings that it honours, but for `kind` and
    /// `budget`. Unless `learn_sizes` is set, `adaptive` runs both with and without it.
    pub settings: Settings,
    /// Saves the memory of the schedules that the HTML page draws, where there will be no page.
    pub(crate) drops_schedules: bool,
}

impl Plan {
    /// Checks that each setting is valid, and is honoured by some policy.
    pub(crate) fn check(&self) -> Result<(), StudyError> {
        let (policies, settings) = (self.kinds(), &self.settings);
        for setting in Setting::ALL.iter().filter(|setting| setting.value(settings).is_some()) {
            let problem = format!("--{} applies to none of the policies chosen", setting.flag);
            require(policies.iter().any(|&kind| setting.applies_to(kind)), problem)?;
        }
        let spends = self.budgets.iter().any(|budget| !budget.is_none());
        let only_baselines = policies.iter().all(|kind| kind.is_baseline());
        require(
            !(spends && only_baselines && settings.shed_after.is_none()),
            "--shed-after is needed for the baselines to use a budget",
        )?;
        require(
            spends || settings.shed_after.is_none(),
            "--shed-after needs a --budget above zero",
        )?;
        require(
            spends || !policies.contains(&PolicyKind::Guarded),
            "guarded needs a --budget above zero",
        )?;
        for name in self.custom.iter().filter(|it| it.kind().is_none()).map(Contender::name) {
            let problem = format!("{name:?} is a built-in policy; give yours another name");
            require(name.parse::<PolicyKind>().is_err(), problem)?;
        }
        let mut built_in =
            self.contenders_of(&policies).into_iter().filter(|it| it.kind().is_some());
        built_in
            .try_for_each(|contender| contender.scheduler().map(drop))
            .map_err(|error| StudyError::of_policy(&error, &Workload::default()))
    }

    /// The built-in policies, in their usual order.
    fn kinds(&self) -> Vec<PolicyKind> {
        let is_chosen = |&kind: &PolicyKind| match self.policies[..] {
            [] => kind != PolicyKind::Guarded,
            _ => self.policies.contains(&kind),
        };
        PolicyKind::ALL.iter().copied().filter(is_chosen).collect()
    }

    /// The budgets to find lower bounds for: none, and then each distinct one, ascending.
    pub(super) fn all_budgets(&self) -> Vec<Budget> {
        distinct(self.budgets.iter().copied().chain(self.custom.iter().map(Contender::budget)))
    }

    /// The runs to make on each pool. Where results tie, the earlier is listed first.
    pub(super) fn contenders(&self, workload: &Workload) -> Vec<Contender> {
        let mut kinds = self.kinds();
        kinds.retain(|&kind| !self.policies.is_empty() || suits(kind, workload));
        self.contenders_of(&kinds)
    }

    fn contenders_of(&self, kinds: &[PolicyKind]) -> Vec<Contender> {
        let mut contenders = Vec::new();
        for budget in distinct(self.budgets.iter().copied()) {
            for settings in kinds.iter().filter_map(|&it| self.settings_for(it, budget)) {
                let is_asked_for = !self.policies.is_empty()
                    || settings.kind != PolicyKind::Windowed
                    || settings.epsilon.is_some()
                    || settings.optimum.is_some();
                let listing = if is_asked_for { Listing::Main } else { Listing::Footnote };
                contenders.push(Contender::from(settings).listed_as(listing));
                let variants = variants(settings).map(Contender::from);
                contenders.extend(variants.map(|it| it.listed_as(Listing::Variant)));
            }
        }
        contenders.extend(self.custom.iter().cloned());
        contenders
    }

    /// The settings of a policy with this budget, unless it cannot run so.
    fn settings_for(&self, kind: PolicyKind, budget: Budget) -> Option<Settings> {
        let spends = !budget.is_none();
        let mut settings = self.settings.for_policy(kind);
        settings.budget = spends.then_some(budget);
        settings.shed_after.take_if(|_| !spends);
        let can_run = match kind {
            PolicyKind::Windowed => !spends,
            PolicyKind::Guarded => spends,
            _ => !spends || !kind.is_baseline() || settings.shed_after.is_some(),
        };
        can_run.then_some(settings)
    }
}

/// Whether a policy can schedule these jobs, and is more than another one by a second name.
fn suits(kind: PolicyKind, workload: &Workload) -> bool {
    match kind {
        PolicyKind::Edf => workload.jobs().iter().any(|job| job.deadline().is_some()),
        PolicyKind::Backfill => workload.jobs().iter().any(|job| job.slots() > 1),
        _ => kind.honours_constraints() || !workload.is_constrained(),
    }
}

/// The same policy as a real queue would run it, where that differs; and that without its restarts,
/// to show what they buy.
fn variants(settings: Settings) -> impl Iterator<Item = Settings> {
    use PolicyKind::{Adaptive, Backfill, Guarded};
    let learns = matches!(settings.kind, Adaptive | Guarded | Backfill) && !settings.learn_sizes;
    let real = Settings { learn_sizes: settings.learn_sizes || learns, ..settings };
    let restarts = settings.budget.is_none() && Contender::from(settings).may_restart();
    let steady = Settings { restart: None, ..real };
    [learns.then_some(real), restarts.then_some(steady)].into_iter().flatten()
}

/// No budget, and then the first of `budgets` with each share of weight, ascending.
fn distinct(budgets: impl Iterator<Item = Budget>) -> Vec<Budget> {
    let mut budgets: Vec<Budget> = [Budget::NONE].into_iter().chain(budgets).collect();
    budgets.sort_by(|a, b| a.weight().total_cmp(&b.weight()));
    budgets.dedup_by_key(|budget| budget.weight());
    budgets
}
