//! What a comparison shows, in plain sentences.

use flowtime::model::Budget;
use flowtime::policy::PolicyKind;

use super::{Comparison, Row, Standing, allowance};
use crate::report::text::{count, number, percent, times};
use crate::report::words;

/// Results that differ by less than this factor are the same but for rounding.
const SAME: f64 = 1.0 + 1e-9;

/// A smaller pool is worth naming if its result is within this factor of the best.
const NEARLY: f64 = 1.05;

/// The finding: the best policy on the first pool, what each budget buys, and the best pool.
/// Never empty.
pub fn sentences(comparison: &Comparison<'_>) -> Vec<String> {
    if comparison.workload.jobs().is_empty() {
        return vec!["There are no jobs, so there is nothing to compare.".to_owned()];
    }
    let first = &comparison.standings[0];
    let place =
        (comparison.standings.len() > 1).then(|| format!(" on {}", words::pool(first.pool)));
    let mut sentences = vec![winner(first, &place.unwrap_or_default())];
    sentences.extend(budgets(first));
    sentences.extend(pools(&comparison.standings));
    sentences
}

/// The finding for a page about one row: its result, and then how the best other policy does.
pub fn about(standing: &Standing<'_>, row: &Row) -> Vec<String> {
    if row.summary.completed == 0 {
        return vec![format!("No job completed under {}.", row.settings.kind)];
    }
    let mut sentences = vec![result(standing, row)];
    if row.summary.failed + row.summary.cancelled > 0 {
        let (failed, cancelled) = (count(row.summary.failed), count(row.summary.cancelled));
        sentences.push(format!("That leaves out {failed} failed and {cancelled} cancelled."));
    }
    let mut others = standing.within(row.budget());
    if let Some(other) =
        others.find(|other| !other.live && (row.live || other.settings.kind != row.settings.kind))
    {
        let lead = if row.live { "In simulation, the best" } else { "The best other policy" };
        sentences.push(format!(
            "{lead} is {}, at {}, rejecting {}.",
            other.label(),
            number(other.worst()),
            rejected(other)
        ));
    }
    sentences
}

fn result(standing: &Standing<'_>, row: &Row) -> String {
    let (policy, rejected) = (row.settings.kind, rejected(row));
    format!("{policy}'s {}, with {rejected} rejected.", verdict(standing, row))
}

/// `place` names the pool, where there are several.
fn winner(standing: &Standing<'_>, place: &str) -> String {
    let rows: Vec<&Row> = standing.within(Budget::NONE).collect();
    let [best, _, ..] = rows[..] else {
        return result(standing, rows.first().copied().unwrap_or(&standing.rows[0]));
    };
    let ties = rows[1..].iter().filter(|row| row.worst() <= best.worst() * SAME).count();
    let (subject, whose) = match ties {
        0 => ("does".to_owned(), "its"),
        1 => (format!("and {} do", rows[1].settings.kind), "their"),
        _ => (format!("and {ties} other policies do"), "their"),
    };
    let (policy, verdict) = (best.settings.kind, verdict(standing, best));
    format!("{policy} {subject} best{place} without rejecting a job: {whose} {verdict}.")
}

/// Such as `worst weighted flow time of 80 is 9.10× lower than fifo's and within 3% of the optimum`.
fn verdict(standing: &Standing<'_>, row: &Row) -> String {
    let fifo = standing.row(PolicyKind::Fifo, Budget::NONE).filter(|_| row.ratio().is_some());
    let against_fifo = fifo.and_then(|fifo| Some(format!("{} than fifo's", change(fifo, row)?)));
    let phrases: Vec<String> = against_fifo.into_iter().chain(closeness(row)).collect();
    let worst = number(row.worst());
    if phrases.is_empty() {
        format!("worst weighted flow time is {worst}")
    } else {
        format!("worst weighted flow time of {worst} is {}", phrases.join(" and "))
    }
}

/// How near the optimum a row is proved to be. The gap is rounded up, to keep the claim true.
fn closeness(row: &Row) -> Option<String> {
    let ratio = row.ratio().filter(|ratio| !row.over_budget && ratio * SAME >= 1.0)?;
    Some(if ratio <= SAME {
        "the least possible".to_owned()
    } else if ratio < 1.25 {
        format!("within {}% of the optimum", ((ratio - 1.0) * 100.0 / SAME).ceil())
    } else {
        format!("{} the lower bound", times(ratio))
    })
}

/// Such as `12% lower` or `3.50× higher`, or `None` if the two are the same.
fn change(from: &Row, to: &Row) -> Option<String> {
    let (from, to) = (from.worst(), to.worst());
    let (factor, way) = if to < from { (from / to, "lower") } else { (to / from, "higher") };
    if factor <= SAME || factor.is_nan() {
        None
    } else if factor >= 2.0 && factor.is_finite() {
        Some(format!("{} {way}", times(factor)))
    } else {
        Some(format!("{} {way}", percent((to - from).abs() / from.max(f64::MIN_POSITIVE))))
    }
}

fn rejected(row: &Row) -> String {
    match row.summary.rejected {
        rejected if rejected.jobs == 0 => "nothing".to_owned(),
        rejected => words::shares(rejected.share),
    }
}

/// What each budget buys over the one before it.
fn budgets(standing: &Standing<'_>) -> Vec<String> {
    let best = |budget| standing.within(budget).next();
    let step = |smaller: Budget, larger: Budget| {
        let (unaided, before, after) = (best(Budget::NONE)?, best(smaller)?, best(larger)?);
        let budget = allowance(larger);
        Some(match change(before, after).and(change(unaided, after)) {
            Some(change) => format!(
                "With a budget of {budget}, {} reaches {} ({change}) by rejecting {}.",
                after.settings.kind,
                number(after.worst()),
                rejected(after)
            ),
            None if smaller.is_none() => format!("A budget of {budget} does not lower it."),
            None => format!("A budget of {budget} lowers it no further."),
        })
    };
    standing.bounds.windows(2).filter_map(|pair| step(pair[0].budget, pair[1].budget)).collect()
}

/// Which pool does best without rejection, and the smallest that does nearly as well.
fn pools(standings: &[Standing<'_>]) -> Option<String> {
    let mut results: Vec<_> = (standings.iter())
        .filter_map(|standing| Some((standing.pool, standing.within(Budget::NONE).next()?)))
        .collect();
    results.sort_by(|a, b| a.0.capacity().total_cmp(&b.0.capacity()));
    let &(best_pool, best) = results.iter().min_by(|a, b| a.1.worst().total_cmp(&b.1.worst()))?;
    let [(least_pool, least), _, ..] = results[..] else { return None };
    let (best_name, least_name) = (words::pool(best_pool), words::pool(least_pool));
    let Some(gain) = change(least, best) else {
        return Some(format!(
            "Without rejection, no pool does better than the smallest, {least_name}."
        ));
    };
    let margin = percent(NEARLY - 1.0);
    if least.worst() <= best.worst() * NEARLY {
        return Some(format!(
            "Without rejection, the smallest pool, {least_name}, is within {margin} of the best."
        ));
    }
    let mut sentence = format!(
        "Without rejection, the best pool is {best_name}, at {}: {gain} than the smallest, {least_name}.",
        number(best.worst())
    );
    let enough = results.iter().find(|(_, row)| row.worst() <= best.worst() * NEARLY);
    if let Some((pool, _)) = enough.filter(|(pool, _)| *pool != best_pool) {
        sentence += &format!(" {} is within {margin} of it.", words::pool(pool));
    }
    Some(sentence)
}
