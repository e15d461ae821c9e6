//! Synthetic workloads. An option that is not given keeps the library's default.

use std::collections::HashMap;
use std::fmt::Display;
use std::str::FromStr;
use std::sync::Arc;

use flowtime::formats;
use flowtime::generate::{Planted, Random, Trap, TrapKind};
use flowtime::model::{Job, Workload};
use pyo3::prelude::*;

use crate::errors;
use crate::log::Log;
use crate::machines::{Machines, Pools};
use crate::options::{parsed, share};
use crate::work::interruptibly;

/// Values by the names of the command's flags.
#[derive(FromPyObject)]
pub struct Options(HashMap<String, String>);

impl Options {
    fn set<T: FromStr<Err: Display>>(&self, flag: &str, place: &mut T) -> PyResult<()> {
        if let Some(text) = self.0.get(flag) {
            *place = parsed(flag, text, str::parse)?;
        }
        Ok(())
    }

    fn load(&self, default: f64) -> PyResult<f64> {
        self.0.get("load").map_or(Ok(default), |text| share("load", text))
    }

    fn count(&self) -> PyResult<usize> {
        let mut jobs = 10_000;
        self.set("jobs", &mut jobs)?;
        if jobs > Workload::MAX_JOBS {
            let problem = format!("the most is {}", Workload::MAX_JOBS);
            return Err(errors::invalid("jobs", &jobs.to_string(), problem));
        }
        Ok(jobs)
    }
}

/// Return jobs drawn from distributions.
#[pyfunction]
pub fn random(py: Python<'_>, machines: Machines, options: Options) -> PyResult<Log> {
    let mut random = Random::default();
    random.load = options.load(random.load)?;
    options.set("seed", &mut random.seed)?;
    options.set("mean-size", &mut random.mean_size)?;
    options.set("arrivals", &mut random.arrivals)?;
    options.set("sizes", &mut random.sizes)?;
    options.set("weights", &mut random.weights)?;
    let jobs = random.jobs(&machines.pool()?).map_err(errors::input)?;
    gather(py, jobs.take(options.count()?), machines)
}

/// Return jobs made from a schedule, and their optimum.
#[pyfunction]
pub fn planted(py: Python<'_>, machines: Machines, options: Options) -> PyResult<(Log, f64)> {
    let (mut planted, count) = (Planted::default(), options.count()?);
    planted.load = options.load(planted.load)?;
    options.set("seed", &mut planted.seed)?;
    options.set("optimum", &mut planted.optimum)?;
    options.set("weights", &mut planted.tiers)?;
    let jobs = planted.jobs(&machines.pool()?, count).map_err(errors::input)?;
    let optimum = if count == 0 { 0.0 } else { planted.optimum };
    Ok((gather(py, jobs.map(|(job, _)| job), machines)?, optimum))
}

/// Return a trap for one machine, and its optimum.
#[pyfunction]
pub fn trap(py: Python<'_>, name: &str, options: Options) -> PyResult<(Log, f64)> {
    let (mut factor, mut delay) = (100, 1);
    options.set("factor", &mut factor)?;
    options.set("delay", &mut delay)?;
    let kind = match name {
        "fifo-trap" => TrapKind::Fifo,
        "priority-trap" => TrapKind::Priority,
        "no-rejection-trap" => TrapKind::NoRejection { delay },
        "work-budget-trap" => TrapKind::WorkBudget,
        _ => return Err(errors::input(format!("there is no trap {name:?}"))),
    };
    let trap = Trap::new(kind, factor).map_err(errors::input)?;
    Ok((gather(py, trap.jobs(), Machines::Text("1x1".to_owned()))?, trap.optimum()))
}

fn gather(
    py: Python<'_>,
    jobs: impl Iterator<Item = Job> + Send + 'static,
    machines: Machines,
) -> PyResult<Log> {
    let pools = Pools::new(vec![machines])?;
    interruptibly(py, move |progress| {
        let jobs = jobs.take_while(|_| progress(0.0).is_continue());
        let log = formats::Log::from(Workload::new(jobs).map_err(errors::input)?);
        let log = log.with_source("generated jobs").with_machines(&pools.specs);
        let log = Arc::new(pools.restore(log.map_err(errors::of_reading)?));
        Ok(Log { log, options: Default::default(), has_whole_kinds: false })
    })?
}
