//! Stage 4, columns to roles: which column is which.

mod advice;
mod fields;
mod filter;
mod heading;
mod names;
mod picker;
mod role;
mod sample;
mod schema;
mod sources;
mod split_dates;

use anyhow::Result;

pub use self::fields::{ColumnUse, Deadline, Fields, Repeats, TimeColumn, Times, Weight};
pub use self::heading::unit_of;
use self::names::{LOOSE, Name};
pub use self::picker::passed_over;
pub use self::role::{END, ESTIMATE, ID, RELEASE, Role, SIZE, START, WEIGHT};
pub use self::sample::Sample;
pub use self::schema::{BEGAN_BEFORE, Is, NEVER_STARTED, NOT_ENDED, Schema, Then, Unfinished};
use self::sources::SOURCES;
use super::cells::Table;
use super::letters;
use super::options::ReadOptions;
use super::values::Unit;

/// The known source that these headings suggest.
pub fn source_by_headings(headings: &[String]) -> Option<&'static Schema> {
    let headings: Vec<_> = headings.iter().map(|heading| letters(heading)).collect();
    SOURCES.iter().find(|source| source.fits(&headings))
}

/// The known source of a table. A user who gives the release a unit of its own has a table that
/// only looks like one that counts milliseconds throughout.
pub fn source_of(sample: &Sample, options: &ReadOptions) -> Option<&'static Schema> {
    source_by_headings(&sample.headings).filter(|source| {
        let clock =
            source.release.iter().chain(source.start).find_map(|name| sample.position(name));
        let clock = clock.map(|column| sample.profile(column));
        !source.needs_epoch
            || clock.filter(|_| options.release_unit.is_none()).is_some_and(|clock| {
                match clock.is_dated() {
                    true => !source.release.is_empty(),
                    false => Unit::of_epoch(clock.median) == source.unit,
                }
            })
    })
}

/// Makes a table ready to have its roles found, and gives a fresh sample if it has changed. Dates
/// are joined to their times of day, and a known source gets the inner keys that no row has shown.
pub fn prepare(table: &mut Table, sample: Sample, options: &ReadOptions) -> Result<Sample> {
    let (source, width) = (source_of(&sample, options), table.columns().len());
    let joins = if source.is_none() { split_dates::find(&sample, options) } else { Vec::new() };
    joins.iter().for_each(|&(join, _)| table.join(join));
    let inner_keys = source.filter(|_| table.is_json()).into_iter().flat_map(Schema::inner_keys);
    for key in inner_keys.filter(|key| sample.position(key).is_none()) {
        // The objects that hold a key are columns too.
        key.match_indices(['.', '[']).for_each(|(end, _)| _ = table.key(&key[..end]));
        table.key(key);
    }
    if joins.is_empty() && table.columns().len() == width {
        return Ok(sample);
    }
    let mut sample = Sample::of(table, options)?;
    for (join, heading) in joins {
        (sample.names[join.date], sample.names[join.time]) = (Name::of(""), Name::of(""));
        sample.names[join.into] = Name::of(&heading);
    }
    Ok(sample)
}

/// Whether a heading is one that a table of jobs might have.
pub fn is_known(heading: &str, options: &ReadOptions) -> bool {
    let name = Name::of(heading);
    name.id().is_some_and(|rank| rank < LOOSE)
        || name.weight().is_some()
        || [name.release(), name.size(), name.start(), name.end()].iter().any(Option::is_some)
        || options.named_columns().any(|named| letters(named) == letters(heading))
}

/// How much a table with these headings is like a log of jobs: 0 for not at all, 1 for having some
/// time, 2 for having enough for a job, 3 for a known source, and 4 more for the columns named.
pub fn likeness(headings: &[String], options: &ReadOptions) -> usize {
    let names: Vec<_> = headings.iter().map(|heading| Name::of(heading)).collect();
    let ranks = [Name::release, Name::size, Name::start, Name::end];
    let [release, size, start, end] =
        ranks.map(|rank| names.iter().any(|name| rank(name).is_some()));
    let by_names = match source_by_headings(headings) {
        Some(_) => 3,
        None if (release || start) && (size || end) => 2,
        None => usize::from(release || size || start || end),
    };
    let has = |named: &str| headings.iter().any(|heading| letters(heading) == letters(named));
    let has_named = options.named_columns().next().is_some() && options.named_columns().all(has);
    by_names + 4 * usize::from(has_named)
}
