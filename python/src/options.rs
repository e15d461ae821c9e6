//! A policy's settings, from Python's keyword arguments.

use std::collections::HashMap;
use std::fmt::Display;

use flowtime::model::{Budget, parse_share};
use flowtime::policy::{Setting, Settings};
use pyo3::prelude::*;

use crate::errors;

/// Values come as text, so that they have the command's spellings and refusals.
#[derive(FromPyObject)]
pub struct PolicyOptions {
    budgets: Vec<String>,
    work_budget: Option<String>,
    cut_off: bool,
    learn_sizes: bool,
    /// Those of [`Setting::ALL`] that were given, by name.
    settings: HashMap<String, String>,
}

/// Return the name of every setting that only some policies take.
#[pyfunction]
pub fn setting_names() -> Vec<&'static str> {
    Setting::ALL.iter().map(|setting| setting.name).collect()
}

/// An option's value, or an error that names the option.
pub fn parsed<T, E: Display>(
    flag: &str,
    text: &str,
    parse: impl FnOnce(&str) -> Result<T, E>,
) -> PyResult<T> {
    parse(text).map_err(|problem| errors::invalid(flag, text, problem))
}

pub fn share(flag: &str, text: &str) -> PyResult<f64> {
    parsed(flag, text, parse_share)
}

impl PolicyOptions {
    pub fn budgets(&self) -> PyResult<Vec<Budget>> {
        let work = self.work_budget.as_ref().map(|text| share("work-budget", text)).transpose()?;
        if work.is_some() && self.budgets.is_empty() {
            return Err(errors::input("`work_budget` needs a `budget`"));
        }
        let budget = |text: &String| {
            let weight = share("budget", text)?;
            work.map_or_else(|| Budget::of_weight(weight), |work| Budget::new(weight, work))
                .map_err(errors::input)
        };
        self.budgets.iter().map(budget).collect()
    }

    /// The settings of the default policy, with the first budget.
    pub fn settings(&self) -> PyResult<Settings> {
        let mut settings = Settings::default();
        settings.budget = self.budgets()?.first().copied();
        (settings.cut_off, settings.learn_sizes) = (self.cut_off, self.learn_sizes);
        for setting in Setting::ALL {
            if let Some(text) = self.settings.get(setting.name) {
                parsed(setting.flag, text, |text| setting.set(&mut settings, text))?;
            }
        }
        Ok(settings)
    }
}

/// Those of the settings that the scheduler honours around any policy, and so around a user's.
pub fn for_custom_policy(given: &Settings) -> Settings {
    let mut settings = Settings::default();
    (settings.budget, settings.restart) = (given.budget, given.restart);
    (settings.cut_off, settings.learn_sizes) = (given.cut_off, given.learn_sizes);
    settings
}
