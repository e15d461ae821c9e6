//! The gateway's state, as JSON for people and as metrics for Prometheus.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicU64;

use prometheus_client::metrics::counter::ConstCounter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::registry::Registry;
use serde_json::{Value, json};

use super::{Dispatcher, Entry};
use crate::driver::State;
use crate::gateway::backend::Backend;
use crate::model::JobId;
use crate::policy::Wait;
use crate::wording::three_digits;

impl Dispatcher {
    pub fn status(&self) -> Value {
        let backends = self.backends.iter().map(|backend| {
            let config = backend.config.borrow();
            json!({
                "url": config.url,
                "state": self.state_of(backend),
                "slots": config.slots,
                "busy": self.driver.load(backend.id),
                "speed": config.speed,
                "measured_speed": backend.measured_speed().map(three_digits),
                "models": backend.models(),
            })
        });
        // The oldest comes first, so each group's first wait is its longest.
        let mut groups = BTreeMap::new();
        for (id, job, entry) in self.driver.waiting() {
            let key = (entry.class.tier(), self.why_waiting(id, entry));
            groups.entry(key).or_insert((0, self.now() - job.release())).0 += 1;
        }
        let queue = groups.into_iter().map(|((tier, why), (count, wait))| {
            json!({"tier": tier, "requests": count, "longest_wait": three_digits(wait), "why": why})
        });
        let tiers = self.counters.tiers.iter().map(|(name, tier)| {
            json!({"tier": name, "met": tier.met, "missed": tier.missed, "outcomes": tier.outcomes})
        });
        json!({
            "format_version": 1,
            "policy": self.policy.name(),
            "waiting": self.driver.stats().waiting,
            "running": self.driver.stats().running,
            "queue": queue.collect::<Value>(),
            "backends": backends.collect::<Value>(),
            "tiers": tiers.collect::<Value>(),
        })
    }

    fn state_of(&self, backend: &Backend) -> &'static str {
        match self.driver.state(backend.id) {
            _ if backend.is_removed.get() => "draining",
            State::Up => "up",
            State::Probing => "probing",
            State::Down { .. } => "down",
        }
    }

    fn why_waiting(&self, id: JobId, entry: &Entry) -> &'static str {
        let backends = &self.routes.of_accepted(entry.class.model.as_deref()).backends;
        if backends.iter().all(|it| matches!(self.driver.state(it.id), State::Down { .. })) {
            return "every backend that could serve them is down";
        }
        match self.driver.why_waiting(id) {
            Some(Wait::FasterMachine) => "a faster backend will serve them sooner than a free one",
            Some(Wait::Reserve) => "the free slots are kept for more urgent requests",
            Some(Wait::Needs) => "no free slot has their model",
            Some(Wait::Deferred) => "they are late, and go behind those that can be on time",
            Some(Wait::Window { .. }) => "they are held until their window ends",
            _ => "the slots are busy, or other requests go first",
        }
    }

    pub fn register(&self, registry: &mut Registry) {
        let (stats, ledger) = (self.driver.stats(), self.driver.scheduler().ledger());
        let rejected = ledger.rejected().share_of(ledger.arrived());
        for (name, help, value) in [
            ("queue_length", "Requests that wait for a slot", stats.waiting as f64),
            ("running_jobs", "Requests that hold a slot", stats.running as f64),
            ("max_weighted_flow_seconds", "The worst weight x flow time", stats.max_weighted_flow),
            ("rejected_weight_ratio", "Rejected over arrived weight", rejected.weight),
            ("rejected_work_ratio", "Rejected over arrived work", rejected.work),
        ] {
            registry.register(name, help, ConstGauge::new(value));
        }
        let mut each = |name, help, value: &dyn Fn(&Backend) -> Option<f64>| {
            let family = Family::<[(&str, String); 1], Gauge<f64, AtomicU64>>::default();
            for (backend, value) in self.backends.iter().filter_map(|it| Some((it, value(it)?))) {
                family.get_or_create(&[("backend", backend.url().to_owned())]).set(value);
            }
            registry.register(name, help, family);
        };
        let is_up = |backend: &Backend| u8::from(self.state_of(backend) == "up");
        each("backend_up", "Whether it is in use", &|it| Some(is_up(it).into()));
        each("backend_slots", "Its slots", &|it| Some(it.config.borrow().slots.into()));
        each("backend_busy_slots", "Those in use", &|it| Some(self.driver.load(it.id).into()));
        each("backend_speed", "Its declared speed", &|it| Some(it.config.borrow().speed));
        each("backend_measured_speed", "Its speed of late", &Backend::measured_speed);
        self.counters.register(registry);
        if let Some(log) = &self.log {
            let help = "Lines that the access log had no room for";
            registry.register("access_log_lost_lines", help, ConstCounter::new(log.lost));
        }
    }
}
