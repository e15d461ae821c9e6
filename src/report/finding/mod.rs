//! What a comparison shows, in plain sentences. It leads with what a real queue can reach.

mod leaders;
mod misses;
mod options;
mod phrases;

pub use self::options::setback;
use self::phrases::{change, closeness, rejected, score};
use super::scale::Scale;
use super::{what_if, words};
use crate::model::Budget;
use crate::policy::{Aim, PolicyKind};
use crate::study::caveats::{Caveat, nearest_to_record};
use crate::study::{Comparison, Figures, Ranking, Row};
use crate::wording::{count, duration, listed, number, percent};

/// The finding, a short paragraph at a time. The first can serve as a headline.
pub fn sentences(comparison: &Comparison) -> Vec<String> {
    if comparison.workload().jobs().is_empty() {
        return vec!["There are no jobs, so there is nothing to compare.".to_owned()];
    }
    let ranking = &comparison.rankings[0];
    let finding = Finding { comparison, ranking, scale: Scale::of(&comparison.log) };
    let mut sentences;
    if comparison.is_about_one_run {
        sentences = finding.about(ranking.featured()[0]);
        sentences.extend(finding.limits());
    } else {
        sentences = finding.leaders();
        sentences.extend(finding.limits());
        sentences.extend(finding.with_sizes_told());
        sentences.extend(options::restarts(ranking, finding.scale));
        sentences.extend(options::budgets(ranking, finding.scale));
        sentences.extend(options::pools(&comparison.rankings, finding.scale));
    }
    sentences.extend(comparison.recorded.as_ref().map(|recorded| finding.record(recorded)));
    sentences.extend(what_if::assumption(&comparison.log));
    if let Some(Err(why)) = &comparison.what_if {
        sentences.insert(1, format!("No tiers can be assumed to show more, as {why}."));
    }
    sentences
}

struct Finding<'a> {
    comparison: &'a Comparison,
    /// The first pool's.
    ranking: &'a Ranking,
    scale: Scale,
}

impl Finding<'_> {
    /// Names the pool, where there are several.
    fn place(&self) -> String {
        match self.comparison.rankings.len() {
            1 => String::new(),
            _ => format!(" on {}", words::pool(&self.ranking.pool)),
        }
    }

    /// A row's result, and how it stands to `fifo`, to `next` and to the optimum.
    fn figures(&self, row: &Row, next: Option<&Row>) -> String {
        if row.aim == Aim::Deadlines {
            return self.misses(row, next);
        }
        let fifo = self.ranking.row(PolicyKind::Fifo, Budget::NONE);
        let next = next.filter(|next| !next.contender.is(PolicyKind::Fifo));
        let against = |other: &Row| {
            let change = change(other.worst(), row.worst()).filter(|_| row.ratio().is_some())?;
            Some(format!("{change} than under {}", words::who(&other.contender)))
        };
        let mut contrasts: Vec<_> = next.into_iter().chain(fifo).filter_map(against).collect();
        // Next to an optimum that the input alone decides, every policy looks good.
        if !self.comparison.caveats.iter().any(Caveat::is_decisive) {
            contrasts.extend(closeness(row));
        }
        let name = words::with_sizes(&row.contender, self.comparison.workload());
        let mut text = format!("Under {name}, {}", self.statement(&row.figures));
        if !contrasts.is_empty() {
            text += &format!(". That is {}", listed(&contrasts, 3));
        }
        text + "."
    }

    /// A worst result, in terms that its owner can picture.
    fn statement(&self, figures: &Figures) -> String {
        let (statement, worst) = (self.scale.statement(figures.worst()), figures.summary.worst_job);
        match worst.filter(|_| self.scale == Scale::Weighted) {
            Some(job) => {
                let weight = self.comparison.workload().jobs()[job.index()].weight();
                let flow = duration(figures.worst() / weight);
                format!("{statement} ({flow} at a weight of {})", number(weight))
            }
            None => match figures.met.as_ref().filter(|met| met.all.missed() > 0) {
                Some(met) => {
                    format!("{} are met, and {statement}", words::deadlines(met.all.share()))
                }
                None => statement,
            },
        }
    }

    /// A headline about one row, and its figures.
    fn result(&self, row: &Row) -> Vec<String> {
        let (name, summary) = (words::name(&row.contender), row.summary());
        let claim = match (&row.figures.met, self.scale) {
            _ if summary.completed == 0 => return vec![format!("No job completed under {name}.")],
            (Some(met), _) => format!("meets {}", words::deadlines(met.all.share())),
            _ if row.over_budget => {
                format!("rejects {} of the work", percent(summary.rejected.share.work))
            }
            (_, Scale::Time) => format!("keeps the worst flow time to {}", duration(row.worst())),
            _ => format!("reaches {} weight-seconds", number(row.worst())),
        };
        let told = match row.is_real() {
            true => String::new(),
            false => format!(", {},", words::told(&row.contender, self.comparison.workload())),
        };
        vec![
            format!("The {name} policy{told} {claim}{}.", self.place()),
            format!("{} It rejects {}.", self.figures(row, None), rejected(row)),
        ]
    }

    /// One row's result, and then the best that a real queue could do in its place.
    fn about(&self, row: &Row) -> Vec<String> {
        let (mut sentences, summary) = (self.result(row), row.summary());
        if summary.completed > 0 && summary.failed + summary.cancelled > 0 {
            let (failed, cancelled) = (count(summary.failed), count(summary.cancelled));
            sentences.push(format!("That leaves out {failed} failed and {cancelled} cancelled."));
        }
        let mut others = self.ranking.choices(row.budget()).into_iter();
        sentences.extend(others.find(|other| !std::ptr::eq(*other, row)).map(|other| {
            format!(
                "Of the {} that know no size in advance, the best is {}, at {}, rejecting {}.",
                if row.live || !row.is_real() { "simulations" } else { "other simulations" },
                words::full_label(other, self.comparison.workload()),
                score(other, self.scale),
                rejected(other)
            )
        }));
        sentences
    }

    /// What really happened. Where the model is unlike it, a caveat has said so.
    fn record(&self, recorded: &Figures) -> String {
        let mut text = format!("As recorded, {}.", self.statement(recorded));
        let is_unlike = |caveat: &Caveat| matches!(caveat, Caveat::UnlikeRecord { .. });
        if self.comparison.caveats.iter().any(is_unlike) {
            text += " No simulation resembles the record, as the caveat explains.";
        } else if let Some((ranking, row)) =
            nearest_to_record(&self.comparison.log, &self.comparison.rankings, recorded)
        {
            let several = self.comparison.rankings.len() > 1;
            text += &format!(
                " The simulation of {}{} resembles that, at {}, with a mean wait of {} against {}.",
                words::who(&row.contender),
                if several { format!(" on {}", words::pool(&ranking.pool)) } else { String::new() },
                self.scale.figure(row.worst()),
                duration(row.figures.mean_wait),
                duration(recorded.mean_wait)
            );
        } else if let Some(peak) = self.comparison.log.peak_running()
            && self.ranking.pool.speeds().len() < peak
        {
            text +=
                &format!(" That was on a larger pool, with up to {} running at once.", count(peak));
        }
        text
    }
}
