//! The loop that turns the rows of one table into jobs, which every format shares.

mod fast;

use anyhow::Result;

use super::cells::TextCells;
use super::checks::Checks;
use super::collector::{Collector, TableFacts};
use super::counts::Counts;
use super::dialects::{Dialect, RowKind};
use super::fast_path::FastPath;
use super::invalid::InvalidRows;
use super::record::{self, Record, WeightSource};
use crate::formats::read::cells::{Row, RowError, Summary, Table};
use crate::formats::read::options::ReadOptions;
use crate::formats::read::roles::{Fields, Sample};
use crate::formats::read::values::{Notation, is_missing};
use crate::model::{Job, Kind, ModelError};

const TOTALS: &str = "this looks like a row of totals";

/// Adds the jobs of `table` to `out`.
pub fn read<D: Dialect>(
    mut table: Table,
    sample: Sample,
    dialect: D,
    options: &ReadOptions,
    out: &mut Collector,
) -> Result<()> {
    if table.has_no_objects() {
        out.notes.add_format(dialect.name(&table));
        return Ok(());
    }
    let fields = Fields::find(&table, &sample, dialect.schema(), options, &out.files)?;
    drop(sample);
    if !dialect.reads_every_column() {
        table.select(&fields.columns());
    }
    let mut notation = Notation::new(&table, options.conventions.clone());
    notation.columns = fields.value_columns();
    out.notes.line_word = table.text().line_word();
    let (lenient, counts, invalid) =
        (notation.lenient(), Counts::default(), InvalidRows::default());
    let scopes = foldhash::HashMap::default();
    let mut reader =
        Reader { table, dialect, options, fields, notation, lenient, out, counts, invalid, scopes };
    let outcome = reader.read_rows();
    // An invalid row came before whatever stopped the reading.
    let first_invalid = reader.invalid.error(reader.counts.jobs, &reader.fields);
    first_invalid.filter(|_| !options.skip_invalid).map_or(outcome, Err)?;
    reader.finish()
}

struct Reader<'a, D> {
    table: Table,
    dialect: D,
    options: &'a ReadOptions,
    fields: Fields,
    notation: Notation,
    /// The notation for columns that a job can do without.
    lenient: Notation,
    out: &'a mut Collector,
    counts: Counts,
    invalid: InvalidRows,
    /// Where each id was first seen, if ids are unique only within some scope.
    scopes: foldhash::HashMap<String, String>,
}

