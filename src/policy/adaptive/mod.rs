//! The default policy.

use super::{Policy, Settings};

pub(super) fn build(settings: &Settings) -> Box<dyn Policy> {
    super::baselines::build(settings)
}
