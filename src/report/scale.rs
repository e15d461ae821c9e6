//! The terms in which a log's results make sense to its owner.

use std::collections::HashSet;
use std::fmt;

use crate::formats::Log;
use crate::model::{Job, JobId};
use crate::simulate::Tier;
use crate::study::{ON_TIME, tier_of};
use crate::wording::{abridged, duration, listed, number, three_digits, times};

/// What a weighted flow time means for a log.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scale {
    /// Weight × seconds, and no more.
    Weighted,
    /// Each weight is one over a deadline, so it is a multiple of the job's deadline.
    Deadlines,
    /// Every weight is 1, so it is a flow time.
    Time,
}

impl Scale {
    pub fn of(log: &Log) -> Self {
        let is_share_of_deadline = |job: &Job| {
            job.deadline().is_none_or(|deadline| (job.weight() * deadline - 1.0).abs() < 1e-9)
        };
        if log.has_deadlines() && log.workload().jobs().iter().all(is_share_of_deadline) {
            Self::Deadlines
        } else if log.workload().jobs().iter().all(|job| job.weight() == 1.0) {
            Self::Time
        } else {
            Self::Weighted
        }
    }

    /// A weighted flow time, under a heading that explains it. A missed deadline never reads 1.00×.
    pub fn figure(self, value: f64) -> String {
        match self {
            Self::Weighted => number(value),
            Self::Deadlines if value > ON_TIME => times(value.max(1.01)),
            Self::Deadlines if value > 0.0 && value < 0.01 => "<0.01×".to_owned(),
            Self::Deadlines => times(value),
            Self::Time => duration(value),
        }
    }

    /// A worst result, as a clause.
    pub fn statement(self, value: f64) -> String {
        let figure = self.figure(value);
        match self {
            Self::Weighted => format!("the worst weighted flow time is {figure} weight-seconds"),
            Self::Deadlines => format!("the worst job takes {figure} its deadline"),
            Self::Time => format!("the worst flow time is {figure}"),
        }
    }

    /// What is measured of each job, in the two lines of a heading.
    fn measure(self) -> [&'static str; 2] {
        match self {
            Self::Weighted => ["weighted", "flow time"],
            Self::Deadlines => ["flow", "÷ deadline"],
            Self::Time => ["flow", "time"],
        }
    }

    /// The heading for a statistic of it, such as `Worst` or `p99`.
    pub fn heading(self, statistic: &str) -> String {
        let [first, second] = self.measure();
        format!("{statistic} {first}\n{second}")
    }

    /// The same on one line.
    pub fn label(self, statistic: &str) -> String {
        self.heading(statistic).replace('\n', " ")
    }

    /// What the figures mean, for someone new.
    pub fn definition(self) -> String {
        let meaning = match self {
            Self::Weighted => " Its weighted flow time is its weight × that, in seconds.",
            Self::Deadlines => {
                " Its deadline is the flow time that it is allowed, and its weight is one over that."
            }
            Self::Time => "",
        };
        format!("A job's flow time runs from its arrival to its end.{meaning}")
    }

    /// The heading for how urgent a job is.
    pub fn urgency_heading(self) -> &'static str {
        if self == Self::Deadlines { "Deadline" } else { "Weight" }
    }

    /// How urgent a job of this weight is, under that heading.
    pub fn urgency(self, weight: f64) -> String {
        let minutes = three_digits(weight.recip() / 60.0);
        match self {
            // As it was most likely given.
            Self::Deadlines if [1.0, 2.0, 3.0, 4.0].contains(&minutes) => format!("{minutes} min"),
            Self::Deadlines => duration(weight.recip()),
            _ => number(weight),
        }
    }

    /// Jobs of more, equal and less weight than another.
    pub fn ranks(self) -> [&'static str; 3] {
        match self {
            Self::Deadlines => ["more urgent", "equally urgent", "less urgent"],
            _ => ["heavier", "equally heavy", "lighter"],
        }
    }
}

/// What to call a tier.
pub struct TierName {
    /// The log's own labels for its jobs, if it has any.
    pub label: Option<String>,
    /// Its weight or its deadline, or their range.
    pub urgency: String,
    scale: Scale,
}

impl TierName {
    /// A name for each of a summary's tiers.
    pub fn all(log: &Log, tiers: &[Tier]) -> Vec<Self> {
        let scale = Scale::of(log);
        let (mut labels, mut seen) = (vec![Vec::new(); tiers.len()], HashSet::new());
        let mut have_deadlines = vec![false; tiers.len()];
        let is_described = log.has_deadlines() || log.has_tier_labels();
        let jobs = if is_described { log.workload().jobs() } else { &[] };
        for (job, id) in jobs.iter().zip(0..) {
            let tier = tier_of(tiers, job);
            have_deadlines[tier] |= job.deadline().is_some();
            if let Some(label) = log.tier(JobId(id)).filter(|label| !label.is_empty())
                && labels[tier].last() != Some(&label)
                && seen.insert((tier, label))
            {
                labels[tier].push(label);
            }
        }
        let name = |((tier, labels), has_deadline): ((&Tier, Vec<&str>), bool)| {
            let mut ends = [tier.min_weight, tier.max_weight].map(|weight| scale.urgency(weight));
            if scale == Scale::Deadlines {
                ends.reverse();
                ends = ends.map(|end| if has_deadline { end } else { "none".to_owned() });
            }
            let urgency = if ends[0] == ends[1] { ends[0].clone() } else { ends.join(" to ") };
            let labels: Vec<_> = labels.iter().map(|label| abridged(label, 20)).collect();
            Self { label: (!labels.is_empty()).then(|| listed(&labels, 2)), urgency, scale }
        };
        tiers.iter().zip(labels).zip(have_deadlines).map(name).collect()
    }
}

/// Such as `gold (deadline 10 min)` or `Weight 100`.
impl fmt::Display for TierName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let heading = self.scale.urgency_heading();
        match &self.label {
            Some(label) if self.scale == Scale::Time => write!(f, "{label}"),
            Some(label) => write!(f, "{label} ({} {})", heading.to_lowercase(), self.urgency),
            None if self.scale == Scale::Time => write!(f, "All"),
            None => write!(f, "{heading} {}", self.urgency),
        }
    }
}
