//! The algorithms of Lucarelli, Moseley, Thang, Srivastav and Trystram (FSTTCS 2019).

use super::{Policy, PolicyError, Settings};

/// The paper's ε.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Epsilon(u32);

impl std::str::FromStr for Epsilon {
    type Err = PolicyError;

    fn from_str(text: &str) -> Result<Self, PolicyError> {
        let q = text.strip_prefix("1/").and_then(|q| q.parse().ok());
        q.map(Self)
            .ok_or(PolicyError::Setting { setting: "epsilon", problem: "must be 1/N".into() })
    }
}

impl Default for Epsilon {
    fn default() -> Self {
        Self(10)
    }
}

impl std::fmt::Display for Epsilon {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "1/{}", self.0)
    }
}

pub(super) fn build(settings: &Settings) -> Box<dyn Policy> {
    super::baselines::build(settings)
}
