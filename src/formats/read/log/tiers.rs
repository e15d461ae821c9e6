//! Tiers and deadlines for a log that says nothing of urgency.
//!
//! People mind a wait more for a short job. So kinds are put in tiers by their median size, and each
//! tier gets a deadline that nearly all of its jobs would meet if they did not wait. The rule looks
//! at no policy and no pool.

use std::cmp::Reverse;

use serde::Serialize;

use super::Log;
use crate::formats::read::jobs::Labelling;
use crate::formats::read::options::{LabelMap, TIER_NAMES};
use crate::model::Kind;
use crate::wording::{counted, duration, listed};

/// The shares of the jobs, shortest kinds first, at which one tier ends and the next begins.
const BOUNDARIES: [f64; 2] = [0.2, 0.55];
/// A tier's deadline is `SLACK` times this quantile of its sizes, and of the deadline before it.
const QUANTILE: f64 = 0.95;
const SLACK: f64 = 2.0;
const EXAMPLES: usize = 5;

/// A tier that was assumed, and not read: see [`Log::with_assumed_tiers`].
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct AssumedTier {
    /// `short`, `medium` or `long`, or `all` for the only one, as [`Log::tier`] gives it.
    pub name: &'static str,
    /// The flow time allowed to each of its jobs, in seconds.
    pub deadline: f64,
    /// The median size of its jobs.
    pub median_size: f64,
    /// How many jobs it has.
    pub jobs: usize,
    /// How many kinds it has.
    pub kinds: usize,
    /// The names of a few of its kinds, commonest first.
    pub examples: Vec<String>,
}

/// Why no tiers can be assumed for a log.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum NoTiers {
    /// No job has a kind.
    #[error("the log does not say which jobs are alike; --kind-column names a column that does")]
    NoKinds,
    /// All jobs have the same.
    #[error("all the jobs are of one kind; --kind-column names a column that tells them apart")]
    OneKind,
    /// Most jobs are the only one of their kind. Tiers would then tell a policy each job's own size,
    /// which no real queue knows.
    #[error(
        "most jobs are the only one of their kind, so nothing says how long they will take; \
         --kind-column names a column that jobs share"
    )]
    NoneAlike,
    /// The kinds have the same median size.
    #[error("the kinds of job do not differ in length; --kind-column names another column")]
    SameLength,
}

/// The jobs of one kind.
struct Group {
    kind: Kind,
    /// The position of its first job.
    first: usize,
    sizes: Vec<f64>,
    median: f64,
}

impl Log {
    /// The same jobs on the same pools, in two or three tiers by the usual length of their kinds,
    /// with a deadline for each tier. This is what `--deadline-map auto` does.
    ///
    /// # Errors
    /// If the kinds do not sort the jobs by length.
    pub fn with_assumed_tiers(&self) -> Result<Self, NoTiers> {
        let mut log = self.clone();
        log.assume_tiers(&LabelMap::default(), false)?;
        Ok(log)
    }

    /// A deadline to start from where all jobs must share one: that of a tier of them all, rounded
    /// up to two digits.
    pub(crate) fn one_deadline(&self) -> f64 {
        let sizes = self.workload.jobs().iter().map(|job| job.size());
        let mut sizes: Vec<f64> = sizes.filter(|&size| size > 0.0).collect();
        let usual = if sizes.is_empty() { 1.0 } else { SLACK * quantile(&mut sizes, QUANTILE) };
        let power = usual.log10().floor() as i32 - 1;
        let rounded = format!("{}e{power}", (usual / 10f64.powi(power)).ceil()).parse();
        rounded.unwrap_or(usual).min(1e30)
    }

    /// The same jobs in one assumed tier, `all`, with [that deadline](Self::one_deadline).
    pub(crate) fn with_one_tier(&self) -> Self {
        let mut sizes: Vec<f64> = self.workload.jobs().iter().map(|job| job.size()).collect();
        let kinds: foldhash::HashSet<Kind> =
            self.workload.jobs().iter().map(|job| job.kind()).collect();
        let tier = AssumedTier {
            name: "all",
            deadline: self.one_deadline(),
            median_size: if sizes.is_empty() { 0.0 } else { quantile(&mut sizes, 0.5) },
            jobs: sizes.len(),
            kinds: kinds.len(),
            examples: Vec::new(),
        };
        let mut log = self.clone();
        log.apply(vec![tier], std::iter::repeat(0));
        log
    }

    /// The tiers that were assumed, tightest first. There are none if no tiers were.
    pub fn assumed_tiers(&self) -> &[AssumedTier] {
        &self.assumed_tiers
    }

