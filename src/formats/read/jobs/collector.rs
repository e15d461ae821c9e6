//! The jobs of all the tables read, and the changes that need a view of them all.

use anyhow::{Context, Result, bail};

use super::clock::{self, ReleaseColumn};
use super::list::JobList;
use super::notes::ReadNotes;
use super::repeats::{self, IdColumn};
use crate::formats::read::cells::Table;
use crate::formats::read::options::{ReadOptions, flag_words};
use crate::formats::read::roles::{Fields, Repeats, Weight};
use crate::formats::read::{letters, limits, listed, quoted};
use crate::model::Job;
use crate::wording::{count, number};

/// Background work weighs as if its deadline were this many times the loosest.
const BACKGROUND_SLACK: f64 = 10.0;

#[derive(Default)]
pub struct Collector {
    pub jobs: JobList,
    pub notes: ReadNotes,
    /// The words that name the input on a command line, if any do.
    pub files: String,
    facts: Option<TableFacts>,
    /// What was skipped of each pool.
    pool_skips: foldhash::HashMap<String, ReadNotes>,
}

/// What the last steps need to know of the tables.
pub struct TableFacts {
    release: ReleaseColumn,
    id: IdColumn,
    has_ranks: bool,
    /// Whether the source, or a start and an end, show what the release counts.
    has_known_units: bool,
    /// The size's heading, if its unit is seconds only by default.
    bare_size: Option<String>,
    has_deadlines: bool,
    /// Whether jobs without a deadline have yet to be weighed.
    has_background: bool,
    lacks_waits: bool,
    has_widths: bool,
    /// The heading of the count of processors.
    processors: Option<String>,
}

/// The jobs of a log, with releases in seconds and distinct ids, still in the order read.
pub struct Collected {
    pub jobs: JobList,
    pub notes: ReadNotes,
    pub traits: Traits,
    pool_skips: foldhash::HashMap<String, ReadNotes>,
}

/// What holds for a log as a whole, and so for each of its pools.
#[derive(Debug, Clone, Default)]
pub struct Traits {
    /// Whether the jobs were read with deadlines, although there may be no jobs.
    pub has_deadlines: bool,
    /// Whether a job takes a machine for each of its processors.
    pub has_widths: bool,
    /// Whether the starts stand in for the releases, so that no real wait is known.
    pub lacks_waits: bool,
    /// The headings of the release and the size, where the unit is seconds only by default.
    pub bare_release: Option<String>,
    pub bare_size: Option<String>,
}

impl Collected {
    /// The jobs of each pool, with those of the most jobs first.
    pub fn split_by_pool(mut self, column: &str) -> Result<Vec<(String, Self)>> {
        let pools = self.jobs.details_mut().pools.names().len();
        if pools > limits::POOLS {
            bail!(
                "{}: the column {} has {} values, and the limit on pools is {}; --where keeps \
                 some of them",
                self.notes.source,
                quoted(column),
                count(pools),
                count(limits::POOLS),
            );
        }
        let part = |(name, jobs): (String, JobList)| {
            let mut notes = self.notes.clone();
            notes.source += &format!(", where {column} is {}", quoted(&name));
            notes.stated_machines = None;
            notes.skipped_by_reason =
                self.pool_skips.remove(&name).unwrap_or_default().skipped_by_reason;
            (
                name,
                Self { jobs, notes, traits: self.traits.clone(), pool_skips: Default::default() },
            )
        };
        Ok(self.jobs.split_by_pool()?.into_iter().map(part).collect())
    }
}

impl TableFacts {
    pub fn of(table: &Table, fields: &Fields, has_ranks: bool, has_background: bool) -> Self {
        let heading = |column: usize| table.columns()[column].clone();
        let release = fields.times.release;
        let is_foreign = letters(&heading(release.column)) != "release";
        let has_pages = table.walk().is_some_and(|walk| walk.pages > 1);
        let repeats = if has_pages && fields.repeats == Repeats::Invalid {
            Repeats::Reconcile
        } else {
            fields.repeats
        };
        let bare_size = fields.times.size.filter(|size| size.is_unit_assumed && is_foreign);
        Self {
            release: ReleaseColumn {
                heading: quoted(&heading(release.column)),
                timed: release,
                is_foreign,
            },
            id: IdColumn { heading: fields.id.map_or("id".to_owned(), heading), repeats },
            has_ranks,
            has_known_units: fields.has_known_units
                || fields.times.start.and(fields.times.end).is_some(),
            bare_size: bare_size.map(|size| quoted(&heading(size.column))),
            has_deadlines: matches!(fields.weight, Weight::Deadline(_)),
            has_background,
            lacks_waits: fields.times.lacks_waits,
            has_widths: fields.has_widths,
            processors: fields.processors.map(heading),
        }
    }
}

impl Collector {
    pub fn new(source: String, files: String) -> Self {
        Self { notes: ReadNotes::of(source), files, ..Self::default() }
    }

    /// Counts jobs left out, from a row of this pool.
    pub(super) fn skip(
        &mut self,
        reason: &'static str,
        jobs: usize,
        line: usize,
        pool: Option<&str>,
    ) {
        self.notes.skip(reason, jobs, Some(line));
        if let Some(pool) = pool.filter(|_| self.pool_skips.len() <= limits::POOLS) {
            self.pool_skips.entry(pool.to_owned()).or_default().skip(reason, jobs, Some(line));
        }
    }

