//! What restarts, a budget or another pool would buy.

use super::phrases::{beside, gain, meets_all, reaches, rejected, score};
use crate::model::{Budget, Reason};
use crate::report::scale::Scale;
use crate::report::words;
use crate::study::{Ranking, Row, TIE};
use crate::wording::{counted, percent};

/// A smaller pool is worth naming if its result is within this factor of the best.
const NEARLY: f64 = 1.05;

/// What restarts do for each policy that has a row with them and one without.
pub fn restarts(ranking: &Ranking, scale: Scale) -> Option<String> {
    let rows = ranking.choices(Budget::NONE);
    let effect = |with: &&Row| {
        let is_twin = |row: &&&Row| row.policy() == with.policy() && !row.contender.may_restart();
        let (name, without) = (words::name(&with.contender), rows.iter().find(is_twin)?);
        let [from, to] = [without, with].map(|row| score(row, scale));
        let abandoned = percent(with.summary().abandoned_work_share);
        Some(match gain(without, with) {
            Some(change) => format!(
                "Restarts take {name} from {from} to {to} ({change}), and abandon {abandoned} of the work done."
            ),
            None => format!("Restarts bring {name} no gain."),
        })
    };
    let effects: Vec<_> =
        rows.iter().filter(|it| it.contender.may_restart()).filter_map(effect).collect();
    (!effects.is_empty()).then(|| effects.join(" "))
}

/// What each budget buys over the one before it.
pub fn budgets(ranking: &Ranking, scale: Scale) -> Vec<String> {
    let best = |budget| ranking.choices(budget).first().copied();
    if ranking.bounds.len() > 1 && best(Budget::NONE).is_some_and(meets_all) {
        return vec!["No budget is needed: rejecting jobs would only miss deadlines.".to_owned()];
    }
    let step = |smaller: Budget, larger: Budget| {
        let (unaided, before, after) = (best(Budget::NONE)?, best(smaller)?, best(larger)?);
        let budget = words::share_of_weight(larger);
        let Some(gain) = gain(before, after).and(gain(unaided, after)) else {
            let further = if smaller.is_none() { "" } else { " further" };
            let no_gain = || format!("A budget of {budget} brings no{further} gain.");
            return Some(setback(ranking, larger, scale).unwrap_or_else(no_gain));
        };
        Some(format!(
            "With a budget of {budget}{}, {} {} ({gain}), rejecting {}{}.{}",
            if after.contender.settings.learn_sizes { " and learned sizes" } else { "" },
            words::who(&after.contender),
            reaches(after, scale),
            rejected(after),
            beside(after, scale),
            cut_offs(after),
        ))
    };
    ranking.bounds.windows(2).filter_map(|pair| step(pair[0].budget, pair[1].budget)).collect()
}

/// Simulations reject running jobs unless told not to, and the runner only when told to.
fn cut_offs(row: &Row) -> String {
    let mut reasons = row.summary().rejected_by_reason.iter();
    let cut_off = reasons.find(|(reason, _)| *reason == Reason::CutOff).map(|(_, it)| it.jobs);
    let note = |jobs| {
        let jobs = counted(jobs, "running job");
        format!(" That includes stopping {jobs}, which flowtime run does only with --cut-off.")
    };
    cut_off.map(note).unwrap_or_default()
}

/// Says so if the best policy that was given `budget` did better with less.
pub fn setback(ranking: &Ranking, budget: Budget, scale: Scale) -> Option<String> {
    let rows = ranking.choices(budget);
    let row = rows.iter().find(|row| row.budget() == budget)?;
    let better = rows.iter().find(|other| {
        other.policy() == row.policy()
            && other.contender.may_restart() == row.contender.may_restart()
            && other.budget().weight() < budget.weight()
            && other.score() < row.score()
    })?;
    Some(format!(
        "With a budget of {}, {} does worse than with {}: it {} ({}), rejecting {}.",
        words::share_of_weight(budget),
        words::who(&row.contender),
        words::share_of_weight(better.budget()),
        reaches(row, scale),
        gain(better, row)?,
        rejected(row)
    ))
}

/// Which pool does best without rejection, and the smallest that does nearly as well.
pub fn pools(rankings: &[Ranking], scale: Scale) -> Option<String> {
    let mut results: Vec<_> = (rankings.iter())
        .filter_map(|ranking| Some((&ranking.pool, *ranking.choices(Budget::NONE).first()?)))
        .collect();
    results.sort_by(|a, b| a.0.capacity().total_cmp(&b.0.capacity()));
    let [(least_pool, least), _, ..] = results[..] else { return None };
    if let Some((pool, row)) = results.iter().find(|(_, row)| meets_all(row)) {
        let (pool, name) = (words::pool(pool), words::who(&row.contender));
        return Some(format!(
            "The smallest of these pools to meet every deadline is {pool}, under {name}."
        ));
    }
    let lowest = results.iter().map(|(_, row)| row.score()).fold(f64::INFINITY, f64::min);
    let first_within = |factor| results.iter().find(|(_, row)| row.score() <= lowest * factor);
    let (&(best_pool, best), &(near_pool, _)) = (first_within(TIE)?, first_within(NEARLY)?);
    let (least_name, margin) = (words::pool(least_pool), percent(NEARLY - 1.0));
    let claim = match gain(least, best) {
        None => format!("no pool does better than the smallest, {least_name}."),
        Some(_) if near_pool == least_pool => {
            format!("the smallest pool, {least_name}, is within {margin} of the best.")
        }
        Some(gain) => format!(
            "the best pool is {}, at {}: {gain} than the smallest, {least_name}.{}",
            words::pool(best_pool),
            score(best, scale),
            match near_pool == best_pool {
                true => String::new(),
                false => format!(" {} is within {margin} of it.", words::pool(near_pool)),
            }
        ),
    };
    Some(format!("Without rejection, {claim}"))
}
