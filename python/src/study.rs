//! The questions that the command answers, asked of the same functions.

use std::sync::Arc;
use std::time::Duration;

use flowtime::bound::Search;
use flowtime::formats::{self, ReadError, ReadErrorKind, ReadOptions};
use flowtime::model::{Budget, Schedule};
use flowtime::policy::{PolicyKind, Settings};
use flowtime::report::{Page, Report};
use flowtime::study::{self, CapacityPlan, Contender, Plan, Progress, StudyError, Verdict};
use pyo3::PyClass;
use pyo3::prelude::*;

use crate::errors;
use crate::log::{Log, Source, for_readers};
use crate::options::{PolicyOptions, for_custom_policy, parsed, share};
use crate::policy::{self, Choice};
use crate::results::{Answer, Bounds, ByPool, Capacity, Comparison, Run, Subject};
use crate::work::{Halt, interruptibly};

#[pyfunction]
pub fn simulate(
    py: Python<'_>,
    log: &Log,
    policy: Choice,
    options: PolicyOptions,
) -> PyResult<Py<Run>> {
    let (halt, is_custom) = (Halt::default(), matches!(policy, Choice::Custom(_)));
    let contender = policy.contender(options.settings()?, &halt)?;
    let Subject { log: jobs, pool, .. } = subject(log)?;
    let work = move |progress: Progress<'_>| study::simulate(jobs, &pool, contender, progress);
    let run = if is_custom { halt.run_here(work) } else { halt.run(py, work) }?;
    let subject = subject(log)?;
    answer(py, run, |run| Run(run, subject))
}

#[pyfunction]
pub fn compare(
    py: Python<'_>,
    log: &Log,
    policies: Vec<Choice>,
    options: PolicyOptions,
) -> PyResult<Py<Comparison>> {
    let (halt, jobs) = (Halt::default(), Arc::clone(&log.log));
    let plan = plan(policies, &options, &halt)?;
    let comparison = halt.run(py, move |progress| study::compare(jobs, &plan, progress))?;
    answer(py, comparison, Comparison)
}

#[pyfunction]
pub fn compare_by_pool(
    py: Python<'_>,
    split: Split<'_>,
    policies: Vec<Choice>,
    options: PolicyOptions,
) -> PyResult<Py<ByPool>> {
    let halt = Halt::default();
    let plan = plan(policies, &options, &halt)?;
    split.ask(py, &halt, move |log, progress| study::compare(log, &plan, progress), Comparison)
}

fn plan(policies: Vec<Choice>, options: &PolicyOptions, halt: &Halt) -> PyResult<Plan> {
    let mut plan = Plan::default();
    (plan.budgets, plan.settings) = (options.budgets()?, options.settings()?);
    let mut budgets = vec![Budget::NONE];
    for budget in &plan.budgets {
        budgets.extend((!budget.is_none() && !budgets.contains(budget)).then_some(budget));
    }
    (plan.policies, plan.custom) = contenders(policies, &plan.settings, &budgets, halt)?;
    Ok(plan)
}

/// What a pool is sized for, beside the policies.
#[derive(FromPyObject)]
pub struct Goal {
    speed: f64,
    offers: Vec<String>,
    met: Option<String>,
    met_possible: Option<String>,
    plots: bool,
}

#[pyfunction]
pub fn capacity(
    py: Python<'_>,
    log: &Log,
    policies: Vec<Choice>,
    options: PolicyOptions,
    goal: Goal,
) -> PyResult<Py<Capacity>> {
    let (halt, jobs) = (Halt::default(), Arc::clone(&log.log));
    let plan = capacity_plan(policies, &options, goal, &halt)?;
    let capacity = halt.run(py, move |progress| study::capacity(jobs, &plan, progress))?;
    answer(py, capacity, Capacity)
}

#[pyfunction]
pub fn capacity_by_pool(
    py: Python<'_>,
    split: Split<'_>,
    policies: Vec<Choice>,
    options: PolicyOptions,
    goal: Goal,
) -> PyResult<Py<ByPool>> {
    let halt = Halt::default();
    let plan = capacity_plan(policies, &options, goal, &halt)?;
    split.ask(py, &halt, move |log, progress| study::capacity(log, &plan, progress), Capacity)
}

fn capacity_plan(
    policies: Vec<Choice>,
    options: &PolicyOptions,
    goal: Goal,
    halt: &Halt,
) -> PyResult<CapacityPlan> {
    let mut plan = CapacityPlan::default();
    let offers = goal.offers.iter().map(|offer| parsed("offer", offer, str::parse));
    plan.offers = offers.collect::<PyResult<_>>()?;
    (plan.speed, plan.plots) = (goal.speed, goal.plots);
    if let Some(met) = goal.met {
        plan.require_met(share("met", &met)?);
    }
    plan.met_possible = goal.met_possible.map(|met| share("met-possible", &met)).transpose()?;
    plan.settings = options.settings()?;
    plan.budget = plan.settings.budget;
    let budgets = [plan.budget.unwrap_or(Budget::NONE)];
    (plan.policies, plan.custom) = contenders(policies, &plan.settings, &budgets, halt)?;
    Ok(plan)
}