    /// `deadlines` replace those of the rule. With `by_label`, each job's label stands for its kind.
    pub(super) fn assume_tiers(
        &mut self,
        deadlines: &LabelMap,
        by_label: bool,
    ) -> Result<(), NoTiers> {
        let label = |position| self.details.tiers.get(position).unwrap_or_default();
        let kinds: Vec<_> = (self.workload.jobs().iter().enumerate())
            .map(|(position, job)| if by_label { Kind::named(label(position)) } else { job.kind() })
            .collect();
        let members = into_tiers(self.groups(&kinds)?, kinds.len())?;
        let names: &[_] =
            if members.len() == 2 { &[TIER_NAMES[0], TIER_NAMES[2]] } else { &TIER_NAMES };
        let sizes = self.workload.jobs().iter().map(|job| job.size());
        let mut least = sizes.filter(|&size| size > 0.0).fold(f64::INFINITY, f64::min);
        let (mut tiers, mut tier_of) = (Vec::new(), foldhash::HashMap::default());
        for (mut groups, &name) in members.into_iter().zip(names) {
            let mut sizes: Vec<_> = groups.iter().flat_map(|group| &group.sizes).copied().collect();
            least = (SLACK * quantile(&mut sizes, QUANTILE).max(least)).min(1e30);
            tier_of.extend(groups.iter().map(|group| (group.kind, tiers.len())));
            groups.sort_by_key(|group| Reverse(group.sizes.len()));
            let examples = groups.iter().filter_map(|group| match by_label {
                true => self.details.tiers.get(group.first),
                false => self.kind_name(group.kind),
            });
            tiers.push(AssumedTier {
                name,
                deadline: deadlines.get(name).unwrap_or(least),
                median_size: quantile(&mut sizes, 0.5),
                jobs: sizes.len(),
                kinds: groups.len(),
                examples: examples.take(EXAMPLES).map(str::to_owned).collect(),
            });
        }
        if let Some(unused) =
            deadlines.labels().find(|label| !names.contains(&&*label.to_lowercase()))
        {
            self.notes
                .warn(format!("--deadline-map names {unused}, but this log has only two tiers"));
        }
        let describe = |AssumedTier { name, deadline, jobs, .. }: &AssumedTier| {
            format!("{} for {}", duration(*deadline), counted(*jobs, &format!("{name} job")))
        };
        self.notes.remark(format!(
            "deadlines are assumed from the usual length of each kind of job: {}; \
             --deadline-map auto,short=TIME,long=TIME changes them",
            listed(&tiers.iter().map(describe).collect::<Vec<_>>(), TIER_NAMES.len())
        ));
        self.apply(tiers, kinds.iter().map(|kind| tier_of[kind]));
        Ok(())
    }

    /// The jobs of each kind, shortest kind first.
    fn groups(&self, kinds: &[Kind]) -> Result<Vec<Group>, NoTiers> {
        let mut by_kind = foldhash::HashMap::default();
        for (first, (job, &kind)) in self.workload.jobs().iter().zip(kinds).enumerate() {
            let new = || Group { kind, first, sizes: Vec::new(), median: 0.0 };
            by_kind.entry(kind).or_insert_with(new).sizes.push(job.size());
        }
        let mut groups: Vec<_> = by_kind.into_values().collect();
        if groups.iter().all(|group| group.kind == Kind::default()) {
            return Err(NoTiers::NoKinds);
        } else if groups.len() == 1 {
            return Err(NoTiers::OneKind);
        } else if 2 * groups.iter().filter(|group| group.sizes.len() == 1).count() > kinds.len() {
            return Err(NoTiers::NoneAlike);
        }
        groups.iter_mut().for_each(|group| group.median = quantile(&mut group.sizes, 0.5));
        groups.sort_by(|a, b| a.median.total_cmp(&b.median).then(a.first.cmp(&b.first)));
        Ok(groups)
    }

    fn apply(&mut self, tiers: Vec<AssumedTier>, of_jobs: impl Iterator<Item = usize>) {
        let mut labels = Labelling::default();
        for (position, (job, tier)) in self.workload.jobs_mut().iter_mut().zip(of_jobs).enumerate()
        {
            let AssumedTier { name, deadline, .. } = tiers[tier];
            let due = job.with_deadline(deadline).and_then(|job| job.with_weight(deadline.recip()));
            *job = due.unwrap_or(*job);
            labels.set(position..position + 1, name);
        }
        (self.details.tiers, self.assumed_tiers, self.has_deadlines) = (labels, tiers, true);
    }
}

/// The kinds of each tier that has any. Kinds of one length stay together, in the tier that holds
/// the middle of their jobs.
fn into_tiers(groups: Vec<Group>, jobs: usize) -> Result<Vec<Vec<Group>>, NoTiers> {
    let (mut numbers, mut before) = (Vec::new(), 0);
    for alike in groups.chunk_by(|a, b| a.median == b.median) {
        let own: usize = alike.iter().map(|group| group.sizes.len()).sum();
        let middle = (before as f64 + own as f64 / 2.0) / jobs as f64;
        numbers.extend(alike.iter().map(|_| BOUNDARIES.partition_point(|&share| share <= middle)));
        before += own;
    }
    let mut tiers = Vec::from(TIER_NAMES.map(|_| Vec::new()));
    groups.into_iter().zip(numbers).for_each(|(group, number)| tiers[number].push(group));
    tiers.retain(|groups| !groups.is_empty());
    if tiers.len() > 1 { Ok(tiers) } else { Err(NoTiers::SameLength) }
}

fn quantile(values: &mut [f64], share: f64) -> f64 {
    let position = (share * values.len() as f64) as usize;
    *values.select_nth_unstable_by(position, f64::total_cmp).1
}
