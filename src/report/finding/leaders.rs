//! Who does best without rejection, and what knowing the sizes would add.

use super::Finding;
use super::phrases::{beside, change, is_tied, meets_all, reaches};
use crate::model::Budget;
use crate::policy::{Aim, PolicyKind};
use crate::report::scale::Scale;
use crate::report::words;
use crate::study::{Knowledge, Row, TIE};
use crate::wording::{count, counted, duration, listed, percent};

/// Where the worst jobs tie, another figure is named if it differs by this factor.
const NOTABLE: f64 = 1.1;
const MEASURES: [Measure; 2] = [Measure::P99, Measure::Mean];

/// A figure of more jobs than the worst.
#[derive(Clone, Copy)]
enum Measure {
    P99,
    Mean,
}

impl Measure {
    fn of(self, row: &Row) -> f64 {
        match self {
            Self::P99 => row.summary().p99_weighted_flow,
            Self::Mean => row.summary().weighted_mean_flow,
        }
    }

    fn least<'a>(self, rows: &[&'a Row]) -> Option<&'a Row> {
        rows.iter().copied().min_by(|a, b| self.of(a).total_cmp(&self.of(b)))
    }
}

/// Two rows that a measure sets well apart.
struct Spread<'a> {
    measure: Measure,
    low: &'a Row,
    high: &'a Row,
}

impl<'a> Spread<'a> {
    /// The best of some rows, and the worst of others.
    fn new(measure: Measure, lows: &[&'a Row], highs: &[&'a Row]) -> Option<Self> {
        let high = highs.iter().rev().max_by(|a, b| measure.of(a).total_cmp(&measure.of(b)))?;
        Some(Self { measure, low: measure.least(lows)?, high }).filter(|it| it.factor() >= NOTABLE)
    }

    fn factor(&self) -> f64 {
        self.measure.of(self.high) / self.measure.of(self.low)
    }

    fn widest(spreads: impl Iterator<Item = Self>) -> Option<Self> {
        spreads.max_by(|a, b| a.factor().total_cmp(&b.factor()))
    }
}