/// A column, and the log of each of its values.
#[derive(FromPyObject)]
pub struct Split<'py>(String, Vec<(String, Bound<'py, Log>)>);

impl Split<'_> {
    fn ask<R, T>(
        self,
        py: Python<'_>,
        halt: &Halt,
        ask: impl Fn(formats::Log, Progress<'_>) -> Result<R, StudyError> + Send + 'static,
        keep: fn(R) -> T,
    ) -> PyResult<Py<ByPool>>
    where
        R: Report + Clone + Send + Sync + 'static,
        T: PyClass<BaseType = Answer>,
        study::ByPool<R>: Page,
    {
        let Self(column, logs) = self;
        let logs = logs.into_iter().map(|(name, log)| (name, formats::Log::clone(&log.get().log)));
        let logs = logs.collect();
        let all = halt.run(py, move |progress| study::by_pool(&column, logs, progress, ask))?;
        let all = all.map_err(errors::of_study)?;
        let answered = all.answers().filter_map(|(name, result)| Some((name, result.ok()?)));
        let parts = answered.map(|(name, result)| {
            Ok((name.to_owned(), answer(py, Ok(result.clone()), keep)?.into_any()))
        });
        let parts = parts.collect::<PyResult<_>>()?;
        answer(py, Ok(all), |all| ByPool { parts, whole: Box::new(all) })
    }
}

#[pyfunction]
pub fn bound(
    py: Python<'_>,
    log: &Log,
    options: PolicyOptions,
    exact: bool,
    time_limit: Option<f64>,
) -> PyResult<Py<Bounds>> {
    let budget = options.settings()?.budget;
    let mut search = Search::default();
    search.exact = exact;
    search.time_limit =
        time_limit.map(|limit| Duration::try_from_secs_f64(limit).unwrap_or(Duration::MAX));
    let Subject { log: jobs, pool, .. } = subject(log)?;
    let bounds =
        interruptibly(py, move |progress| study::bound(jobs, &pool, budget, search, progress))?;
    let subject = subject(log)?;
    answer(py, bounds, |bounds| Bounds(bounds, subject))
}

#[pyfunction]
pub fn verify(
    py: Python<'_>,
    log: &Log,
    schedule: Source,
    abandoned: Option<Source>,
    options: PolicyOptions,
) -> PyResult<Answer> {
    let Settings { budget, restart, .. } = options.settings()?;
    let (Subject { log: jobs, pool, .. }, options) = (subject(log)?, log.options.clone());
    let verdict = interruptibly(py, move |_| match read(schedule, abandoned, &jobs, &options) {
        Ok(schedule) => Ok(study::verify(&jobs, &pool, &schedule, budget, restart)),
        Err(error) if error.kind() == ReadErrorKind::Mismatch => {
            Ok(Verdict::invalid(&error.to_string()))
        }
        Err(error) => Err(error),
    });
    Ok(Answer::of(&verdict?.map_err(errors::of_reading)?))
}

fn read(
    schedule: Source,
    abandoned: Option<Source>,
    log: &formats::Log,
    options: &ReadOptions,
) -> Result<Schedule, ReadError> {
    let schedule = match schedule {
        Source::Files(paths) => formats::read_schedule(&paths[0], log, options),
        Source::Columns(name, columns) => {
            formats::read_schedule_columns(&name, for_readers(columns), log, options)
        }
    }?;
    Ok(schedule.with_abandoned(match abandoned {
        Some(Source::Files(paths)) => formats::read_abandoned(&paths[0], log, options)?,
        Some(Source::Columns(name, columns)) => {
            formats::read_abandoned_columns(&name, for_readers(columns), log, options)?
        }
        None => Vec::new(),
    }))
}

fn subject(log: &Log) -> PyResult<Subject> {
    Ok(Subject {
        log: Arc::clone(&log.log),
        pool: log.pool()?,
        has_whole_kinds: log.has_whole_kinds,
    })
}

/// The built-in policies, and each of the user's own with each budget that it can run with.
fn contenders(
    policies: Vec<Choice>,
    shared: &Settings,
    budgets: &[Budget],
    halt: &Halt,
) -> PyResult<(Vec<PolicyKind>, Vec<Contender>)> {
    let (mut kinds, mut contenders, mut settings) =
        (Vec::new(), Vec::new(), for_custom_policy(shared));
    for choice in policies {
        match choice {
            Choice::BuiltIn(name) => kinds.push(policy::kind(&name)?),
            Choice::Custom(own) => {
                own.check_budget(budgets)?;
                let own = Arc::new(own);
                for budget in budgets.iter().filter(|budget| !(own.is_guarded && budget.is_none()))
                {
                    settings.budget = Some(*budget).filter(|budget| !budget.is_none());
                    contenders.push(own.contender(settings, halt));
                }
            }
        }
    }
    Ok((kinds, contenders))
}

fn answer<R: Report + Sync, T: PyClass<BaseType = Answer>>(
    py: Python<'_>,
    result: Result<R, StudyError>,
    keep: impl FnOnce(R) -> T,
) -> PyResult<Py<T>> {
    let result = result.map_err(errors::of_study)?;
    let answer = py.detach(|| Answer::of(&result));
    Py::new(py, PyClassInitializer::from(answer).add_subclass(keep(result)))
}
