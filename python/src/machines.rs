//! Pools, as Python describes them.

use flowtime::formats;
use flowtime::model::{Machine, Pool};
use pyo3::prelude::*;

use crate::errors;

/// One machine: its speed, its host or nothing, and its labels split by spaces.
#[derive(FromPyObject, IntoPyObject)]
pub struct Spec(f64, String, String);

impl Spec {
    pub fn machine(&self) -> PyResult<Machine> {
        let Self(speed, host, labels) = self;
        let machine = Machine::new(*speed).map_err(errors::input)?.on_host(host);
        Ok(machine.with_labels(labels.parse().map_err(errors::input)?))
    }
}

/// A pool: what the command's flag takes, or each of its machines.
#[derive(FromPyObject)]
pub enum Machines {
    Text(String),
    Listed(Vec<Spec>),
}

impl Machines {
    pub fn pool(&self) -> PyResult<Pool> {
        match self {
            Self::Text(text) => formats::read_pool(text).map_err(errors::of_reading),
            Self::Listed(specs) => {
                let machines = specs.iter().map(Spec::machine).collect::<PyResult<Vec<_>>>()?;
                Pool::of_machines(machines).map_err(errors::input)
            }
        }
    }
}

/// Return each machine of a pool, fastest first.
#[pyfunction]
pub fn machines_of(machines: Machines) -> PyResult<Vec<Spec>> {
    let spec = |machine: Machine| {
        let host = machine.host().unwrap_or_default().to_owned();
        Spec(machine.speed(), host, machine.labels().to_string())
    };
    Ok(machines.pool()?.machines().map(spec).collect())
}

/// Return the most slots of a pool that one job with these needs could take.
#[pyfunction]
pub fn widest(machines: Machines, needs: &str) -> PyResult<usize> {
    Ok(machines.pool()?.widest(needs.parse().map_err(errors::input)?))
}

/// Pools for a log. The readers take text, which has no place for hosts and labels, so those of a
/// listed pool are put back afterwards.
pub struct Pools {
    pub specs: Vec<String>,
    listed: Vec<Option<Pool>>,
}

impl Pools {
    pub fn new(pools: Vec<Machines>) -> PyResult<Self> {
        let each = pools.into_iter().map(|machines| match machines {
            Machines::Text(text) => Ok((text, None)),
            listed => listed.pool().map(|pool| (pool.to_string(), Some(pool))),
        });
        let (specs, listed) = each.collect::<PyResult<_>>()?;
        Ok(Self { specs, listed })
    }

    /// A log that was read for the [`specs`](Self::specs), on the pools themselves.
    pub fn restore(&self, log: formats::Log) -> formats::Log {
        if self.listed.iter().flatten().all(Pool::is_plain) {
            return log;
        }
        let pools = self.listed.iter().zip(log.pools());
        let pools = pools.map(|(listed, read)| listed.as_ref().unwrap_or(read).clone()).collect();
        log.with_pools(pools)
    }
}
