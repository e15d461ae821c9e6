//! Results as JSON. Scripts depend on these names: `docs/output.md` lists them.

mod needs;
mod what_if;

use serde_json::{Value, json};

pub use self::needs::capacity;
use super::scale::TierName;
use super::{caveats, finding, words};
use crate::formats::{Log, PoolBasis};
use crate::model::{JobId, Pool, Workload};
use crate::policy::PolicyKind;
use crate::simulate::{Rejections, Summary};
use crate::study::caveats::of_run;
use crate::study::{
    Comparison, Contender, DeadlinesMet, Figures, Impossible, Listing, Ranking, Row, Run, Tally,
};

/// Rises when a field goes or changes its meaning, and not when one is added.
pub const FORMAT_VERSION: u32 = 1;

/// One run.
pub fn run(run: &Run) -> Value {
    let summary = &run.summary;
    let by_reason = summary.rejected_by_reason.iter();
    let by_reason = by_reason.map(|(reason, rejected)| (reason.name(), rejections(rejected)));
    merged([
        json!({ "format_version": FORMAT_VERSION, "caveats": caveats::json(&run.log, &of_run(run)) }),
        settings(&run.contender, run.workload()),
        json!({
            "live": run.live,
            "machines": run.pool.speeds().len(),
            "pool": run.pool.to_string(),
            "pool_basis": pool_basis(&run.log, &run.pool),
            "load": run.workload().load(&run.pool),
            "jobs": summary.jobs,
            "skipped": run.log.skipped(),
            "failed": summary.failed,
            "cancelled": summary.cancelled,
            "impossible_jobs": impossible_jobs(&run.log, &run.pool),
        }),
        figures(summary, run.met.as_ref()),
        json!({
            "worst_job": summary.worst_job.map(|id| job(run, id)),
            "guess": run.guess,
            "guarantee": run.guarantee,
            "rejected_by_reason": by_reason.collect::<Value>(),
            "tiers": tiers(&TierName::all(&run.log, &summary.tiers), summary, run.met.as_ref()),
            "speeds": speeds(summary),
        }),
    ])
}

/// A comparison: a flat list of results, in which each names its pool.
pub fn comparison(comparison: &Comparison) -> Value {
    let rankings = || comparison.rankings.iter();
    let pools = rankings().map(|ranking| {
        let bounds = ranking.bounds.iter().map(|bound| {
            json!({
                "budget": bound.budget.weight(),
                "work_budget": bound.budget.work(),
                "lower_bound": bound.value,
            })
        });
        json!({
            "pool": ranking.pool.to_string(),
            "machines": ranking.pool.speeds().len(),
            "pool_basis": pool_basis(&comparison.log, &ranking.pool),
            "impossible_jobs": impossible_jobs(&comparison.log, &ranking.pool),
            "avoidable_misses_at_least": ranking.miss_floor,
            "load": comparison.workload().load(&ranking.pool),
            "bounds": bounds.collect::<Value>(),
        })
    });
    let names = TierName::all(&comparison.log, &comparison.rankings[0].rows[0].summary().tiers);
    let results = |are_variants: bool| -> Value {
        let rows =
            rankings().flat_map(|ranking| ranking.rows.iter().map(move |row| (ranking, row)));
        let rows =
            rows.filter(|(_, row)| (row.contender.listing == Listing::Variant) == are_variants);
        rows.map(|(ranking, row)| result(comparison, ranking, row, &names)).collect()
    };
    let failures = rankings().flat_map(|ranking| {
        ranking.failures.iter().map(|(trial, problem)| {
            merged([
                settings(trial, comparison.workload()),
                json!({ "pool": ranking.pool.to_string(), "error": problem }),
            ])
        })
    });
    let why_not = comparison.what_if.as_ref().and_then(|what_if| what_if.as_ref().err());
    json!({
        "format_version": FORMAT_VERSION,
        "caveats": caveats::json(&comparison.log, &comparison.caveats),
        "jobs": comparison.workload().jobs().len(),
        "skipped": comparison.log.skipped(),
        "finding": finding::sentences(comparison).join(" "),
        "what_if": comparison.what_if().map(what_if::answer),
        "no_what_if": why_not.map(ToString::to_string),
        "assumed_tiers": comparison.log.assumed_tiers(),
        "ranked_by": comparison.rankings[0].aim.name(),
        "pools": pools.collect::<Value>(),
        "recorded": comparison.recorded.as_ref().map(|it| recorded(&comparison.log, it, &names)),
        "results": results(false),
        "variants": results(true),
        "failures": failures.collect::<Value>(),
    })
}

fn result(comparison: &Comparison, ranking: &Ranking, row: &Row, names: &[TierName]) -> Value {
    merged([
        settings(&row.contender, comparison.workload()),
        json!({ "pool": ranking.pool.to_string(), "machines": ranking.pool.speeds().len() }),
        figures(row.summary(), row.figures.met.as_ref()),
        json!({
            "peak_rejected_weight_share": row.peak.weight,
            "peak_rejected_work_share": row.peak.work,
            "lower_bound": row.bound.value,
            "ratio": row.ratio(),
            "over_budget": row.over_budget,
            "guarantee": row.guarantee,
        }),
        waits(&row.figures, names),
    ])
}

