//! A backend, and what has been learned of it.

use std::cell::{Cell, RefCell};

use super::config::BackendConfig;
use super::upstream::Upstream;
use crate::driver::BackendId;

/// How much of the measured speed stays with each request, so that it follows the last hundred.
const FADE: f64 = 0.99;

pub struct Backend {
    pub id: BackendId,
    pub upstream: Upstream,
    pub config: RefCell<BackendConfig>,
    /// The models that it last said it has.
    pub listed: RefCell<Option<Vec<String>>>,
    /// Whether it has yet to be asked for them.
    pub is_new: Cell<bool>,
    /// Whether it has left the configuration, and only finishes what was accepted.
    pub is_removed: Cell<bool>,
    /// Since when it has been out of reach.
    pub lost_at: Cell<Option<f64>>,
    /// The expected work of its recent requests, and the time that they took.
    recent: Cell<(f64, f64)>,
}

impl Backend {
    pub fn new(id: BackendId, upstream: Upstream, config: BackendConfig) -> Self {
        Self {
            id,
            upstream,
            config: config.into(),
            listed: RefCell::default(),
            is_new: true.into(),
            is_removed: false.into(),
            lost_at: Cell::default(),
            recent: Cell::default(),
        }
    }

    pub fn url(&self) -> &str {
        &self.upstream.url
    }

    /// Whether the operator left its models unsaid.
    pub fn takes_any_model(&self) -> bool {
        self.config.borrow().models.is_empty()
    }

    /// Its models as configured, or else as it listed them.
    pub fn models(&self) -> Option<Vec<String>> {
        let declared = &self.config.borrow().models;
        if declared.is_empty() { self.listed.borrow().clone() } else { Some(declared.clone()) }
    }

    pub fn measure(&self, expected_size: f64, run_time: f64) {
        let (work, time) = self.recent.get();
        self.recent.set((FADE * work + expected_size, FADE * time + run_time));
    }

    /// How fast it has been, against what like requests have taken on all the backends.
    pub fn measured_speed(&self) -> Option<f64> {
        let (work, time) = self.recent.get();
        (time > 0.0).then(|| work / time)
    }
}
