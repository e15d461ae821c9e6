//! The results on one pool, each beside the lower bound that applies to it.

use std::cmp::Ordering;

use super::contender::{Contender, Listing};
use super::figures::Figures;
use super::rejections::{ROUNDING, peak_shares};
use super::run::Run;
use crate::model::{Amount, Budget, Pool};
use crate::policy::{Aim, PolicyKind, Settings};
use crate::simulate::Summary;

/// Results within this factor of each other are a tie.
pub(crate) const TIE: f64 = 1.02;

/// The results on one pool.
#[derive(Debug, Clone)]
pub(crate) struct Ranking {
    pub pool: Pool,
    /// What the rows are ranked by.
    pub aim: Aim,
    /// The fewest avoidable misses of any schedule, if the log has deadlines.
    pub miss_floor: Option<usize>,
    /// The lower bound without rejection, and then for each budget, ascending.
    pub bounds: Vec<Bound>,
    /// Best first, and those over budget last.
    pub rows: Vec<Row>,
    /// The policies that could not handle these jobs, and why.
    pub failures: Vec<(Contender, String)>,
}

/// No schedule within `budget` has a worst weighted flow time below `value`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Bound {
    pub budget: Budget,
    pub value: f64,
}

/// Rows that answer to one bound, and so can be ranked against each other.
pub(crate) struct Group<'a> {
    /// There is none for the rows that are over budget.
    pub bound: Option<Bound>,
    /// Best first. Never empty.
    pub rows: Vec<&'a Row>,
}

/// One policy's result on one pool of a [`Comparison`](super::Comparison).
#[derive(Debug, Clone)]
pub struct Row {
    pub(crate) contender: Contender,
    pub(crate) figures: Figures,
    /// The limit that is proved for its result, if any.
    pub(crate) guarantee: Option<f64>,
    /// Whether real commands ran.
    pub(crate) live: bool,
    /// The largest shares of what had arrived that stood rejected at any moment.
    pub(crate) peak: Amount,
    /// The bound that applies or, for a row that is over budget, that of the largest budget.
    pub(crate) bound: Bound,
    /// Whether it rejected more than any budget of the comparison allows.
    pub(crate) over_budget: bool,
    /// What it is ranked by.
    pub(crate) aim: Aim,
    /// Its place in the plan, which breaks ties.
    pub(super) order: usize,
}

impl Row {
    /// The policy's name.
    pub fn policy(&self) -> &str {
        self.contender.name()
    }

    /// The settings that it ran with.
    pub fn settings(&self) -> &Settings {
        &self.contender.settings
    }

    /// Its schedule's figures.
    pub fn summary(&self) -> &Summary {
        &self.figures.summary
    }

    /// The proved lower bound for schedules that reject no more than it was allowed to. There is
    /// none for a row that kept no budget of the comparison.
    pub fn lower_bound(&self) -> Option<f64> {
        (!self.over_budget).then_some(self.bound.value)
    }

    /// A row that has yet to be [judged](Self::judge).
    pub(super) fn of(run: &Run) -> Self {
        Self {
            contender: run.contender.clone(),
            figures: run.figures(),
            guarantee: run.guarantee,
            live: run.live,
            peak: peak_shares(run.workload(), &run.schedule),
            bound: Bound { budget: Budget::NONE, value: 0.0 },
            over_budget: false,
            aim: Aim::Worst,
            order: 0,
        }
    }

    /// A run that rejects nothing answers to the bound without rejection, and any other to its own
    /// budget's. One that has no budget, or passed it, answers to the least budget that it kept.
    pub(super) fn judge(&mut self, bounds: &[Bound]) {
        let rejected = self.summary().rejected;
        // The bounds need only the totals. A work budget that is kept in estimates may be passed
        // for a while, and that alone does not put its row out of the ranking.
        let work = if self.budget().is_none() { self.peak.work } else { rejected.share.work };
        let own = if rejected.jobs > 0 { self.budget() } else { Budget::NONE };
        let kept = bounds.iter().find(|Bound { budget, .. }| {
            budget.weight() >= own.weight()
                && self.peak.weight <= budget.weight() * ROUNDING
                && work <= budget.work() * ROUNDING
        });
        self.bound = *kept.or(bounds.last()).expect("there is the bound without rejection");
        self.over_budget = kept.is_none();
    }

    /// How many deadlines it missed that could have been met.
    pub(crate) fn avoidable_misses(&self) -> usize {
        self.figures.met.as_ref().map_or(0, |met| met.all.avoidable)
    }

    /// What its aim keeps small.
    pub(crate) fn score(&self) -> f64 {
        match self.aim {
            Aim::Deadlines => self.avoidable_misses() as f64,
            Aim::Worst => self.worst(),
        }
    }

    /// The better comes first.
    pub(crate) fn by_result(&self, other: &Self) -> Ordering {
        self.score().total_cmp(&other.score()).then(self.worst().total_cmp(&other.worst()))
    }

    /// The worst weighted flow time.
    pub(crate) fn worst(&self) -> f64 {
        self.summary().max_weighted_flow
    }

