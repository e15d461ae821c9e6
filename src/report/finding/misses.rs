//! Who misses the fewest deadlines, and how few any scheduler could.

use super::Finding;
use super::phrases::{is_tied, meets_all};
use crate::model::Budget;
use crate::policy::PolicyKind;
use crate::report::scale::TierName;
use crate::report::words;
use crate::study::{Impossible, Row, TIE};
use crate::wording::{count, counted, listed, percent};

impl Finding<'_> {
    /// Who meets the most deadlines without rejection. `rows` has each policy's best, best first.
    pub(super) fn most_met(&self, rows: &[&Row]) -> Vec<String> {
        let best = rows[0];
        let (leading, behind): (Vec<&Row>, Vec<&Row>) =
            rows.iter().partition(|row| is_tied(best, row));
        let (names, place) = (self.names(&leading, behind.is_empty()), self.place());
        let share = best.figures.met.as_ref().map_or(1.0, |met| met.all.share());
        let claim = match leading.len() {
            _ if meets_all(best) => format!("every deadline is met{place} by {names}"),
            _ if best.avoidable_misses() == 0 => {
                format!("every deadline that can be met{place} is met by {names}")
            }
            1 => format!("{names} meets the most deadlines{place}: {}", percent(share)),
            _ if behind.is_empty() => format!("{names} meet {}{place}", words::deadlines(share)),
            _ => format!("{names} meet the most deadlines{place}: {}", percent(share)),
        };
        let mut figures = self.misses(best, behind.first().copied());
        if leading.iter().any(|row| row.score() > best.score()) {
            figures += &format!(" Counts within {} of each other are a tie.", percent(TIE - 1.0));
        }
        let mut sentences = vec![format!("{}, {claim}.", self.condition(best)), figures];
        sentences.extend(self.least_overrun(best, rows));
        sentences
    }

    /// A row's deadlines by tier and its worst job, and its misses beside `fifo`'s and `next`'s.
    pub(super) fn misses(&self, row: &Row, next: Option<&Row>) -> String {
        let name = words::with_sizes(&row.contender, self.comparison.workload());
        let worst = self.scale.statement(row.worst());
        let mut text = match self.shares_by_tier(row) {
            Some(tiers) => format!("Under {name}, the share met is {tiers}; {worst}."),
            None => format!("Under {name}, {worst}."),
        };
        let fifo = self.ranking.row(PolicyKind::Fifo, Budget::NONE);
        let next = next.filter(|next| !next.contender.is(PolicyKind::Fifo));
        let others = next.into_iter().chain(fifo).filter(|other| !is_tied(row, other));
        let against = |other: &Row| {
            format!("{} under {}", count(other.avoidable_misses()), words::who(&other.contender))
        };
        let others: Vec<_> = others.map(against).collect();
        if !others.is_empty() {
            let own = match row.avoidable_misses() {
                0 => "no deadline".to_owned(),
                misses => counted(misses, "deadline"),
            };
            text += &format!(" It misses {own} that could be met, against {}.", listed(&others, 2));
        }
        text
    }

    /// Such as `92% for gold and 99% for bulk`, if there are several tiers and a miss.
    fn shares_by_tier(&self, row: &Row) -> Option<String> {
        let met = row.figures.met.as_ref().filter(|met| met.all.missed() > 0)?;
        let names = TierName::all(&self.comparison.log, &row.summary().tiers);
        let shares = names.into_iter().zip(&met.tiers).filter_map(|(name, tally)| {
            let label = name.label.unwrap_or_else(|| format!("a deadline of {}", name.urgency));
            Some(format!("{} for {label}", percent(tally.as_ref()?.share())))
        });
        let shares: Vec<_> = shares.collect();
        (shares.len() > 1).then(|| listed(&shares, 4))
    }

    /// Missing few deadlines is not the same as keeping the worst overrun low. This names the policy
    /// that does that best, if it is well ahead of `leader`.
    fn least_overrun(&self, leader: &Row, rows: &[&Row]) -> Option<String> {
        const WELL_AHEAD: f64 = 1.25;
        let row = rows.iter().min_by(|a, b| a.worst().total_cmp(&b.worst()))?;
        (!meets_all(leader) && row.worst() * WELL_AHEAD < leader.worst()).then(|| {
            format!(
                "The worst job does best under {}, at {}, with {} met.",
                words::who(&row.contender),
                self.scale.figure(row.worst()),
                words::deadlines(row.figures.met.as_ref().map_or(1.0, |met| met.all.share()))
            )
        })
    }

    /// What no scheduler could do about the deadlines.
    pub(super) fn limits(&self) -> Option<String> {
        let impossible = Impossible::on(&self.ranking.pool, self.comparison.workload());
        let floor = self.ranking.miss_floor?;
        let advice = match impossible.jobs {
            0 => " flowtime capacity finds the pool that is needed.",
            _ => "",
        };
        Some(words::unavoidable(impossible.jobs, floor)? + advice)
    }
}
