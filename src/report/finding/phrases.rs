//! The pieces that the sentences of a finding share.

use crate::policy::Aim;
use crate::report::scale::Scale;
use crate::report::words;
use crate::study::{Row, TIE};
use crate::wording::{count, times};

/// Results that differ by less than this factor are the same but for rounding.
const SAME: f64 = 1.0 + 1e-9;

/// Such as `12% lower` or `3.50× higher`, or `None` for a tie.
pub fn change(from: f64, to: f64) -> Option<String> {
    let (factor, way) = if to < from { (from / to, "lower") } else { (to / from, "higher") };
    if factor < TIE || factor.is_nan() {
        None
    } else if factor >= 2.0 && factor.is_finite() {
        Some(format!("{} {way}", times(factor)))
    } else {
        Some(format!("{:.0}% {way}", 100.0 * (to - from).abs() / from.max(to / 1e3)))
    }
}

/// How near the optimum a row is proved to be. The gap is rounded up, to keep the claim true.
pub fn closeness(row: &Row) -> Option<String> {
    let ratio = row.ratio().filter(|ratio| !row.over_budget && ratio * SAME >= 1.0)?;
    Some(if ratio <= SAME {
        "optimal".to_owned()
    } else if ratio < 1.25 {
        format!("within {}% of the optimum", ((ratio - 1.0) * 100.0 / SAME).ceil())
    } else {
        format!("{} the lower bound", times(ratio))
    })
}

/// What a row rejected.
pub fn rejected(row: &Row) -> String {
    match row.summary().rejected {
        rejected if rejected.jobs == 0 => "nothing".to_owned(),
        rejected => words::shares(rejected.share),
    }
}

/// How one row's score stands to another's, such as `12% lower` or `40% fewer misses`, or `None` for
/// a tie.
pub fn gain(from: &Row, to: &Row) -> Option<String> {
    if to.aim == Aim::Worst {
        return change(from.worst(), to.worst());
    }
    let (before, after) = (from.avoidable_misses(), to.avoidable_misses());
    let way = if after < before { "fewer" } else { "more" };
    (!is_tied(from, to)).then(|| format!("{} {way}", count(before.abs_diff(after))))
}

/// Whether two rows' scores are too close to tell apart.
pub fn is_tied(a: &Row, b: &Row) -> bool {
    a.score().max(b.score()) <= a.score().min(b.score()) * TIE
}

/// A row's score, with its unit.
pub fn score(row: &Row, scale: Scale) -> String {
    match (row.aim, row.avoidable_misses()) {
        (Aim::Worst, _) => scale.figure(row.worst()),
        (_, 0) => "no avoidable miss".to_owned(),
        (_, 1) => "1 avoidable miss".to_owned(),
        (_, misses) => format!("{} avoidable misses", count(misses)),
    }
}

/// Such as `reaches 120` or `has 3 avoidable misses`.
pub fn reaches(row: &Row, scale: Scale) -> String {
    format!("{} {}", if row.aim == Aim::Worst { "reaches" } else { "has" }, score(row, scale))
}

/// With deadlines, the figure that a row's score leaves out, such as `, with 97% of the deadlines met`.
pub fn beside(row: &Row, scale: Scale) -> String {
    match &row.figures.met {
        None => String::new(),
        Some(met) if row.aim == Aim::Worst => {
            format!(", with {} met", words::deadlines(met.all.share()))
        }
        Some(_) => format!(", with its worst job at {}", scale.figure(row.worst())),
    }
}

/// Whether a row met every deadline. Without deadlines, it did not.
pub fn meets_all(row: &Row) -> bool {
    row.figures.met.as_ref().is_some_and(|met| met.all.missed() == 0)
}
