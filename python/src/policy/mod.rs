//! Choosing a policy: a built-in one by name, or a Python class behind the library's trait.

mod adapter;
mod loan;
mod records;
mod thread_state;
mod turn;

use std::sync::Arc;

use flowtime::model::Budget;
use flowtime::policy::{Guard, Policy, PolicyError, PolicyKind, Scheduler, Setting, Settings};
use flowtime::study::Contender;
use pyo3::prelude::*;

use self::adapter::Adapter;
pub use self::records::{Job, Machine, Running};
pub use self::turn::Turn;
use crate::errors;
use crate::options::for_custom_policy;
use crate::work::Halt;

/// A policy as Python names it.
#[derive(FromPyObject)]
pub enum Choice {
    BuiltIn(String),
    Custom(Custom),
}

/// A user's policy.
#[derive(FromPyObject)]
pub struct Custom {
    name: String,
    /// Called for a fresh instance, once for each run.
    make: Py<PyAny>,
    pub is_guarded: bool,
}

pub fn kind(name: &str) -> PyResult<PolicyKind> {
    name.parse().map_err(errors::of_policy)
}

impl Choice {
    pub fn contender(self, settings: Settings, halt: &Halt) -> PyResult<Contender> {
        match self {
            Self::BuiltIn(name) => Ok(of_kind(&name, settings)?.into()),
            Self::Custom(own) => Ok(Arc::new(own.checked(&settings)?).contender(settings, halt)),
        }
    }

    pub fn scheduler(self, settings: Settings, halt: &Halt) -> PyResult<Scheduler> {
        let built = match self {
            Self::BuiltIn(name) => Scheduler::new(&of_kind(&name, settings)?),
            Self::Custom(own) => own.checked(&settings)?.scheduler(&settings, halt),
        };
        halt.check()?;
        built.map_err(errors::of_policy)
    }
}

fn of_kind(name: &str, mut settings: Settings) -> PyResult<Settings> {
    settings.kind = kind(name)?;
    Ok(settings)
}

impl Custom {
    /// Refuses the settings that only a built-in policy could honour.
    fn checked(self, settings: &Settings) -> PyResult<Self> {
        let name = &self.name;
        if name.parse::<PolicyKind>().is_ok() {
            let problem = format!("{name:?} is a built-in policy; give yours another name");
            return Err(errors::input(problem));
        }
        let honoured = for_custom_policy(settings);
        if let Some(setting) =
            Setting::ALL.iter().find(|it| it.value(settings) != it.value(&honoured))
        {
            let setting = setting.name;
            let problem =
                format!("`{setting}` does not apply to {name}: it is for built-in policies");
            return Err(errors::input(problem));
        }
        self.check_budget(settings.budget.as_slice())?;
        Ok(self)
    }

    /// With nothing to spend, the guard would do nothing under a name that promises a bound.
    pub fn check_budget(&self, budgets: &[Budget]) -> PyResult<()> {
        if self.is_guarded && budgets.iter().all(Budget::is_none) {
            return Err(errors::input(format!("{} needs a `budget` above zero", self.name)));
        }
        Ok(())
    }

    pub fn contender(self: &Arc<Self>, settings: Settings, halt: &Halt) -> Contender {
        let (own, halt) = (Arc::clone(self), halt.clone());
        Contender::custom(&self.name, settings, move || own.scheduler(&settings, &halt))
    }

    fn scheduler(&self, settings: &Settings, halt: &Halt) -> Result<Scheduler, PolicyError> {
        let adapter = adapter::in_python(halt, |py| {
            Adapter::new(self.make.bind(py).call0()?, settings.cut_off, halt.clone())
        })?;
        let budget = settings.budget.unwrap_or(Budget::NONE);
        let mut policy: Box<dyn Policy> = Box::new(adapter);
        if self.is_guarded {
            let guard = Guard::new(policy, budget);
            policy = Box::new(if settings.cut_off { guard } else { guard.without_cut_off() });
        }
        let scheduler = Scheduler::with_policy(policy, budget)
            .with_restarts(settings.restart.unwrap_or(0.0))?;
        Ok(if settings.learn_sizes { scheduler.learning_sizes() } else { scheduler })
    }
}
