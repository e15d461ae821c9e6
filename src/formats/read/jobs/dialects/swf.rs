//! The Standard Workload Format of the Parallel Workloads Archive.

use anyhow::Result;

use super::{Dialect, RowKind};
use crate::formats::read::cells::header::Header;
use crate::formats::read::cells::{Parsed, ReadAhead, Row, RowError, Separator, Syntax, Table};
use crate::formats::read::jobs::list::JobList;
use crate::formats::read::jobs::notes::ReadNotes;
use crate::formats::read::jobs::record::Record;
use crate::formats::read::roles::{Fields, Schema, Unfinished};
use crate::formats::read::text::Text;
use crate::formats::read::values::Unit;
use crate::model::ModelError;

static SCHEMA: Schema = Schema {
    name: "SWF",
    id: &["id"],
    release: &["submit"],
    size: &["run_time"],
    wait: &["wait"],
    kind: &["user"],
    processors: &["processors"],
    unit: Some(Unit::SECOND),
    unfinished: Unfinished::Keep,
    ..Schema::OWN_NAMES
};
#[rustfmt::skip]
const COLUMNS: [&str; 18] = [
    "id", "submit", "wait", "run_time", "processors", "cpu_time", "memory", "requested_processors",
    "requested_time", "requested_memory", "status", "user", "group", "executable", "queue",
    "partition", "preceding_job", "think_time",
];
const HEADER_BYTES: usize = 64 << 10;
const ID: usize = 0;
const PROCESSORS: usize = 4;
const REQUESTED_PROCESSORS: usize = 7;
const STATUS: usize = 10;

/// Whether a file that begins with `head` is SWF: comments, and then a long row of numbers.
pub fn recognises(head: &str) -> bool {
    let mut lines = head.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty());
    let is_header = |line: &str| line.starts_with(';') && line.contains(':');
    match lines.clone().find(|line| !line.starts_with(';')) {
        Some(line) => {
            let numbers =
                line.split_ascii_whitespace().map_while(|field| field.parse::<f64>().ok());
            let has_header = lines.next().is_some_and(|first| first.starts_with(';'));
            numbers.count() > if has_header { 1 } else { STATUS }
        }
        None => lines.any(is_header),
    }
}

pub fn open(mut text: Text) -> Result<(Table, Swf)> {
    let comments = text.peek(HEADER_BYTES)?.lines().map_while(|line| line.trim().strip_prefix(';'));
    let mut stated = comments.filter_map(|line| line.trim().strip_prefix("MaxProcs:"));
    let processors = stated.find_map(|count| count.trim().parse().ok());
    let columns = COLUMNS.map(str::to_owned).to_vec();
    let header = Header { columns, separator: Separator::Spaces, lines_above: 0 };
    let table = Table::under(text, header, Syntax::MACHINE_WRITTEN, ReadAhead::Allowed)?;
    Ok((table, Swf { processors, ..Swf::default() }))
}

#[derive(Default)]
pub struct Swf {
    /// The jobs whose numbers came in rising order. That is all of them in most logs, and they
    /// need no hashing.
    rising: Vec<(u64, Seen)>,
    others: foldhash::HashMap<u64, Seen>,
    pieces: usize,
    /// The size of the machine, by the header.
    processors: Option<usize>,
    /// Whether widths count those processors, and every row is kept.
    fills_machine: bool,
}

#[derive(Clone, Copy)]
struct Seen {
    position: u32,
    /// Whether the job is so far only a sum of pieces.
    is_sum: bool,
}

/// Statuses 2 to 4 are those of a piece of a job, though some logs have exit codes there.
fn may_be_piece(row: &Row) -> bool {
    matches!(row.cell(STATUS), "2" | "3" | "4")
}

#[inline]
fn id_number(row: &Row) -> Option<u64> {
    row.digits(ID).map(u64::from).or_else(|| row.cell(ID).parse().ok())
}

