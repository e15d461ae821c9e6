//! A dispatcher's figures over HTTP, for Prometheus.

use std::collections::HashSet;
use std::sync::atomic::AtomicU64;

use prometheus_client::metrics::counter::{ConstCounter, Counter};
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::registry::Registry;

use super::dispatcher::Handle;
use super::view::View;
use crate::metrics::{Page, Server};

/// Answers scrapes from a thread of its own.
pub fn serve(server: Server, dispatcher: Handle) {
    server.serve(move |path| match (path == "/metrics").then(|| dispatcher.view()) {
        Some(Some(view)) => Page::metrics(&registry(&view)),
        Some(None) => Page::unavailable("the run has ended"),
        None => Page::not_found("/metrics"),
    });
}

fn registry(view: &View) -> Registry {
    let mut registry = Registry::with_prefix("flowtime");
    let running =
        view.machines.iter().filter_map(|machine| machine.job).collect::<HashSet<_>>().len();
    for (name, help, value) in [
        ("queue_length", "Jobs that are released and wait", view.queue_length as f64),
        ("running_jobs", "Jobs that hold a slot", running as f64),
        ("slots", "Local and remote slots", view.machines.len() as f64),
        ("workers", "Workers whose lease is in force", view.workers.len() as f64),
        (
            "max_weighted_flow_seconds",
            "The worst weight x flow time of a completed job",
            view.max_weighted_flow,
        ),
        (
            "max_weighted_wait_seconds",
            "The worst weight x wait so far of a waiting job",
            view.max_weighted_wait,
        ),
        ("budget_left_weight", "Weight that may be rejected now", view.budget_left.weight),
        ("budget_left_work_seconds", "Work that may be rejected now", view.budget_left.work),
        ("rejected_weight_ratio", "Rejected over arrived weight", view.rejected_share.weight),
        ("rejected_work_ratio", "Rejected over arrived work", view.rejected_share.work),
    ] {
        registry.register(name, help, ConstGauge::new(value));
    }
    let finished = Family::<[(&str, &str); 1], Counter<u64, AtomicU64>>::default();
    for (state, &count) in &view.finished {
        finished.get_or_create(&[("status", state.name())]).inc_by(count);
    }
    registry.register("jobs_finished", "Jobs that ended under this dispatcher", finished);
    let lost = ConstCounter::new(view.workers_lost);
    registry.register("workers_lost", "Workers that went silent", lost);
    registry
}
