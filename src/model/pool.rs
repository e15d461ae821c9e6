//! The machines.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use super::error::{self, ModelError};
use super::{Labels, Machine, MachineId};

/// One or more machines, fastest first. As text it is `COUNTxSPEED,...`, such as `2x4,4x2,10x1`.
#[derive(Debug, Clone, PartialEq)]
pub struct Pool {
    speeds: Vec<f64>,
    /// Empty unless some machine has a host or labels.
    machines: Vec<Machine>,
}

impl Pool {
    /// The most machines in a pool.
    pub const MAX_MACHINES: usize = 1_000_000;

    /// A pool from `(count, speed)` groups in any order.
    ///
    /// # Errors
    /// If a speed is not above zero, or there are no machines or too many.
    pub fn new(groups: impl IntoIterator<Item = (usize, f64)>) -> Result<Self, ModelError> {
        let mut speeds = Vec::new();
        for (count, speed) in groups {
            if count > Self::MAX_MACHINES - speeds.len() {
                return Err(ModelError::TooMany { what: "machines", limit: Self::MAX_MACHINES });
            }
            speeds.resize(speeds.len() + count, Self::check_speed(speed)?);
        }
        if speeds.is_empty() {
            return Err(ModelError::NoMachines);
        }
        speeds.sort_by(|a, b| b.total_cmp(a));
        Ok(Self { speeds, machines: Vec::new() })
    }

    /// A pool of machines that may have hosts and labels. Those of one speed keep their order.
    ///
    /// # Errors
    /// If there are no machines, or too many.
    pub fn of_machines(machines: impl IntoIterator<Item = Machine>) -> Result<Self, ModelError> {
        let mut machines: Vec<_> = machines.into_iter().take(Self::MAX_MACHINES + 1).collect();
        machines.sort_by(|a, b| b.speed().total_cmp(&a.speed()));
        let plain = Self::new(machines.iter().map(|machine| (1, machine.speed())))?;
        Ok(if machines.iter().all(Machine::is_plain) { plain } else { Self { machines, ..plain } })
    }

    /// One machine.
    ///
    /// # Panics
    /// If the pool has no such machine.
    pub fn machine(&self, id: MachineId) -> Machine {
        let described = self.machines.get(id.index()).cloned();
        described.unwrap_or_else(|| Machine::of_valid_speed(self.speeds[id.index()]))
    }

    /// Every machine, by machine number.
    pub fn machines(&self) -> impl ExactSizeIterator<Item = Machine> + '_ {
        (0..self.speeds.len() as u32).map(|number| self.machine(MachineId(number)))
    }

    /// Whether no machine has a host or labels, so that the pool's text says all about it.
    pub fn is_plain(&self) -> bool {
        self.machines.is_empty()
    }

    /// The most slots that a job with these needs could have: the machines that meet them, on the
    /// host that has most.
    pub fn widest(&self, needs: Labels) -> usize {
        if self.is_plain() {
            return if needs.is_empty() { self.speeds.len() } else { 0 };
        }
        let mut by_host = BTreeMap::new();
        for machine in self.machines.iter().filter(|machine| machine.labels().covers(needs)) {
            *by_host.entry(machine.host()).or_insert(0) += 1;
        }
        by_host.into_values().max().unwrap_or(0)
    }

    pub(crate) fn check_speed(speed: f64) -> Result<f64, ModelError> {
        error::positive("speed", speed)
    }

    /// Every machine's speed, by machine number.
    #[inline]
    pub fn speeds(&self) -> &[f64] {
        &self.speeds
    }

    /// The `(count, speed)` of each distinct speed, fastest first.
    pub fn groups(&self) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.speeds.chunk_by(|a, b| a == b).map(|group| (group.len(), group[0]))
    }

    /// The work that the whole pool does in a second.
    pub fn capacity(&self) -> f64 {
        self.groups().map(|(count, speed)| count as f64 * speed).sum()
    }
}

impl FromStr for Pool {
    type Err = ModelError;

    fn from_str(text: &str) -> Result<Self, ModelError> {
        let groups: Result<Vec<_>, _> = text
            .split(',')
            .map(|part| parse_group(part).ok_or_else(|| ModelError::PoolSyntax(part.to_owned())))
            .collect();
        Self::new(groups?)
    }
}

fn parse_group(part: &str) -> Option<(usize, f64)> {
    let (count, speed) = part.split_once(['x', 'X', '×'])?;
    let count = match count.trim().parse() {
        Ok(count) => count,
        // A count too large for the type is a count past the limit, not a typing mistake.
        Err::<_, std::num::ParseIntError>(error)
            if *error.kind() == std::num::IntErrorKind::PosOverflow =>
        {
            usize::MAX
        }
        Err(_) => return None,
    };
    Some((count, speed.trim().parse().ok()?))
}

impl fmt::Display for Pool {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (position, (count, speed)) in self.groups().enumerate() {
            let comma = if position == 0 { "" } else { "," };
            write!(f, "{comma}{count}x{speed}")?;
        }
        Ok(())
    }
}
