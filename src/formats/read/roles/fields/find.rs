//! Finding the columns that make a job.

use anyhow::{Result, bail};

use super::{Fields, Repeats, TimeColumn, Weight, rivals, times, weights};
use crate::formats::read::cells::Table;
use crate::formats::read::listed;
use crate::formats::read::options::ReadOptions;
use crate::formats::read::roles::advice::MissingColumns;
use crate::formats::read::roles::filter::Filter;
use crate::formats::read::roles::names::{EXACT, LOOSE, Name};
use crate::formats::read::roles::picker::{Pick, Picker, Search};
use crate::formats::read::roles::role::ESTIMATE;
use crate::formats::read::roles::sample::Sample;
use crate::formats::read::roles::schema::{Rule, Schema};

impl Fields {
    /// `files` are the words that name the input on a command line, if any do.
    pub fn find(
        table: &Table,
        sample: &Sample,
        schema: &Schema,
        options: &ReadOptions,
        files: &str,
    ) -> Result<Self> {
        let mut picker =
            Picker { table, sample, schema, fallbacks: Vec::new(), remarks: Vec::new() };
        let picks = times::Picks::of(&mut picker, options)?;
        let weight = weights::pick(&mut picker, options)?;
        let times::Picks { release, size, start, end, .. } = &picks;
        let missing = MissingColumns { sample, release, size, start, end, weight: &weight };
        if missing.any() {
            return Err(missing.error(table.name(), files, options));
        }
        let (times, mut warnings) = picks.times(&mut picker, options);
        let (id, repeats, shared_name) = id(&mut picker, options)?;
        let (weight, tier) = weights::settle(&mut picker, &weight, times.release, options)?;
        warnings.extend(weights::doubt(sample, weight, times.release));
        let estimate = estimate(&mut picker, options)?;
        let kind = picker.pick(by_name("kind", &options.kind_column, schema.kind, Name::kind))?;
        let state = picker.pick(by_name("state", &None, schema.state, Name::state))?;
        let state = state.column().filter(|&column| sample.profile(column).numbers == 0);
        // A word that every row has, as in a list of start events, tells no job from another.
        let state = state.filter(|&column| {
            let mut words = sample.cells(column);
            let first = words.next();
            times.end.is_some() || !schema.guesses || words.any(|word| Some(word) != first)
        });
        let slots = picker.named_or_own("slots", &options.slots_column, schema.slots)?;
        let slots = slots.filter(|_| !options.times_processors);
        let processors = slots.map_or_else(|| processors(&mut picker, options), |_| Ok(slots))?;
        let is_guess = slots.is_none() && options.processors_column.is_none() && schema.guesses;
        warnings.extend(rivals::of_size(&picker, &times, options));
        warnings
            .extend(processors.filter(|_| is_guess).and_then(|at| rivals::of_width(&picker, at)));
        let needs = picker.named_or_own("needs", &options.needs_column, schema.needs)?;
        let pool = picker.named_or_own("pool", &options.pool_column, &[])?;
        let rule = |Rule(tests, then): &Rule| {
            let tests = tests.iter().map(|&(heading, is)| Some((sample.position(heading)?, is)));
            Some((tests.collect::<Option<_>>()?, *then))
        };
        picker
            .remarks
            .extend((!schema.remark.is_empty()).then(|| (None, schema.remark.to_owned())));
        Ok(Self {
            id,
            id_scope: picker.own(schema.id_scope).filter(|_| options.id_column.is_none()),
            repeats,
            is_end_named: options.end_column.is_some(),
            times,
            weight,
            tier,
            estimate,
            kind_until: if matches!(kind, Pick::Named(_)) { "" } else { schema.kind_until },
            kind: kind.column().or(shared_name.filter(|_| kind != Pick::Disabled)),
            processors,
            has_widths: slots.is_some(),
            needs,
            pool,
            filter: Filter::of(table, &options.conditions)?,
            state,
            unfinished: schema.unfinished,
            has_known_units: schema.unit.is_some(),
            rules: schema.rules.iter().filter_map(rule).collect(),
            deadline_flag: weights::deadline_flag(sample, times.release),
            fallbacks: picker.fallbacks,
            remarks: picker.remarks.into_iter().map(|(_, remark)| remark).collect(),
            warnings,
        })
    }

    /// Takes in the keys that a late row of JSON has brought, from the column `first` on. They may
    /// fill roles that were empty.
    pub fn extend(&mut self, table: &Table, first: usize, options: &ReadOptions) -> Result<()> {
        for (column, heading) in table.columns().iter().enumerate().skip(first) {
            let name = Name::of(heading);
            let rivals =
                [(name.release(), &options.release_column), (name.size(), &options.size_column)];
            if rivals.iter().any(|(rank, flag)| *rank == Some(EXACT) && flag.is_none()) {
                bail!(
                    "{}: later rows have other keys for a job's release or size; choose with \
                     --release-column or --size-column",
                    table.name()
                );
            }
            let is_free =
                |flag: &Option<String>, rank: Option<usize>| flag.is_none() && rank == Some(EXACT);
            if is_free(&options.weight_column, name.weight())
                && self.weight == Weight::Equal
                && !options.stretch
                && options.assumed_deadlines.is_none()
            {
                self.weight =
                    Weight::Column { column, is_optional: true, is_priority: !name.is("weight") };
            } else if is_free(&options.estimate_column, name.estimate()) {
                self.estimate.get_or_insert(times::timed(
                    heading,
                    column,
                    None,
                    &Schema::UNKNOWN,
                    options,
                ));
            } else if is_free(&options.kind_column, name.kind()) {
                self.kind.get_or_insert(column);
            } else if is_free(&options.id_column, name.id()) {
                self.id.get_or_insert(column);
            }
        }
        Ok(())
    }
}

