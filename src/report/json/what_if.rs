//! What tiers and deadlines would gain, as JSON. `docs/output.md` lists the fields.

use serde_json::{Value, json};

use super::{figures, merged, settings, waits};
use crate::report::scale::TierName;
use crate::report::{caveats, what_if};
use crate::study::{Figures, Need, WhatIf};

pub fn answer(what_if: &WhatIf) -> Value {
    let (sized, log, own) = (&what_if.sized, &what_if.sized.log, &what_if.replays[0]);
    let names = TierName::all(log, &own.figures[0].summary.tiers);
    let outcome = |it: &Figures| merged([figures(&it.summary, it.met.as_ref()), waits(it, &names)]);
    let result = |(position, need): (usize, &Need)| {
        let smallest =
            what_if.replays.last().filter(|_| sized.best().is_some_and(|it| it.found.is_some()));
        merged([
            settings(&need.contender, log.workload()),
            json!({ "machines": need.found.as_ref().map(|trial| trial.pool.speeds().len()) }),
            outcome(&own.figures[position]),
            json!({ "on_smallest_pool": smallest.map(|replay| outcome(&replay.figures[position])) }),
        ])
    };
    let smallest = sized.best().and_then(|need| need.found.as_ref());
    json!({
        "finding": what_if::sentences(what_if).join(" "),
        "caveats": caveats::json(log, &sized.caveats),
        "kind_column": log.kind_column(),
        "tiers": log.assumed_tiers(),
        "impossible_jobs": sized.impossible.jobs,
        "met": sized.plan.met,
        "met_possible": sized.plan.met_possible,
        "allowed_misses": sized.misses,
        "speed": sized.plan.speed,
        "at_least": sized.at_least(),
        "pool": own.pool.to_string(),
        "smallest_pool": smallest.map(|trial| trial.pool.to_string()),
        "results": sized.needs.iter().enumerate().map(result).collect::<Value>(),
    })
}