impl<D: Dialect> Reader<'_, D> {
    fn read_rows(&mut self) -> Result<()> {
        let (mut row, mut width) = (Row::default(), self.table.columns().len());
        let is_plain = self.dialect.is_plain()
            && !self.fields.sorts_rows()
            && self.table.joins().is_empty()
            && !self.notation.has_compact_dates()
            && !self.options.avoids_fast_paths;
        let fast_path = FastPath::of(&self.table, &self.fields).filter(|_| is_plain);
        let is_typed = is_plain && self.table.typed_mut().is_some();
        let Fields { estimate, kind, tier, state, .. } = self.fields;
        let has_more = estimate.is_some() || kind.or(tier).or(state).is_some();
        let typed_size = self.fields.plain_size().filter(|_| !has_more);
        while self.table.read(&mut row)? {
            if width != self.table.columns().len() && self.dialect.schema().guesses {
                self.fields.extend(&self.table, width, self.options)?;
                width = self.table.columns().len();
            }
            self.out.notes.rows += 1;
            match self.dialect.screen(&mut row, &self.fields) {
                Ok(RowKind::Job | RowKind::Skip(_)) | Err(_) if !self.fields.filter.keeps(&row) => {
                    self.counts.left_out += 1;
                }
                Ok(RowKind::Job) => self.read_job(&mut row)?,
                Ok(RowKind::Skip(reason)) => self.skip(reason, &row),
                Ok(RowKind::Drop) => {}
                Ok(RowKind::Comment) => self.out.notes.rows -= 1,
                Err(error) => self.mark_invalid(&row, &error)?,
            }
            if let Some(fast_path) = fast_path.as_ref().filter(|_| !self.out.jobs.has_dates()) {
                match fast_path.has_words() {
                    true => self.read_fast::<true>(fast_path),
                    false => self.read_fast::<false>(fast_path),
                }
            } else if is_typed {
                if let Some(size) = typed_size.filter(|_| !self.out.jobs.has_dates()) {
                    self.read_typed_numbers(size);
                }
                self.read_typed();
            }
        }
        Ok(())
    }

    #[inline]
    fn read_job(&mut self, row: &mut Row) -> Result<()> {
        let has_fallback = self.fill_in(row);
        let (Self { table, fields, notation, lenient, options, .. }, row) = (&mut *self, &*row);
        let read = |notation: &mut Notation| {
            Record::read(fields, &mut TextCells { row, notation, lenient }, options)
        };
        let record = match notation.parse_row(table, row, read)? {
            Ok(Ok(record)) => record,
            Ok(Err(_)) if self.is_labelled_summary(row) => {
                return self.mark_invalid(row, &RowError::in_row(TOTALS));
            }
            Ok(Err(reason)) => {
                self.skip(reason, row);
                return Ok(());
            }
            Err(error) => return self.mark_invalid(row, &error),
        };
        if self.out.jobs.count() > 0 && record.date.is_some() != self.out.jobs.has_dates() {
            let problem = "is in a column that mixes dates and numbers";
            self.mark_invalid(row, &RowError::in_cell(self.fields.times.release.column, problem))
        } else if self.is_summary(row, &record.job)? {
            self.mark_invalid(row, &RowError::in_row(TOTALS))
        } else if record.is_parallel && self.options.serial_only {
            self.skip("on several processors", row);
            Ok(())
        } else {
            self.counts.with_fallback_release += usize::from(has_fallback);
            self.add(row, &record)
        }
    }

    /// Fills empty cells from the columns that stand in for them. Says if the release was one.
    #[inline]
    fn fill_in(&self, row: &mut Row) -> bool {
        let mut has_fallback = false;
        for &(column, other) in &self.fields.fallbacks {
            let is_release = column == self.fields.times.release.column;
            let is_zero =
                is_release && self.fields.times.has_epoch_releases && row.cell(column) == "0";
            if is_zero || is_missing(row.cell(column)) {
                row.copy(other, column);
                has_fallback |= is_release;
            }
        }
        has_fallback
    }

    #[inline]
    fn add(&mut self, row: &Row, record: &Record) -> Result<()> {
        let Collector { jobs, notes, .. } = &mut *self.out;
        let (mut digits, numbered) = (itoa::Buffer::new(), &mut String::new());
        let id = match self.fields.id.map(|column| row.cell(column)) {
            None => digits.format(notes.rows),
            // A bare number could be another job's id.
            Some("") => {
                self.counts.without_id += 1;
                *numbered = format!("(row {})", notes.rows);
                numbered
            }
            Some(id) => match self.fields.id_scope.map(|column| row.cell(column)) {
                Some(scope) if self.scopes.entry(id.into()).or_insert(scope.into()) != scope => {
                    *numbered = format!("{scope}/{id}");
                    numbered
                }
                _ => id,
            },
        };
        let first = jobs.count();
        match self.dialect.add(id, record, row, jobs) {
            Ok(()) => self.counts.add(record),
            Err(error @ ModelError::OutOfRange { .. }) => {
                return self.mark_invalid(row, &record::row_error(&self.fields, &error));
            }
            Err(error) => return Err(self.table.text().error(row.line, error)),
        }
        if let Some(column) = self.fields.kind {
            let name = || record::kind_name(row.cell(column), self.fields.kind_until);
            jobs.details_mut().name_kind(record.job.kind(), name);
        }
        if let Some(column) = self.fields.pool {
            jobs.name_pool(first, row.cell(column));
        }
        if let Some(label) = self.fields.tier.map(|column| row.cell(column)) {
            jobs.name_tier(first, label);
            if record.weight_source == WeightSource::Default {
                self.counts.add_unmapped(label);
            }
        }
        Ok(())
    }

    fn skip(&mut self, reason: &'static str, row: &Row) {
        let pool = self.fields.pool.map(|column| row.cell(column));
        self.out.skip(reason, self.dialect.jobs_in(row), row.line, pool);
    }

    fn is_labelled_summary(&self, row: &Row) -> bool {
        self.table.separator().is_some() && Summary::of(row, self.fields.id).is_some()
    }

    /// Whether a row sums up those above it, by both its label and its size.
    #[inline]
    fn is_summary(&mut self, row: &Row, job: &Job) -> Result<bool> {
        let (ids, above) = (self.fields.id, self.counts.jobs);
        let is_first_without_id =
            ids.is_some() && row.filled(ids).is_none() && self.counts.without_id == 0;
        let mean = || self.counts.work / above as f64;
        let label = match self.table.separator() {
            Some(_) => Summary::of(row, ids),
            None => row.filled(ids).and_then(Summary::named),
        };
        let fits = match label {
            Some(Summary::Sum) => self.counts.adds_up_to(job),
            Some(Summary::Mean) => (job.size() - mean()).abs() < 0.02 * job.size(),
            None if is_first_without_id => {
                self.counts.adds_up_to(job) && self.table.is_at_foot(ids)?
            }
            None => return Ok(false),
        };
        let is_summary = fits && above > 1;
        if !is_summary && above > 0 {
            self.counts.suspect = Some((row.line, above));
        }
        Ok(is_summary)
    }

    /// Counts a row that cannot be used. An ambiguous one ends the reading: skipping cannot mend
    /// it.
    #[cold]
    fn mark_invalid(&mut self, row: &Row, error: &RowError) -> Result<()> {
        let is_totals = Summary::of(row, self.fields.id).is_some()
            && error.column.is_none_or(|at| row.cell(at).is_empty());
        let message = || match is_totals {
            true => self.table.text().error(row.line, TOTALS),
            false => self.table.error(row, error),
        };
        if error.is_ambiguous {
            return Err(message());
        }
        let column = error.column.filter(|_| !is_totals);
        self.invalid.add(column, message);
        column.into_iter().for_each(|column| self.invalid.add_loss(row, column, &self.fields));
        self.out.skip("invalid", 1, row.line, self.fields.pool.map(|column| row.cell(column)));
        Ok(())
    }

    fn finish(self) -> Result<()> {
        let Self { table, dialect, options, mut fields, notation, out, counts, invalid, .. } = self;
        let notes = &mut out.notes;
        let tiers = out.jobs.details_mut().tiers.names().to_vec();
        let jobs = &*out.jobs.jobs_mut();
        let is_kept = |label: &str| match fields.tier {
            Some(_) => tiers.iter().any(|tier| tier == label),
            None => {
                let kind = Kind::named(record::kind_name(label, fields.kind_until));
                jobs.iter().any(|job| job.kind() == kind)
            }
        };
        let mut format = dialect.name(&table);
        format.extend(table.text().wrappings().flat_map(|wrapping| [", ", wrapping]));
        notes.add_format(format);
        invalid.report(&counts, is_kept, notes);
        notes.add_layout(&table);
        notes.tally(counts.left_out, "rows left out by --where");
        notes.tally(counts.without_id, "jobs without an id, which are named by their row");
        notes.tally(
            counts.with_fallback_release,
            "jobs whose release is from another column, as theirs is empty",
        );
        if fields.times.start.or(fields.times.end).is_some() {
            notes.tally(
                counts.unrecorded,
                "jobs without a usable start and end to show as recorded",
            );
        }
        if let Some((line, _)) = counts.suspect.filter(|&(_, above)| above + 1 == counts.jobs) {
            notes.warn(format!("{} {line} is read as a job, but may hold totals", notes.line_word));
        }
        let remarks = std::mem::take(&mut fields.remarks).into_iter();
        remarks
            .chain(notation.remarks().map(str::to_owned))
            .for_each(|remark| notes.remark(remark));
        let has_ranks = counts.report_weights(&table, &mut fields, options, notes)?;
        if notation.lacks_zone() {
            let advice = "--time-zone allows for changes of the clocks";
            notes.remark(format!("the dates have no zone, and are read as UTC; {advice}"));
        }
        let warnings =
            Checks { counts: &counts, times: &fields.times, headings: table.columns() }.warnings();
        fields.warnings.extend(fields.filter.warnings(table.columns()));
        fields.warnings.iter().cloned().chain(warnings).for_each(|warning| notes.warn(warning));
        dialect.finish(notes)?;
        out.add_table(
            TableFacts::of(&table, &fields, has_ranks, counts.background > 0),
            &fields,
            &table,
        )
    }
}