/// A search that goes by the name alone.
fn by_name<'a>(
    role: &'static str,
    flag: &'a Option<String>,
    own: &'static [&'static str],
    rank: fn(&Name) -> Option<usize>,
) -> Search<'a> {
    Search { role, flag, own, rank, suits: &|profile, _| profile.objects == 0 }
}

/// The id, what a repeat of it means, and any column that was passed over because jobs share it.
fn id(
    picker: &mut Picker,
    options: &ReadOptions,
) -> Result<(Option<usize>, Repeats, Option<usize>)> {
    let (sample, schema) = (picker.sample, picker.schema);
    let usual = if schema.signatures.is_empty() { Repeats::Invalid } else { Repeats::Reconcile };
    if let Some(pick) = picker.named("id", &options.id_column)? {
        return Ok((pick.column(), usual, None));
    } else if !schema.guesses || !schema.id.is_empty() {
        return Ok((picker.own(schema.id), usual, None));
    }
    let is_part_of_key = |column: usize| {
        let is_other = |at: usize| {
            ["id", "index", "attempt"].iter().any(|end| sample.names[at].ends_with(end))
        };
        sample.columns().any(|at| at != column && is_other(at))
    };
    let mut shared = None;
    // Rarer names for an id count only among rarer names for the times. In a plain table `uid` is
    // as likely a user, and schedules of it have been made with row numbers.
    let has_plain_release =
        picker.ranked(Name::release).first().is_some_and(|&(rank, _)| rank < LOOSE);
    let is_plain = has_plain_release || options.release_column.is_some();
    let mut columns = picker.ranked(Name::id);
    columns.retain(|&(rank, _)| !is_plain || !(LOOSE..2 * LOOSE).contains(&rank));
    for (rank, column) in columns {
        let is_name = sample.names[column].is_a_name() || rank >= LOOSE;
        let may_repeat = rank != EXACT && (is_name || is_part_of_key(column));
        let repeats = if rank == EXACT { 0 } else { sample.repeats(column) };
        if sample.is_empty(column) {
            picker.pass_over(column, "id", "it is empty");
        } else if (may_repeat && repeats > 0)
            || (repeats > 10 && 2 * repeats > sample.cells(column).count())
        {
            if rank < LOOSE {
                picker.pass_over(column, "id", "it repeats");
            }
            shared = shared.filter(|_| !sample.names[column].is_a_name()).or(Some(column));
        } else if rank < LOOSE || sample.profile(column).objects == 0 {
            let shared = shared.or_else(|| shared_name(picker, column));
            return Ok((Some(column), if is_name { Repeats::Number } else { usual }, shared));
        }
    }
    Ok((None, usual, shared))
}

/// A column of names, besides the id, that several jobs share.
fn shared_name(picker: &Picker, id: usize) -> Option<usize> {
    let mut columns = picker.ranked(Name::id).into_iter().map(|(_, column)| column);
    let sample = picker.sample;
    columns.find(|&at| at != id && sample.names[at].is_a_name() && sample.repeats(at) > 0)
}

fn estimate(picker: &mut Picker, options: &ReadOptions) -> Result<Option<TimeColumn>> {
    let column = match picker.named("estimate", &options.estimate_column)? {
        Some(pick) => pick.column(),
        // It may be empty for a long way, since any job may go without.
        None if picker.schema.signatures.is_empty() => ESTIMATE.find(picker.table)?,
        // A source's own estimates have their own ways to say that there is none.
        None => picker.sample.position("estimate"),
    };
    let timed =
        |at: usize| times::timed(&picker.sample.headings[at], at, None, picker.schema, options);
    Ok(column.map(timed))
}

/// Of the usual columns, the first that shows any job to be parallel.
fn processors(picker: &mut Picker, options: &ReadOptions) -> Result<Option<usize>> {
    let (sample, schema) = (picker.sample, picker.schema);
    let column = match picker.named("processors", &options.processors_column)? {
        Some(pick) => pick.column(),
        None if !schema.processors.is_empty() => picker.own(schema.processors),
        None => {
            let mut counts = picker.ranked(Name::processors);
            counts.retain(|&(rank, column)| {
                let profile = sample.profile(column);
                rank < LOOSE || (profile.filled > 0 && profile.mostly(profile.numbers))
            });
            let is_telling =
                |(rank, at): &&(usize, usize)| *rank < LOOSE || sample.profile(*at).largest > 1.0;
            // Beside a count of GPUs, the cores only feed them.
            let gpus = counts.first().filter(|&&(_, at)| {
                sample.names[at].has("gpu") && sample.profile(at).largest > 0.0
            });
            gpus.or(counts.iter().find(is_telling)).or(counts.first()).map(|&(_, column)| column)
        }
    };
    if column.is_none() && (options.serial_only || options.times_processors) {
        bail!(
            "{} has no \"processors\" column to tell parallel jobs by, only {}; name one with \
             --processors-column",
            picker.table.name(),
            listed(&sample.headings)
        );
    }
    Ok(column)
}