fn is_negative(cell: &str) -> bool {
    cell.starts_with('-') && cell.parse().is_ok_and(|value: f64| value < 0.0)
}

impl Swf {
    /// Folds the row into an earlier one of the same job, if either is a piece. A row for the
    /// whole job has the last word; without one, the pieces add up.
    fn fold(&mut self, row: &Row, record: &Record, jobs: &mut JobList) -> Result<bool, ModelError> {
        let Some(Seen { position, is_sum }) = self.seen(row) else { return Ok(false) };
        let (position, size) = (*position as usize, record.job.size());
        match (may_be_piece(row), *is_sum) {
            (false, false) => return Ok(false),
            (false, true) => {
                jobs.jobs_mut()[position] = record.job;
                jobs.revise(position, size, record.run)?;
                *is_sum = false;
            }
            (true, true) => jobs.lengthen(position, size, Some(size))?,
            (true, false) => {}
        }
        self.pieces += 1;
        Ok(true)
    }

    /// The earlier job with this row's number.
    fn seen(&mut self, row: &Row) -> Option<&mut Seen> {
        let number = id_number(row).filter(|&number| !self.is_highest(number))?;
        match self.rising.binary_search_by_key(&number, |&(number, _)| number) {
            Ok(index) => Some(&mut self.rising[index].1),
            Err(_) => self.others.get_mut(&number),
        }
    }

    fn is_highest(&self, number: u64) -> bool {
        self.rising.last().is_none_or(|&(highest, _)| number > highest)
    }
}

impl Dialect for Swf {
    fn schema(&self) -> &'static Schema {
        &SCHEMA
    }

    #[inline]
    fn screen(&mut self, row: &mut Row, fields: &Fields) -> Parsed<RowKind> {
        if row.cell(ID).starts_with(';') {
            return Ok(RowKind::Comment);
        }
        self.fills_machine = fields.filter.is_empty()
            && matches!(fields.processors, Some(PROCESSORS | REQUESTED_PROCESSORS));
        if row.width() < COLUMNS.len() {
            let problem = format!("a job in SWF has 18 fields, and this has {}", row.width());
            return Err(RowError::in_row(problem));
        }
        if is_negative(row.cell(fields.times.release.column)) {
            // Only a job's first piece has a submit time.
            if !may_be_piece(row) || self.seen(row).is_none() {
                return Ok(RowKind::Skip("without a submit time"));
            }
            row.set(fields.times.release.column, "0");
        }
        if is_negative(row.cell(fields.times.size_column())) {
            return Ok(RowKind::Skip("without a run time"));
        }
        if row.cell(PROCESSORS).starts_with('-') {
            row.copy(REQUESTED_PROCESSORS, PROCESSORS);
        }
        if let Some(estimate) = fields.estimate.filter(|at| is_negative(row.cell(at.column))) {
            row.set(estimate.column, "");
        }
        Ok(RowKind::Job)
    }

    #[inline]
    fn add(
        &mut self,
        id: &str,
        record: &Record,
        row: &Row,
        jobs: &mut JobList,
    ) -> Result<(), ModelError> {
        let number = id_number(row);
        let is_highest = number.is_some_and(|number| self.is_highest(number));
        if !is_highest && self.fold(row, record, jobs)? {
            return Ok(());
        }
        jobs.push(id, record, row.line)?;
        let seen = Seen { position: jobs.count() as u32 - 1, is_sum: may_be_piece(row) };
        match number {
            Some(number) if is_highest => self.rising.push((number, seen)),
            Some(number) => _ = self.others.entry(number).or_insert(seen),
            None => {}
        }
        Ok(())
    }

    fn finish(self, notes: &mut ReadNotes) -> Result<()> {
        notes.stated_machines = self.processors.filter(|_| self.fills_machine);
        notes.tally(self.pieces, "rows that are further pieces of a job, and count once with it");
        Ok(())
    }
}