fn recorded(log: &Log, figures: &Figures, names: &[TierName]) -> Value {
    let summary = &figures.summary;
    let known = json!({
        "jobs": summary.completed,
        "peak_running": log.peak_running(),
        "max_weighted_flow": summary.max_weighted_flow,
        "p99_weighted_flow": summary.p99_weighted_flow,
        "weighted_mean_flow": summary.weighted_mean_flow,
        "makespan": summary.makespan,
        "deadlines_met_share": figures.met.as_ref().map(|met| met.all.share()),
    });
    merged([known, waits(figures, names)])
}

/// The mean wait, and the tiers with their own waits.
fn waits(figures: &Figures, names: &[TierName]) -> Value {
    let tiers =
        tiers(names, &figures.summary, figures.met.as_ref()).into_iter().zip(&figures.waits);
    let tiers = tiers.map(|(tier, waits)| {
        merged([
            tier,
            json!({ "p50_wait": waits.p50, "p99_wait": waits.p99, "max_wait": waits.max }),
        ])
    });
    json!({ "mean_wait": figures.mean_wait, "tiers": tiers.collect::<Value>() })
}

fn pool_basis(log: &Log, pool: &Pool) -> &'static str {
    match log.pool_basis() {
        PoolBasis::RecordedPeak if log.pools().first() == Some(pool) => "recorded_peak",
        PoolBasis::Stated if log.pools().first() == Some(pool) => "stated",
        PoolBasis::Load if log.pools().first() == Some(pool) => "load",
        _ => "given",
    }
}

pub(super) fn impossible_jobs(log: &Log, pool: &Pool) -> Option<usize> {
    log.has_deadlines().then(|| Impossible::on(pool, log.workload()).jobs)
}

pub(super) fn merged<const N: usize>(objects: [Value; N]) -> Value {
    let fields = objects.into_iter().filter_map(|object| match object {
        Value::Object(fields) => Some(fields),
        _ => None,
    });
    Value::Object(fields.flatten().collect())
}

fn settings(contender: &Contender, workload: &Workload) -> Value {
    let (settings, windowed) = (&contender.settings, contender.is(PolicyKind::Windowed));
    json!({
        "policy": contender.name(),
        "budget": settings.budget.map(|budget| budget.weight()),
        "work_budget": settings.budget.map(|budget| budget.work()),
        "shed_after": settings.shed_after,
        "epsilon": windowed.then(|| settings.epsilon.unwrap_or_default().to_string()),
        "given_optimum": settings.optimum,
        "cut_off": settings.cut_off && !contender.is_baseline(),
        "restart": settings.restart,
        "aim": settings.aim.map(|aim| aim.name()),
        "learn_sizes": settings.learn_sizes,
        "sizes": words::sizes(contender, workload),
    })
}

fn figures(summary: &Summary, met: Option<&DeadlinesMet>) -> Value {
    json!({
        "completed": summary.completed,
        "rejected": summary.rejected.jobs,
        "rejected_weight_share": summary.rejected.share.weight,
        "rejected_work_share": summary.rejected.share.work,
        "max_weighted_flow": summary.max_weighted_flow,
        "p99_weighted_flow": summary.p99_weighted_flow,
        "weighted_mean_flow": summary.weighted_mean_flow,
        "makespan": summary.makespan,
        "deadlines_met_share": met.map(|met| met.all.share()),
        "deadlines_missed": met.map(|met| met.all.missed()),
        "avoidable_misses": met.map(|met| met.all.avoidable),
        "worst_overrun": met.map(|met| met.overrun),
        "restarts": summary.restarts,
        "abandoned_work_share": summary.abandoned_work_share,
    })
}

fn job(run: &Run, id: JobId) -> Value {
    let (job, outcome) = (run.workload().jobs()[id.index()], run.schedule.outcome(id));
    let origin = run.workload().origin();
    json!({
        "id": run.workload().id(id),
        "release": origin + job.release(),
        "size": job.size(),
        "weight": job.weight(),
        "machine": outcome.run().map(|(machine, _)| machine.0),
        "start": outcome.run().map(|(_, start)| origin + start),
        "end": origin + outcome.end(),
    })
}

fn rejections(rejected: &Rejections) -> Value {
    json!({
        "jobs": rejected.jobs,
        "weight": rejected.amount.weight,
        "work": rejected.amount.work,
        "weight_share": rejected.share.weight,
        "work_share": rejected.share.work,
    })
}

fn tiers(names: &[TierName], summary: &Summary, met: Option<&DeadlinesMet>) -> Vec<Value> {
    let tiers = summary.tiers.iter().enumerate().map(|(position, tier)| {
        let tally = met.and_then(|met| met.tiers[position]);
        json!({
            "name": names[position].label,
            "min_weight": tier.min_weight,
            "max_weight": tier.max_weight,
            "jobs": tier.jobs,
            "completed": tier.completed,
            "rejected": tier.rejected,
            "p50_flow": tier.p50_flow,
            "p90_flow": tier.p90_flow,
            "p99_flow": tier.p99_flow,
            "max_flow": tier.max_flow,
            "max_weighted_flow": tier.max_weighted_flow,
            "deadlines_met_share": tally.map(Tally::share),
            "avoidable_misses": tally.map(|tally| tally.avoidable),
            "impossible_jobs": tally.map(|tally| tally.impossible),
        })
    });
    tiers.collect()
}

fn speeds(summary: &Summary) -> Value {
    let speeds = summary.speeds.iter().map(|used| {
        json!({
            "speed": used.speed,
            "machines": used.machines,
            "jobs": used.jobs,
            "utilization": used.utilization,
        })
    });
    speeds.collect()
}
