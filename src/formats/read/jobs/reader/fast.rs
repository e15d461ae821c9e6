//! Taking runs of ordinary rows at speed. Each loop stops at a row that needs the general path.

use super::Reader;
use crate::formats::read::cells::Summary;
use crate::formats::read::cells::typed::{TypedRow, Value};
use crate::formats::read::jobs::cells::TypedCells;
use crate::formats::read::jobs::collector::Collector;
use crate::formats::read::jobs::fast_path::{FastPath, Scanned};
use crate::formats::read::jobs::record::{Record, WeightSource};
use crate::formats::read::roles::{TimeColumn, Weight};
use crate::model::Job;

impl<D> Reader<'_, D> {
    /// Takes lines of bare numbers, up to one that needs more.
    #[inline(never)]
    pub(super) fn read_fast<const HAS_WORDS: bool>(&mut self, fast_path: &FastPath) {
        let Self { table, out, counts, .. } = self;
        let Collector { jobs, notes, .. } = &mut **out;
        let trusts_points = self.notation.trusts_points;
        table.text_mut().take_lines(|text, line| {
            let Scanned { id, tier, kind, job, estimate, length } =
                fast_path.scan::<HAS_WORDS>(text, trusts_points)?;
            if counts.adds_up_to(&job) {
                return None;
            }
            let (record, mut digits) =
                (Record { estimate, ..Record::of(job) }, itoa::Buffer::new());
            jobs.push(id.unwrap_or_else(|| digits.format(notes.rows + 1)), &record, line).ok()?;
            if let Some(tier) = tier {
                jobs.name_tier(jobs.count() - 1, tier);
            }
            if HAS_WORDS {
                jobs.details_mut().name_kind(job.kind(), || kind);
            }
            notes.rows += 1;
            counts.add(&record);
            Some(length)
        });
    }

    /// Takes rows of typed numbers, up to one that needs more.
    #[inline(never)]
    pub(super) fn read_typed_numbers(&mut self, size: TimeColumn) {
        let Self { table, fields, out, counts, .. } = self;
        let (Collector { jobs, notes, .. }, Some(rows)) = (&mut **out, table.typed_mut()) else {
            return;
        };
        let (release, weight) = (fields.times.release.column, fields.weight.column());
        let mut digits = itoa::Buffer::new();
        let mut take = |row: TypedRow| {
            let number = |column: usize| row.get(column).number();
            let weight = weight.map_or(Some(1.0), number)?;
            let job =
                Job::new(number(release)?, size.unit.in_seconds(number(size.column)?), weight);
            let record = Record::of(job.ok()?);
            let id = match fields.id.map(|column| row.get(column)) {
                None => digits.format(notes.rows + 1),
                Some(Value::Integer(id)) => digits.format(id),
                Some(Value::Text(id)) if is_usual_id(id) => id,
                Some(_) => return None,
            };
            jobs.push(id, &record, row.number).ok()?;
            notes.rows += 1;
            counts.add(&record);
            Some(())
        };
        rows.take_rows(|row| take(row).is_some());
    }

    /// Takes rows of typed values as they are, up to one that needs more.
    #[inline(never)]
    pub(super) fn read_typed(&mut self) {
        let Self { table, fields, notation, lenient, options, out, counts, .. } = self;
        let (Collector { jobs, notes, .. }, Some(rows)) = (&mut **out, table.typed_mut()) else {
            return;
        };
        let (buffer, mut digits) = (&mut String::new(), itoa::Buffer::new());
        rows.take_rows(|row| {
            let Ok(Ok(record)) =
                Record::read(fields, &mut TypedCells { row, notation, lenient, buffer }, options)
            else {
                return false;
            };
            let id = match fields.id {
                Some(column) => row.get(column).text(buffer),
                None => digits.format(notes.rows + 1),
            };
            let is_usual = record.date.is_some() == jobs.has_dates()
                && !(record.weight_source == WeightSource::Default
                    && fields.weight == Weight::Mapped)
                && !(record.is_parallel && options.serial_only)
                && is_usual_id(id)
                && (fields.fallbacks.is_empty()
                    || record.job.release() != 0.0
                    || record.date.is_some());
            if !is_usual || jobs.push(id, &record, row.number).is_err() {
                return false;
            }
            if let Some(column) = fields.tier {
                jobs.name_tier(jobs.count() - 1, row.get(column).text(buffer));
            }
            if let Some(column) = fields.kind {
                jobs.details_mut().name_kind(record.job.kind(), || row.get(column).text(buffer));
            }
            notes.rows += 1;
            counts.add(&record);
            true
        });
    }
}

#[inline(always)]
fn is_usual_id(id: &str) -> bool {
    !id.is_empty() && id.bytes().all(|byte| byte != b'\r') && Summary::named(id).is_none()
}
