//! Who does best without rejection, and what knowing the sizes would add.

use super::Finding;
use super::phrases::{and_met, meets_all};
use crate::model::Budget;
use crate::policy::PolicyKind;
use crate::report::scale::Scale;
use crate::report::words;
use crate::study::{Knowledge, Row, TIE};
use crate::wording::{count, counted, listed, percent};

impl Finding<'_> {
    /// Who does best without rejection, and how well.
    pub(super) fn leaders(&self) -> Vec<String> {
        let rows = one_for_each_policy(self.ranking.choices(Budget::NONE));
        let [best, _, ..] = rows[..] else {
            return self.result(rows.first().unwrap_or(&self.ranking.featured()[0]));
        };
        let (leading, behind): (Vec<&Row>, Vec<&Row>) = match meets_all(best) {
            true => rows.iter().partition(|row| meets_all(row)),
            false => rows.iter().partition(|row| row.worst() <= best.worst() * TIE),
        };
        let mut figures = self.figures(best, behind.first().copied());
        if leading.iter().any(|row| row.worst() > best.worst()) && !meets_all(best) {
            figures += &format!(" Results within {} of each other are a tie.", percent(TIE - 1.0));
        }
        let mut sentences = vec![self.headline(&leading, behind.is_empty()), figures];
        sentences.extend(self.fewest_missed(best));
        sentences
    }

    fn headline(&self, leading: &[&Row], are_all: bool) -> String {
        let names: Vec<_> = leading.iter().map(|row| words::who(&row.contender)).collect();
        let names = match (are_all, names.len()) {
            (true, all @ 3..) => format!("all {all} policies"),
            _ => listed(&names, 3),
        };
        let (place, is_one) = (self.place(), leading.len() == 1);
        let claim = match self.scale {
            _ if meets_all(leading[0]) => format!("every deadline is met{place} by {names}"),
            Scale::Deadlines => {
                let verb = if are_all {
                    "tie"
                } else if is_one {
                    "comes closest"
                } else {
                    "come closest"
                };
                format!("no policy meets every deadline{place}; {names} {verb}")
            }
            _ if are_all => format!("{names} tie{place}"),
            _ if is_one => format!("the best policy{place} is {names}"),
            _ => format!("the best{place} are {names}, in a tie"),
        };
        format!("{}, {claim}.", self.condition(leading[0]))
    }

    /// The terms on which the leaders compete.
    fn condition(&self, best: &Row) -> String {
        let workload = self.comparison.workload();
        let uses_sizes = |row: &Row| row.contender.knowledge(workload) != Knowledge::Unused;
        if !best.is_real() {
            format!("Without rejection, and {}", words::told(&best.contender, workload))
        } else if self.ranking.listed().any(uses_sizes) {
            "Without rejection or known sizes".to_owned()
        } else {
            "Without rejection".to_owned()
        }
    }

    /// `adaptive` with learned sizes beside the same with true ones, and any policy that does
    /// better still when it is told them.
    pub(super) fn with_sizes_told(&self) -> Option<String> {
        let rows = self.ranking.within(Budget::NONE);
        let leader = *rows.iter().find(|row| row.is_real())?;
        let is_adaptive = |row: &&&Row| row.contender.is(PolicyKind::Adaptive);
        let learned = rows.iter().filter(is_adaptive).find(|row| row.is_real());
        let at = |row: &Row| {
            format!(
                "{} reaches {}{}",
                words::who(&row.contender),
                self.scale.figure(row.worst()),
                and_met(&row.figures)
            )
        };
        let behind = learned.filter(|row| row.policy() != leader.policy());
        let mut parts =
            Vec::from_iter(behind.map(|row| format!("With learned sizes, {}.", at(row))));
        let told = || rows.iter().filter(|row| !row.is_real());
        if let Some(best) = told().next() {
            let adaptive = told().find(is_adaptive).unwrap_or(best);
            let better = Some(best).filter(|best| best.worst() * TIE < adaptive.worst());
            let gains = better.unwrap_or(adaptive).worst() * TIE < leader.worst();
            parts.push(format!(
                "{} in advance, {}{}.{}",
                words::capitalized(words::told(&best.contender, self.comparison.workload())),
                at(adaptive),
                better.map(|best| format!("; {}", at(best))).unwrap_or_default(),
                if gains { " A real queue cannot count on that." } else { "" }
            ));
        }
        (!parts.is_empty()).then(|| parts.join(" "))
    }

    /// Keeping the worst job low is not the same as missing few deadlines. This names the policy
    /// that misses the fewest, and the one that does so without knowing sizes, if `leader` does not.
    fn fewest_missed(&self, leader: &Row) -> Option<String> {
        let missed = |row: &Row| row.figures.met.as_ref().map_or(0, |met| met.missed());
        let (mut least, mut rivals) = (missed(leader), Vec::new());
        for rows in [self.ranking.choices(Budget::NONE), self.ranking.within(Budget::NONE)] {
            let row = rows.into_iter().min_by_key(|row| missed(row))?;
            // One that is better in both ways is named for its worst job.
            if (missed(row) as f64) * TIE < least as f64 && row.worst() >= leader.worst() {
                least = missed(row);
                let name = words::with_sizes(&row.contender, self.comparison.workload());
                let worst = self.scale.figure(row.worst());
                rivals
                    .push(format!("{name} misses {}, with its worst job at {worst}", count(least)));
            }
        }
        let own = counted(missed(leader), "deadline");
        (!rivals.is_empty()).then(|| format!("It misses {own}, where {}.", rivals.join("; ")))
    }
}

/// Each policy's best row, best first. Restarts that gain nothing get no credit.
fn one_for_each_policy(best_first: Vec<&Row>) -> Vec<&Row> {
    let mut rows: Vec<&Row> = Vec::new();
    for row in best_first {
        let is_as_good =
            |it: &Row| row.worst() < it.worst() * TIE && meets_all(row) == meets_all(it);
        match rows.iter_mut().find(|better| better.policy() == row.policy()) {
            Some(better) if !row.contender.may_restart() && is_as_good(better) => *better = row,
            Some(_) => {}
            None => rows.push(row),
        }
    }
    rows.sort_by(|a, b| a.worst().total_cmp(&b.worst()));
    rows
}
