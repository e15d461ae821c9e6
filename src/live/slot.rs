//! A slot as its user describes it.

use serde::{Deserialize, Serialize};

use crate::model::{Labels, Machine, ModelError};

/// Where a slot is, what it has, and what it adds to the jobs that run on it.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct SlotConfig {
    pub name: String,
    pub speed: f64,
    pub env: Vec<(String, String)>,
    /// Shell text that goes before the job's own shell, such as `taskset -c 0`.
    pub prefix: Option<String>,
    #[serde(default)]
    pub host: Option<String>,
    #[serde(default)]
    pub labels: Vec<String>,
}

impl SlotConfig {
    /// The slot as a policy knows it.
    pub fn machine(&self) -> Result<Machine, ModelError> {
        let machine = Machine::new(self.speed)?.on_host(self.host.as_deref().unwrap_or_default());
        Ok(machine.with_labels(Labels::of(&self.labels)?))
    }

    /// Whether it is as `-j` makes them.
    pub fn is_plain(&self) -> bool {
        *self == Self { speed: 1.0, ..Self::default() }
    }
}

/// The variables of a job on several slots. The distinct values of each are joined with commas.
pub fn join_variables<'a>(slots: impl Iterator<Item = &'a SlotConfig>) -> Vec<(String, String)> {
    let mut all: Vec<(&str, Vec<&str>)> = Vec::new();
    for (name, value) in slots.flat_map(|slot| &slot.env) {
        match all.iter_mut().find(|(known, _)| known == name) {
            Some((_, values)) if values.contains(&&**value) => {}
            Some((_, values)) => values.push(value),
            None => all.push((name, vec![value])),
        }
    }
    all.into_iter().map(|(name, values)| (name.to_owned(), values.join(","))).collect()
}