    /// That over the bound. There is none where the bound is zero, or where jobs that it
    /// counts failed or were cancelled.
    pub(crate) fn ratio(&self) -> Option<f64> {
        let whole = self.summary().failed + self.summary().cancelled == 0;
        Some(self.worst() / self.bound.value).filter(|ratio| whole && ratio.is_finite())
    }

    /// Whether `flowtime run` could match it: it knew no size in advance, or it is a real run.
    pub(crate) fn is_real(&self) -> bool {
        self.live || self.contender.is_blind()
    }

    /// Whether the two are one policy with the same settings, but for what it knew of sizes.
    pub(crate) fn is_twin_of(&self, other: &Self) -> bool {
        let settings = |row: &Self| Settings { learn_sizes: false, ..*row.settings() };
        (self.live, self.policy(), settings(self)) == (other.live, other.policy(), settings(other))
    }

    /// The budget that the policy was given.
    pub(crate) fn budget(&self) -> Budget {
        self.contender.budget()
    }
}

impl Ranking {
    /// The rows without rejection, those within each budget, and those over budget.
    pub fn groups(&self) -> Vec<Group<'_>> {
        let group = |bound: Option<Bound>| {
            let belongs = |row: &&Row| match bound {
                Some(bound) => !row.over_budget && row.bound.budget == bound.budget,
                None => row.over_budget,
            };
            Group { bound, rows: self.listed().filter(belongs).collect() }
        };
        let bounds = self.bounds.iter().copied().map(Some).chain([None]);
        bounds.map(group).filter(|group| !group.rows.is_empty()).collect()
    }

    /// The rows that are no footnote.
    pub fn listed(&self) -> impl Iterator<Item = &Row> {
        self.rows.iter().filter(|row| row.contender.listing != Listing::Footnote)
    }

    /// The rows that were given no more than this budget, or kept it unasked, best first.
    pub fn within(&self, budget: Budget) -> Vec<&Row> {
        let keeps = |row: &&Row| match row.budget() {
            own if own.is_none() => {
                !row.over_budget && row.bound.budget.weight() <= budget.weight()
            }
            own => own.weight() <= budget.weight(),
        };
        let mut rows: Vec<_> = self.listed().filter(keeps).collect();
        rows.sort_by(|a, b| a.by_result(b));
        rows
    }

    /// Those of them that a real queue could match or, if there are none, all.
    pub fn choices(&self, budget: Budget) -> Vec<&Row> {
        let mut rows = self.within(budget);
        if rows.iter().any(|row| row.is_real()) {
            rows.retain(|row| row.is_real());
        }
        rows
    }

    /// The simulated row of this policy with this budget: the one that a real queue could match,
    /// and with restarts, where there is a choice.
    pub fn row(&self, kind: PolicyKind, budget: Budget) -> Option<&Row> {
        let is_it = |row: &&Row| !row.live && row.contender.is(kind) && row.budget() == budget;
        self.rows.iter().filter(is_it).min_by_key(|row| (!row.is_real(), row.order))
    }

    /// The largest budget of the comparison.
    pub fn largest_budget(&self) -> Budget {
        self.bounds.last().map_or(Budget::NONE, |bound| bound.budget)
    }

    /// The rows to look at closely: the subject, the best other policy that rejects nothing, and
    /// `fifo`. The subject is the run that the comparison was made around, or else `adaptive` with
    /// the largest budget, or else the best policy.
    pub fn featured(&self) -> Vec<&Row> {
        let made = self.rows.iter().find(|row| row.order == 0);
        let adaptive = || self.row(PolicyKind::Adaptive, self.largest_budget());
        let Some(subject) =
            made.or_else(adaptive).or_else(|| self.listed().next()).or(self.rows.first())
        else {
            return Vec::new();
        };
        let is_other = |row: &&Row| row.policy() != subject.policy() && !row.live;
        let best = self.choices(Budget::NONE).into_iter().find(is_other);
        let fifo = self.row(PolicyKind::Fifo, Budget::NONE).filter(is_other);
        let fifo = fifo.filter(|_| best.is_none_or(|best| !best.contender.is(PolicyKind::Fifo)));
        [Some(subject), best, fifo].into_iter().flatten().collect()
    }

    /// Lists a row in its place, and lets go of the schedules that can no longer be featured,
    /// whatever rows are still to come.
    pub(super) fn add(&mut self, mut row: Row) {
        row.aim = self.aim;
        row.judge(&self.bounds);
        self.rows.push(row);
        self.rows.sort_by(|a, b| {
            let by_result = a.over_budget.cmp(&b.over_budget).then(a.by_result(b));
            by_result.then(a.order.cmp(&b.order))
        });
        let hopeful = self.choices(Budget::NONE).into_iter().take(4).chain(self.featured());
        let fifo = self.row(PolicyKind::Fifo, Budget::NONE);
        let kept: Vec<usize> = hopeful.chain(fifo).map(|row| row.order).collect();
        for row in self.rows.iter_mut().filter(|row| !kept.contains(&row.order)) {
            row.figures.schedule = None;
        }
    }
}
