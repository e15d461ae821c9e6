//! A policy to simulate: a built-in one, or the user's own.

use std::fmt;
use std::sync::Arc;

use crate::model::{Budget, Workload};
use crate::policy::{PolicyError, PolicyKind, Scheduler, Settings};

/// A policy with its settings. A built-in one comes [`From`] its [`Settings`].
#[derive(Clone)]
pub struct Contender {
    pub(crate) settings: Settings,
    pub(crate) listing: Listing,
    custom: Option<Arc<Custom>>,
}

/// Where a result is listed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Listing {
    /// It ran with the settings that were asked for.
    Main,
    /// It is a main one again under other settings, to show what they change.
    Variant,
    /// It is for study, and nobody asked for it by name.
    Footnote,
}

/// What a policy knows of a job's size before it has run.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Knowledge {
    /// It never looks.
    Unused,
    /// What it has learned from the jobs that have ended.
    Learned,
    /// The log's estimate, which it takes for the truth.
    Estimated,
    /// The true size.
    True,
}

struct Custom {
    name: String,
    build: Box<dyn Fn() -> Result<Scheduler, PolicyError> + Send + Sync>,
}

impl Contender {
    /// A policy of your own. `build` makes a fresh scheduler for each simulation, on any thread.
    ///
    /// `settings` states the options that the scheduler is built with, such as its budget. They decide
    /// how the result is labelled and which lower bound it answers to. Its `kind` is not used.
    pub fn custom(
        name: &str,
        settings: Settings,
        build: impl Fn() -> Result<Scheduler, PolicyError> + Send + Sync + 'static,
    ) -> Self {
        let custom = Custom { name: name.to_owned(), build: Box::new(build) };
        Self { settings, listing: Listing::Main, custom: Some(Arc::new(custom)) }
    }

    pub(crate) fn name(&self) -> &str {
        self.custom.as_ref().map_or(self.settings.kind.name(), |custom| &custom.name)
    }

    /// The built-in policy, if it is one.
    pub(crate) fn kind(&self) -> Option<PolicyKind> {
        self.custom.is_none().then_some(self.settings.kind)
    }

    pub(crate) fn is(&self, kind: PolicyKind) -> bool {
        self.kind() == Some(kind)
    }

    pub(crate) fn is_baseline(&self) -> bool {
        self.kind().is_some_and(PolicyKind::is_baseline)
    }

    pub(crate) fn knowledge(&self, workload: &Workload) -> Knowledge {
        match self.is_blind() {
            true if self.ignores_sizes() => Knowledge::Unused,
            true => Knowledge::Learned,
            false if workload.has_estimates() => Knowledge::Estimated,
            false => Knowledge::True,
        }
    }

    /// Whether it knows no more of sizes than a real queue does, so that `flowtime run` can match it.
    pub(crate) fn is_blind(&self) -> bool {
        self.settings.learn_sizes || self.ignores_sizes()
    }

    fn ignores_sizes(&self) -> bool {
        use PolicyKind::{Aging, Edf, Fifo, Priority, Reserved};
        matches!(self.kind(), Some(Fifo | Priority | Aging | Reserved | Edf))
    }

    pub(crate) fn may_restart(&self) -> bool {
        self.settings.restart.is_some_and(|share| share > 0.0)
    }

    pub(super) fn listed_as(self, listing: Listing) -> Self {
        Self { listing, ..self }
    }

    pub(crate) fn budget(&self) -> Budget {
        self.settings.budget.unwrap_or(Budget::NONE)
    }

    /// Whether the two are sure to give the same schedule.
    pub(super) fn is_same(&self, other: &Self) -> bool {
        let options = |it: &Self| Settings { budget: Some(it.budget()), ..it.settings };
        let address = |it: &Self| it.custom.as_ref().map(Arc::as_ptr);
        options(self) == options(other) && address(self) == address(other)
    }

    pub(super) fn scheduler(&self) -> Result<Scheduler, PolicyError> {
        match &self.custom {
            Some(custom) => (custom.build)(),
            None => Scheduler::new(&self.settings),
        }
    }
}

impl From<Settings> for Contender {
    fn from(settings: Settings) -> Self {
        Self { settings, listing: Listing::Main, custom: None }
    }
}

impl fmt::Debug for Contender {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut shown = f.debug_struct("Contender");
        shown.field("name", &self.name()).field("settings", &self.settings).finish()
    }
}