    pub(super) fn add_table(
        &mut self,
        facts: TableFacts,
        fields: &Fields,
        table: &Table,
    ) -> Result<()> {
        let columns = fields.describe(table.columns(), self.jobs.has_dates());
        let Some(first) = &mut self.facts else {
            (self.facts, self.notes.columns) = (Some(facts), columns);
            return Ok(());
        };
        if first.release.timed.unit != facts.release.timed.unit && !self.jobs.has_dates() {
            let [own, usual] = [&facts, first].map(|facts| facts.release.timed.unit.name);
            bail!("{} has its releases in {own}, and the files before it in {usual}", table.name());
        }
        if columns != self.notes.columns {
            let uses: Vec<_> = columns.iter().map(ToString::to_string).collect();
            self.notes.warn(format!("{} has other columns: {}", table.name(), uses.join(", ")));
        }
        first.has_ranks |= facts.has_ranks;
        first.has_background |= facts.has_background;
        first.lacks_waits |= facts.lacks_waits;
        if first.id.repeats == Repeats::Invalid {
            first.id.repeats = Repeats::Reconcile;
        }
        Ok(())
    }

    pub fn finish(self, options: &ReadOptions) -> Result<Collected> {
        let Self { mut jobs, mut notes, facts, pool_skips, .. } = self;
        let (source, has_dates) = (notes.source.clone(), jobs.has_dates());
        let narrowed =
            facts.as_ref().filter(|facts| !facts.has_widths && !options.times_processors);
        if let (Some(heading), parallel @ 1..) =
            (narrowed.and_then(|facts| facts.processors.as_deref()), jobs.parallel())
        {
            notes.remark(format!(
                "parallel jobs, each of which takes one machine here: {}; {} gives each its width, \
                 on a pool that counts the same, and --serial-only leaves them out",
                count(parallel),
                flag_words("slots-column", Some(heading)),
            ));
        }
        if let Some(facts) = &facts {
            clock::count_in_seconds(&mut jobs, &facts.release, &mut notes)?;
            repeats::resolve(&mut jobs, &facts.id, options, &mut notes)?;
            if facts.has_background {
                weigh_background(&mut jobs, &mut notes)?;
            }
            if facts.has_ranks {
                jobs.weigh(|_| 1.0)?;
                notes.columns.retain(|used| used.role != "weight");
            }
        }
        check_labels(jobs.details_mut().tiers.names(), options, &mut notes);
        if options.stretch {
            weigh_by_stretch(&mut jobs, options.stretch_floor.unwrap_or(1.0), &mut notes)
                .context(source)?;
        }
        if jobs.count() == 0 && notes.rows > 0 {
            notes.warn("no row gave a job".to_owned());
        }
        let has_deadlines = options.deadline_map.is_some()
            || facts.as_ref().is_some_and(|facts| facts.has_deadlines);
        if options.deadline_map.is_some() {
            notes
                .columns
                .iter_mut()
                .filter(|used| used.role == "weight")
                .for_each(|used| used.role = "deadline");
        }
        let is_bare = |release: &&ReleaseColumn| {
            release.is_foreign && release.timed.is_unit_assumed && !has_dates && jobs.origin == 0.0
        };
        let bare_release = facts
            .as_ref()
            .filter(|facts| !facts.has_known_units)
            .map(|facts| &facts.release)
            .filter(is_bare);
        let traits = Traits {
            has_deadlines,
            has_widths: facts.as_ref().is_some_and(|facts| facts.has_widths),
            lacks_waits: facts.as_ref().is_some_and(|facts| facts.lacks_waits),
            bare_release: bare_release.map(|release| release.heading.clone()),
            bare_size: facts.and_then(|facts| facts.bare_size),
        };
        Ok(Collected { jobs, notes, traits, pool_skips })
    }
}

/// A label that is misspelled in a map would otherwise fall to `*` unseen.
fn check_labels(names: &[String], options: &ReadOptions, notes: &mut ReadNotes) {
    let Some((map, flag)) = options.label_map() else { return };
    let found: foldhash::HashSet<_> = names.iter().map(|name| name.to_lowercase()).collect();
    let unused: Vec<_> =
        map.labels().filter(|label| !found.contains(&label.to_lowercase())).collect();
    if !unused.is_empty() && names.iter().any(|name| map.own(name).is_none()) {
        let (unused, others) =
            (listed(unused), names.iter().filter(|name| map.own(name).is_none()));
        notes.warn(format!("{flag} names {unused}, which no job has; * covers {}", listed(others)));
    }
}

/// Gives each job without a deadline less weight than any that has one.
fn weigh_background(jobs: &mut JobList, notes: &mut ReadNotes) -> Result<()> {
    let deadlines = jobs.jobs_mut().iter().filter_map(Job::deadline);
    let Some(loosest) = deadlines.reduce(f64::max) else {
        notes.remark("no job has a deadline, so every job weighs 1".to_owned());
        return Ok(());
    };
    let (weight, mut background) = ((BACKGROUND_SLACK * loosest).recip().max(1e-30), 0);
    jobs.weigh(|job| {
        background += usize::from(job.deadline().is_none());
        job.deadline().map_or(weight, |_| job.weight())
    })?;
    notes.tally(background, "jobs without a deadline, which are background work");
    Ok(())
}

fn weigh_by_stretch(jobs: &mut JobList, floor: f64, notes: &mut ReadNotes) -> Result<()> {
    let mut floored = 0;
    jobs.weigh(|job| {
        floored += usize::from(job.size() < floor);
        1.0 / job.size().max(floor)
    })?;
    notes.remark(format!("each weight is 1 / max(size, {} s)", number(floor)));
    notes.tally(floored, "jobs shorter than that floor, which --stretch-floor sets");
    Ok(())
}
