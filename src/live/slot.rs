//! A slot as its user describes it.

use serde::{Deserialize, Serialize};

/// What a slot adds to the jobs that run on it.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct SlotConfig {
    pub name: String,
    pub speed: f64,
    pub env: Vec<(String, String)>,
    /// Shell text that goes before the job's own shell, such as `taskset -c 0`.
    pub prefix: Option<String>,
}
