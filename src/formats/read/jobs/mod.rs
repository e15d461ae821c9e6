//! Stage 5, rows to jobs: logs in any format.

mod cells;
mod checks;
mod clock;
mod collector;
mod counts;
mod details;
mod dialects;
mod fast_path;
mod invalid;
mod list;
mod notes;
mod reader;
mod recognise;
mod record;
mod repeats;
#[cfg(feature = "xlsx")]
mod sheet;
mod state;
mod timing;

use std::path::Path;

use anyhow::{Context, Result, bail};

use self::collector::Collector;
pub use self::collector::{Collected, Traits};
pub use self::details::{Details, Labelling};
use self::dialects::generic::Generic;
use self::dialects::sacct::{self, Runs, Sacct};
use self::dialects::{batsim, swf};
pub use self::notes::{ReadNotes, Skipped};
use super::cells::{ReadAhead, Syntax, Table};
use super::options::{Format, ReadOptions, shell_word};
use super::roles::{self, Sample};
use super::text::{Source, Text};
use super::values::Clock;

const PARQUET: &[u8] = b"PAR1";
const ZIP: &[u8] = b"PK\x03\x04";

/// Reads files, or standard input for `-`, as one log.
pub fn read_files(paths: &[&Path], options: &ReadOptions) -> Result<Collected> {
    let words: Vec<_> = paths.iter().map(|path| shell_word(&path.to_string_lossy())).collect();
    let mut log = LogReader::new(String::new(), words.join(" "), options);
    for path in paths {
        let source = Source::open(path, options.progress)?;
        if log.out.notes.source.is_empty() {
            log.out.notes.source = match paths.len() {
                1 => source.name.clone(),
                2 => format!("{} and 1 more file", source.name),
                all => format!("{} and {} more files", source.name, all - 1),
            };
        }
        log.read_source(source, path)?;
    }
    log.finish()
}

/// Reads a table that is already open.
pub fn read_table(table: Table, options: &ReadOptions) -> Result<Collected> {
    let mut log = LogReader::new(table.name().to_owned(), String::new(), options);
    log.out.jobs.keeps_rows = true;
    log.read_table(table)?;
    log.finish()
}

struct LogReader<'a> {
    options: &'a ReadOptions,
    out: Collector,
    /// Slurm's exports overlap, so what is known of its runs lasts from one file to the next.
    slurm_runs: Runs,
}

impl<'a> LogReader<'a> {
    fn new(source: String, files: String, options: &'a ReadOptions) -> Self {
        Self { options, out: Collector::new(source, files), slurm_runs: Runs::default() }
    }

    fn finish(mut self) -> Result<Collected> {
        self.slurm_runs.report(&mut self.out.notes);
        self.out.finish(self.options)
    }

    #[cfg_attr(not(feature = "parquet"), allow(unused_variables))]
    fn read_source(&mut self, source: Source, path: &Path) -> Result<()> {
        let failure = format!("cannot read {}", source.name);
        let mut source = source.decompressed().context(failure.clone())?;
        let binary = source.begins_with(&[PARQUET, ZIP]).context(failure)?;
        if self.options.sheet.is_some() && binary != Some(1) {
            bail!("--sheet is for workbooks, and {} is none", source.name);
        }
        if let Some(wanted) = self.options.binary_format.filter(|&wanted| binary != Some(wanted)) {
            bail!("{} is not {}, as --format says", source.name, ["Parquet", "a workbook"][wanted]);
        }
        match binary {
            #[cfg(feature = "parquet")]
            Some(0) => self.read_table(super::cells::parquet::open(source, path)?),
            #[cfg(feature = "xlsx")]
            Some(1) => {
                let (text, remark) = sheet::choose(source, self.options)?;
                remark.into_iter().for_each(|remark| self.out.notes.remark(remark));
                self.read_lines(text, self.options.format, Some(Syntax::WORKBOOK))
            }
            _ => self.read_text(Text::new(source, self.options.encoding)?),
        }
    }

    fn read_text(&mut self, mut text: Text) -> Result<()> {
        let options = self.options;
        let format = match options.format {
            None if options.columns.is_none() => recognise::format(&mut text)?,
            given => given,
        };
        if options.columns.is_some() && !matches!(format, None | Some(Format::Csv | Format::Sacct))
        {
            bail!("--columns is for tables without a header, and does not go with this --format");
        }
        if options.list.is_some() && format != Some(Format::Json) {
            bail!("--list is for JSON, and {} is not read as that", text.name());
        }
        match format {
            Some(Format::Swf) => {
                let (mut table, swf) = swf::open(text)?;
                let sample = Sample::of(&mut table, self.options)?;
                reader::read(table, sample, swf, options, &mut self.out)
            }
            Some(Format::Batsim) => {
                let (mut table, batsim) = batsim::open(text, options)?;
                let sample = Sample::of(&mut table, self.options)?;
                reader::read(table, sample, batsim, options, &mut self.out)
            }
            Some(Format::Json) => {
                let table = recognise::json_table(text, options, &mut self.out.notes)?;
                self.read_table(table)
            }
            Some(Format::Csv | Format::Sacct) | None => self.read_lines(text, format, None),
        }
    }

    /// Reads lines under a header. Without a `syntax`, the header tells it.
    fn read_lines(
        &mut self,
        mut text: Text,
        format: Option<Format>,
        syntax: Option<Syntax>,
    ) -> Result<()> {
        let header = recognise::header(&mut text, self.options)?;
        let is_sacct = match format {
            None => sacct::recognises(
                &header.columns,
                Some(&header.separator),
                &header.sample(&mut text)?,
            ),
            Some(format) => format == Format::Sacct,
        };
        let own = if is_sacct { Syntax::MACHINE_WRITTEN } else { Generic::syntax(&header.columns) };
        let table = Table::under(text, header, syntax.unwrap_or(own), ReadAhead::Allowed)?;
        self.read_rows(table, Some(is_sacct))
    }

    fn read_table(&mut self, mut table: Table) -> Result<()> {
        if let Some(headings) = &self.options.columns {
            table.rename(headings)?;
        } else if table.columns().is_empty() && !table.has_no_objects() {
            bail!("{} has no columns", table.name());
        }
        let is_sacct = self.options.format.map(|format| format == Format::Sacct);
        let is_sacct = is_sacct.or(table.is_json().then_some(false));
        self.read_rows(table, is_sacct)
    }

    /// Unless it is known whether the table is Slurm's, its first rows tell.
    fn read_rows(&mut self, mut table: Table, is_sacct: Option<bool>) -> Result<()> {
        let sample = Sample::of(&mut table, self.options)?;
        if is_sacct.unwrap_or_else(|| sacct::recognises(&sample.headings, None, sample.rows())) {
            let mut options = self.options.clone();
            options.conventions.clock.get_or_insert(Clock::MinutesSeconds);
            let sacct = Sacct::of(&table, &options, &mut self.slurm_runs)?;
            return reader::read(table, sample, sacct, &options, &mut self.out);
        }
        let sample = roles::prepare(&mut table, sample, self.options)?;
        let generic = Generic::of(&sample, self.options);
        reader::read(table, sample, generic, self.options, &mut self.out)
    }
}
