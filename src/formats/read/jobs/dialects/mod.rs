//! What sets each format's rows apart from those of a plain table.

pub mod batsim;
pub mod generic;
pub mod sacct;
pub mod swf;

use anyhow::Result;

use super::list::JobList;
use super::notes::ReadNotes;
use super::record::Record;
use crate::formats::read::cells::{Parsed, Row, Table};
use crate::formats::read::roles::{Fields, Schema};
use crate::model::ModelError;

/// What a format makes of a row, before its values are read.
pub enum RowKind {
    Job,
    /// Its jobs cannot be used, for this reason.
    Skip(&'static str),
    /// It is no job of its own.
    Drop,
    /// It is not even a row.
    Comment,
}

pub trait Dialect {
    fn schema(&self) -> &'static Schema;

    fn name(&self, _table: &Table) -> String {
        self.schema().name.to_owned()
    }

    /// Whether rows are jobs just as they stand, with nothing to screen.
    fn is_plain(&self) -> bool {
        false
    }

    /// Whether it looks at columns that have no role.
    fn reads_every_column(&self) -> bool {
        true
    }

    /// Judges a row, and rewrites any cell that the format spells in its own way.
    fn screen(&mut self, row: &mut Row, fields: &Fields) -> Parsed<RowKind>;

    /// How many jobs a row stands for.
    fn jobs_in(&self, _row: &Row) -> usize {
        1
    }

    /// Adds the job, or jobs, of a row that has been read.
    #[inline]
    fn add(
        &mut self,
        id: &str,
        record: &Record,
        row: &Row,
        jobs: &mut JobList,
    ) -> Result<(), ModelError> {
        jobs.push(id, record, row.line)
    }

    /// Says what else the user should know, after the last row.
    fn finish(self, _notes: &mut ReadNotes) -> Result<()>
    where
        Self: Sized,
    {
        Ok(())
    }
}
