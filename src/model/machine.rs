//! One machine.

use std::sync::Arc;

use super::Labels;
use super::error::{self, ModelError};

/// Names a machine. In a [`Pool`](super::Pool), machines are numbered from 0, fastest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct MachineId(pub u32);

impl MachineId {
    /// The id as a position in a pool.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A slot that runs one job at a time: its speed, where it is, and what it has.
///
/// A job of several slots takes them all from one host. Machines with no host count as being on
/// the same one, as a cluster's processors do.
#[derive(Debug, Clone, PartialEq)]
pub struct Machine {
    speed: f64,
    host: Option<Arc<str>>,
    labels: Labels,
}

impl Machine {
    /// A machine with no host and no labels.
    ///
    /// # Errors
    /// If the speed is not above zero.
    pub fn new(speed: f64) -> Result<Self, ModelError> {
        Ok(Self::of_valid_speed(error::positive("speed", speed)?))
    }

    pub(super) fn of_valid_speed(speed: f64) -> Self {
        Self { speed, host: None, labels: Labels::NONE }
    }

    /// The same machine, on this host. An empty name is no host.
    #[must_use]
    pub fn on_host(self, host: &str) -> Self {
        Self { host: (!host.is_empty()).then(|| host.into()), ..self }
    }

    /// The same machine, with these labels.
    #[must_use]
    pub fn with_labels(self, labels: Labels) -> Self {
        Self { labels, ..self }
    }

    /// The work that it does in a second.
    pub fn speed(&self) -> f64 {
        self.speed
    }

    /// Where it is.
    pub fn host(&self) -> Option<&str> {
        self.host.as_deref()
    }

    /// What it has.
    pub fn labels(&self) -> Labels {
        self.labels
    }

    /// Whether its speed is all there is to know.
    pub(super) fn is_plain(&self) -> bool {
        self.host.is_none() && self.labels.is_empty()
    }
}
