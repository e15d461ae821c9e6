//! The pool that each policy needs, as JSON. `docs/capacity.md` lists the fields.

use serde_json::{Value, json};

use super::{FORMAT_VERSION, merged, settings, what_if};
use crate::model::Pool;
use crate::report::{capacity, caveats};
use crate::study::{Capacity, Listing, Need, Trial};

/// The pool that each policy needs.
pub fn capacity(capacity: &Capacity) -> Value {
    let (log, is_priced) = (&capacity.log, capacity::is_priced(capacity));
    let pool = |trial: Option<&Trial>| {
        json!({
            "machines": trial.map(|it| it.pool.speeds().len()),
            "pool": trial.map(|it| it.pool.to_string()),
            "price": trial.filter(|_| is_priced).map(|it| it.price),
            "load": trial.and_then(|it| log.workload().load(&it.pool)),
            "max_weighted_flow": trial.map(|it| it.figures.summary.max_weighted_flow),
            "deadlines_met_share": trial.map(|it| it.met().all.share()),
            "avoidable_misses": trial.map(|it| it.met().all.avoidable),
            "rejected_weight_share": trial.map(|it| it.figures.summary.rejected.share.weight),
            "rejected_work_share": trial.map(|it| it.figures.summary.rejected.share.work),
        })
    };
    let result = |need: &Need| {
        let search = json!({
            "exhaustive": need.is_least,
            "larger_pool_that_fails": need.larger_that_fails.as_ref().map(Pool::to_string),
            "error": need.failure,
            "curve": need.curve.iter().map(|trial| pool(Some(trial))).collect::<Value>(),
        });
        merged([settings(&need.contender, log.workload()), pool(need.found.as_deref()), search])
    };
    let results = |listing| -> Value {
        capacity.needs.iter().filter(|need| need.contender.listing == listing).map(result).collect()
    };
    let offers = capacity.catalog.offers.iter().filter(|_| is_priced);
    json!({
        "format_version": FORMAT_VERSION,
        "caveats": caveats::json(log, &capacity.caveats),
        "jobs": log.workload().jobs().len(),
        "skipped": log.skipped(),
        "finding": capacity::finding(capacity).join(" "),
        "met": capacity.plan.met,
        "met_possible": capacity.plan.met_possible,
        "allowed_misses": capacity.misses,
        "impossible_jobs": capacity.impossible.jobs,
        "speed": (!is_priced).then_some(capacity.plan.speed),
        "offers": offers.map(|it| json!({ "speed": it.speed, "price": it.price })).collect::<Value>(),
        "at_least": capacity.at_least(),
        "price_at_least": capacity.minimum.as_ref().filter(|_| is_priced).map(|minimum| minimum.price),
        "assumed_tiers": log.assumed_tiers(),
        "what_if": capacity.what_if.as_deref().map(what_if::answer),
        "results": results(Listing::Main),
        "variants": results(Listing::Variant),
    })
}
