//! Totals of the requests that have ended, by tier.

use std::collections::BTreeMap;

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

use super::record::{COMPLETED, Record};

type Histograms = Family<[(&'static str, String); 1], Histogram, fn() -> Histogram>;

pub struct Tier {
    pub outcomes: BTreeMap<&'static str, u64>,
    pub met: u64,
    pub missed: u64,
    wait: Histogram,
}

/// Tiers come from the configuration, so no client can add to them.
pub struct Counters {
    pub tiers: BTreeMap<String, Tier>,
    waits: Histograms,
}

impl Default for Counters {
    fn default() -> Self {
        let histogram = || Histogram::new(exponential_buckets(1.0 / 256.0, 4.0, 10));
        Self { tiers: BTreeMap::new(), waits: Family::new_with_constructor(histogram) }
    }
}

impl Counters {
    pub fn count(&mut self, record: &Record<'_>) {
        let name = record.class.tier();
        let tier = match self.tiers.get_mut(name) {
            Some(tier) => tier,
            None => self.tiers.entry(name.to_owned()).or_insert(Tier {
                outcomes: BTreeMap::new(),
                met: 0,
                missed: 0,
                wait: self.waits.get_or_create(&[("tier", name.to_owned())]).clone(),
            }),
        };
        *tier.outcomes.entry(record.outcome).or_default() += 1;
        if let Some((_, start)) = record.run {
            tier.wait.observe(start - record.release);
        }
        let Some(deadline) = record.class.deadline else { return };
        let is_late = record.end - record.release > deadline;
        let has_failed = record.status.is_some_and(|it| it.is_server_error() || it == 429);
        // A client that left in good time, or asked for something wrong, counts neither way.
        if is_late || has_failed {
            tier.missed += 1;
        } else if record.outcome == COMPLETED {
            tier.met += 1;
        }
    }

    pub fn register(&self, registry: &mut Registry) {
        let [requests, deadlines] =
            [(); 2].map(|()| Family::<[(&str, String); 2], Counter>::default());
        for (name, tier) in &self.tiers {
            let labels = |key, value: &str| [("tier", name.to_owned()), (key, value.to_owned())];
            for (outcome, &count) in &tier.outcomes {
                requests.get_or_create(&labels("outcome", outcome)).inc_by(count);
            }
            for (result, count) in [("met", tier.met), ("missed", tier.missed)] {
                deadlines.get_or_create(&labels("result", result)).inc_by(count);
            }
        }
        registry.register("requests", "Requests that asked for a slot, and have ended", requests);
        registry.register("deadlines", "Deadlines that were met and missed", deadlines);
        registry.register("wait_seconds", "The wait for a slot", self.waits.clone());
    }
}