impl Finding<'_> {
    /// Who does best without rejection, and how well.
    pub(super) fn leaders(&self) -> Vec<String> {
        let rows = one_for_each_policy(self.ranking.choices(Budget::NONE));
        let [best, _, ..] = rows[..] else {
            return self.result(rows.first().unwrap_or(&self.ranking.featured()[0]));
        };
        if best.aim == Aim::Deadlines {
            return self.most_met(&rows);
        }
        let (leading, behind): (Vec<&Row>, Vec<&Row>) = match meets_all(best) {
            true => rows.iter().partition(|row| meets_all(row)),
            false => rows.iter().partition(|row| row.worst() <= best.worst() * TIE),
        };
        let mut figures = self.figures(best, behind.first().copied());
        if leading.iter().any(|row| row.worst() > best.worst()) && !meets_all(best) {
            figures += &format!(" Results within {} of each other are a tie.", percent(TIE - 1.0));
        }
        let mut sentences = vec![self.headline(&leading, behind.is_empty()), figures];
        sentences.extend(self.tie_break(&leading));
        sentences.extend(self.fewest_missed(best));
        sentences
    }

    /// Those who lead, as the subject of a sentence.
    pub(super) fn names(&self, leading: &[&Row], are_all: bool) -> String {
        let names: Vec<_> = leading.iter().map(|row| words::who(&row.contender)).collect();
        match (are_all, names.len()) {
            (true, all @ 3..) => format!("all {all} policies"),
            _ => listed(&names, 3),
        }
    }

    /// A tie on the worst job says nothing of the others. This gives the figure, p99 or the mean,
    /// that sets the leaders furthest apart.
    fn tie_break(&self, leading: &[&Row]) -> Option<String> {
        let spread = |measure| Spread::new(measure, leading, leading);
        let widest = Spread::widest(MEASURES.into_iter().filter_map(spread))?;
        Some(format!("They differ on the other jobs: {}.", self.contrast(&widest)))
    }

    /// Such as `p99 flow time is 2 h under sjf, 9.00× lower than under fifo`.
    fn contrast(&self, spread: &Spread<'_>) -> String {
        let Spread { measure, low, high } = *spread;
        let (name, figure) = match measure {
            Measure::P99 => (self.scale.label("p99"), self.scale.figure(measure.of(low))),
            Measure::Mean if self.scale == Scale::Time => {
                ("mean flow time".to_owned(), duration(measure.of(low)))
            }
            Measure::Mean => ("weighted mean flow time".to_owned(), duration(measure.of(low))),
        };
        format!(
            "the {name} is {figure} under {}, {} than under {}",
            words::who(&low.contender),
            change(measure.of(high), measure.of(low)).unwrap_or_default(),
            words::who(&high.contender)
        )
    }

    fn headline(&self, leading: &[&Row], are_all: bool) -> String {
        let names = self.names(leading, are_all);
        let (place, is_one) = (self.place(), leading.len() == 1);
        let claim = match self.scale {
            _ if meets_all(leading[0]) => format!("every deadline is met{place} by {names}"),
            Scale::Deadlines => {
                let verb = if are_all {
                    "tie on the worst job"
                } else if is_one {
                    "comes closest"
                } else {
                    "come closest"
                };
                format!("no policy meets every deadline{place}; {names} {verb}")
            }
            _ if are_all => format!("{names} tie on the worst job{place}"),
            _ if is_one => format!("the best policy{place} is {names}"),
            _ => format!("the best{place} are {names}, in a tie on the worst job"),
        };
        format!("{}, {claim}.", self.condition(leading[0]))
    }

    /// The terms on which the leaders compete.
    pub(super) fn condition(&self, best: &Row) -> String {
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
            let (result, beside) = (reaches(row, self.scale), beside(row, self.scale));
            format!("{} {result}{beside}", words::who(&row.contender))
        };
        let behind = learned.filter(|row| !is_tied(row, leader));
        let mut parts =
            Vec::from_iter(behind.map(|row| format!("With learned sizes, {}.", at(row))));
        let told = || rows.iter().filter(|row| !row.is_real());
        if let Some(best) = told().next() {
            let adaptive = told().find(is_adaptive).unwrap_or(best);
            let better = Some(best).filter(|best| best.score() * TIE < adaptive.score());
            let gains = better.unwrap_or(adaptive).score() * TIE < leader.score();
            let tied: Vec<&Row> = told().copied().filter(|row| is_tied(row, leader)).collect();
            let real: Vec<&Row> = rows.iter().copied().filter(|row| row.is_real()).collect();
            let over_real =
                |measure: Measure| Spread::new(measure, &tied, &[measure.least(&real)?]);
            let others = Spread::widest(MEASURES.into_iter().filter_map(over_real))
                .filter(|_| !gains && leader.aim == Aim::Worst)
                .map(|spread| format!(" Then {}.", self.contrast(&spread)));
            let gains = gains || others.is_some();
            parts.push(format!(
                "{} in advance, {}{}.{}{}",
                words::capitalized(words::told(&best.contender, self.comparison.workload())),
                at(adaptive),
                better.map(|best| format!("; {}", at(best))).unwrap_or_default(),
                others.unwrap_or_default(),
                if gains { " A real queue cannot count on that." } else { "" }
            ));
        }
        (!parts.is_empty()).then(|| parts.join(" "))
    }

    /// Keeping the worst job low is not the same as missing few deadlines. This names the policy
    /// that misses the fewest, and the one that does so without knowing sizes, if `leader` does not.
    fn fewest_missed(&self, leader: &Row) -> Option<String> {
        let missed = |row: &Row| row.figures.met.as_ref().map_or(0, |met| met.all.missed());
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
        let is_as_good = |it: &Row| is_tied(row, it) && meets_all(row) == meets_all(it);
        match rows.iter_mut().find(|better| better.policy() == row.policy()) {
            Some(better) if !row.contender.may_restart() && is_as_good(better) => *better = row,
            Some(_) => {}
            None => rows.push(row),
        }
    }
    rows.sort_by(|a, b| a.by_result(b));
    rows
}
