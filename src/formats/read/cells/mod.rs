//! Stage 2, text to cells: rows under named columns, whatever the file's format.

pub mod digits;
pub mod header;
pub mod json;
#[cfg(feature = "parquet")]
pub mod parquet;
mod row;
mod split;
mod surplus;
mod syntax;
mod totals;
pub mod typed;
#[cfg(feature = "xlsx")]
pub mod xlsx;

use anyhow::{Result, anyhow, bail};

use self::header::Header;
use self::json::{Keys, Objects, Walk};
pub use self::row::{Join, Parsed, Row, RowError};
pub use self::split::{Separator, first_stop};
use self::surplus::{check_surplus, padded_width};
pub use self::syntax::{ReadAhead, Syntax};
pub use self::totals::Summary;
use self::typed::{Column, TypedRows};
use super::text::{Source, Text};
use super::{limits, quoted};

/// JSON has no header, so its columns are first taken from this many objects.
const OBJECTS_SAMPLED: usize = 1000;

enum Layout {
    Lines(Separator),
    Json(Objects),
    Typed(TypedRows),
}

pub struct Table {
    text: Text,
    layout: Layout,
    keys: Keys,
    syntax: Syntax,
    read_ahead: ReadAhead,
    /// Lines with text above the header.
    lines_above: usize,
    /// JSON without a row, whose columns are therefore unknown.
    has_no_objects: bool,
    /// Full rows passed over because they begin with `# `.
    commented_rows: usize,
    /// How many cells a row may have, where those past the last column are empty.
    padded_width: usize,
    joins: Vec<Join>,
}

impl Table {
    /// A table in any format, whose header is the line with the most headings that `is_known`.
    /// In JSON, the rows may be in an array under one of `members`.
    pub fn open(
        mut text: Text,
        syntax: Syntax,
        members: &[&str],
        is_known: &dyn Fn(&str) -> bool,
    ) -> Result<Self> {
        if json::begins(text.peek(1024)?) {
            return Self::of_json_document(text, members);
        }
        let header = header::find(&mut text, is_known)?;
        Self::under(text, header, syntax, ReadAhead::Allowed)
    }

    /// The lines that follow `header`.
    pub fn under(
        mut text: Text,
        header: Header,
        syntax: Syntax,
        read_ahead: ReadAhead,
    ) -> Result<Self> {
        check_width(&text, header.columns.len())?;
        let sample = match read_ahead {
            ReadAhead::Allowed => header.sample(&mut text)?,
            ReadAhead::Never => Vec::new(),
        };
        let Header { columns, separator, lines_above } = header;
        let padded_width = padded_width(&sample, columns.len());
        // A spreadsheet that has saved such a log again may have quoted every cell.
        let is_quoted = |row: &Row| row.text.starts_with('"') && row.text.ends_with('"');
        let is_resaved = !sample.is_empty() && sample.iter().all(is_quoted);
        let layout =
            Layout::Lines(if is_resaved { separator } else { syntax.separator(separator) });
        let table = Self::new(text, layout, Keys::of(columns), syntax, read_ahead);
        Ok(Self { lines_above, padded_width, ..table })
    }

    fn new(text: Text, layout: Layout, keys: Keys, syntax: Syntax, read_ahead: ReadAhead) -> Self {
        Self {
            text,
            layout,
            keys,
            syntax,
            read_ahead,
            lines_above: 0,
            has_no_objects: false,
            commented_rows: 0,
            padded_width: usize::MAX,
            joins: Vec::new(),
        }
    }

    pub fn of_json_document(mut text: Text, members: &[&str]) -> Result<Self> {
        let objects = Objects::under_any(&mut text, members)?;
        Self::of_json(text, objects, ReadAhead::Allowed)
    }

    /// JSON objects. Without reading ahead, there are no columns until a row has been read.
    pub fn of_json(text: Text, objects: Objects, read_ahead: ReadAhead) -> Result<Self> {
        let layout = Layout::Json(objects);
        let mut table =
            Self::new(text, layout, Keys::default(), Syntax::MACHINE_WRITTEN, read_ahead);
        let (mut sampled, mut damaged) = (0, None);
        table.look_ahead(|row| {
            sampled += 1;
            damaged = damaged.take().or_else(|| Some((row.line, row.damage.clone()?)));
            sampled == OBJECTS_SAMPLED
        })?;
        if let Some((line, damage)) = damaged.filter(|_| table.columns().is_empty()) {
            return Err(table.text.error(line, damage));
        }
        table.has_no_objects = read_ahead == ReadAhead::Allowed && sampled == 0;
        Ok(table)
    }

    /// Columns of typed values, under these headings.
    pub fn of_typed(name: &str, headings: Vec<String>, rows: TypedRows) -> Result<Self> {
        let mut source = Source::of(name.to_owned(), Vec::new());
        source.line_word = "row";
        let text = Text::new(source, None)?;
        check_width(&text, headings.len())?;
        let (layout, keys) = (Layout::Typed(rows), Keys::of(headings));
        Ok(Self::new(text, layout, keys, Syntax::MACHINE_WRITTEN, ReadAhead::Allowed))
    }

    /// Columns in memory, in a format of this name.
    pub fn of_columns(name: &str, format: &'static str, columns: Vec<Column>) -> Result<Self> {
        let headings = columns.iter().map(|column| column.name().to_owned()).collect();
        let rows =
            TypedRows::of_columns(format, columns).map_err(|error| anyhow!("{name}: {error}"))?;
        Self::of_typed(name, headings, rows)
    }

    /// Gives typed columns other headings, in order.
    pub fn rename(&mut self, headings: &[String]) -> Result<()> {
        let (has, given) = (self.columns().len(), headings.len());
        if has != given {
            bail!("{} has {has} columns, and --columns names {given}", self.name());
        }
        self.keys = Keys::of(headings.to_vec());
        Ok(())
    }

    /// Says that only these columns will be looked at from now on. Others may come empty.
    pub fn select(&mut self, columns: &[usize]) {
        let joined = self.joins.iter().flat_map(|join| [join.date, join.time]);
        let columns = &columns.iter().copied().chain(joined).collect::<Vec<_>>();
        match &mut self.layout {
            Layout::Lines(_) => {}
            Layout::Json(_) => self.keys.select(columns),
            Layout::Typed(rows) => rows.select(columns),
        }
    }

    /// Reads these columns as one from now on.
    pub fn join(&mut self, join: Join) {
        // A date that others share is written over last.
        self.joins.insert(if join.into == join.date { self.joins.len() } else { 0 }, join);
    }

    pub fn joins(&self) -> &[Join] {
        &self.joins
    }

    /// The typed values of the rows to come, for a reader that takes them by itself.
    pub fn typed_mut(&mut self) -> Option<&mut TypedRows> {
        if let Layout::Typed(rows) = &mut self.layout { Some(rows) } else { None }
    }

    /// The way taken through JSON that is not an object on each line.
    pub fn walk(&self) -> Option<&Walk> {
        if let Layout::Json(Objects::Walk(walk)) = &self.layout { Some(walk) } else { None }
    }

    pub fn is_json(&self) -> bool {
        matches!(self.layout, Layout::Json(_))
    }

    pub fn name(&self) -> &str {
        self.text.name()
    }

    pub fn text(&self) -> &Text {
        &self.text
    }

    /// The text after the last row read, for a reader that takes rows by itself.
    pub fn text_mut(&mut self) -> &mut Text {
        &mut self.text
    }

    /// The headings. In JSON, a row with a new key adds one.
    #[inline]
    pub fn columns(&self) -> &[String] {
        &self.keys.names
    }

    /// The column of JSON rows with this key, which need not be in the file.
    pub fn key(&mut self, key: &str) -> usize {
        self.keys.position(key)
    }

    pub fn separator(&self) -> Option<&Separator> {
        match &self.layout {
            Layout::Lines(separator) => Some(separator),
            Layout::Json(_) | Layout::Typed(_) => None,
        }
    }

    pub fn syntax(&self) -> Syntax {
        self.syntax
    }

    /// Lines with text above the header.
    pub fn lines_above(&self) -> usize {
        self.lines_above
    }

    /// Full rows passed over so far because they begin with `# `.
    pub fn commented_rows(&self) -> usize {
        self.commented_rows
    }

    /// Whether this is JSON without a row, whose columns are therefore unknown.
    pub fn has_no_objects(&self) -> bool {
        self.has_no_objects
    }

    /// The format in words.
    pub fn format(&self) -> String {
        match &self.layout {
            Layout::Json(Objects::Lines) => "JSON Lines".to_owned(),
            Layout::Json(_) => "JSON".to_owned(),
            Layout::Typed(rows) => rows.format.to_owned(),
            _ if self.syntax == Syntax::WORKBOOK => "Excel workbook".to_owned(),
            Layout::Lines(Separator::Quoted(byte) | Separator::Bare(byte)) => match byte {
                b',' | b'\n' => "CSV".to_owned(),
                b'\t' => "TSV".to_owned(),
                _ => format!("CSV with {}", char::from(*byte)),
            },
            Layout::Lines(Separator::Spaces) => "columns between spaces".to_owned(),
            Layout::Lines(Separator::Widths(_)) => "fixed-width columns".to_owned(),
        }
    }

    /// Fills `row` with the next row that holds data. False at the end.
    #[inline]
    pub fn read(&mut self, row: &mut Row) -> Result<bool> {
        let is_found = self.read_as_written(row)?;
        self.joins.iter().filter(|_| is_found).for_each(|join| join.apply(row));
        Ok(is_found)
    }

    #[inline]
    fn read_as_written(&mut self, row: &mut Row) -> Result<bool> {
        match &mut self.layout {
            Layout::Lines(separator) => {
                let columns = &self.keys.names;
                while separator.read(&mut self.text, row)? {
                    let is_data = row.text.as_bytes().first().is_some_and(u8::is_ascii_digit);
                    if !is_data && header::is_decoration(row, columns) {
                        continue;
                    }
                    if !is_data && self.syntax.has_commented_rows && header::is_commented_out(row) {
                        self.commented_rows += 1;
                        continue;
                    }
                    if row.width() > columns.len() && self.syntax.quotes_separators {
                        check_surplus(row, columns, self.padded_width);
                    }
                    return Ok(true);
                }
                Ok(false)
            }
            Layout::Json(objects) => {
                let found = objects.read(&mut self.text, &mut self.keys, row)?;
                check_width(&self.text, self.keys.names.len())?;
                Ok(found)
            }
            Layout::Typed(rows) => {
                rows.read(row).map_err(|error| anyhow!("{}: {error:#}", self.text.name()))
            }
        }
    }

    /// Whether no rows are left, but for those that call themselves a [`Summary`].
    pub fn is_at_foot(&mut self, names: Option<usize>) -> Result<bool> {
        let mut has_more = false;
        self.look_ahead(|row| {
            has_more = Summary::of(row, names).is_none();
            has_more
        })?;
        Ok(!has_more)
    }

    /// The error for a row, which names the file, line, column and value.
    pub fn error(&self, row: &Row, error: &RowError) -> anyhow::Error {
        let Some(column) = error.column else { return self.text.error(row.line, &error.problem) };
        let heading = quoted(&self.columns()[column]);
        let place = format!("{}, column {heading}", self.text.place(row.line));
        match row.cell(column) {
            "" => anyhow!("{place}: the value is missing"),
            cell => {
                let advice = error.advice.as_ref().map(|advice| format!("; {advice}"));
                anyhow!("{place}: {} {}{}", quoted(cell), error.problem, advice.unwrap_or_default())
            }
        }
    }

    /// Shows `is_enough` the coming rows until it says so, and then returns to this place.
    #[cold]
    pub fn look_ahead(&mut self, mut is_enough: impl FnMut(&Row) -> bool) -> Result<()> {
        if self.read_ahead == ReadAhead::Never {
            return Ok(());
        }
        let mut row = Row::default();
        let layout = match &self.layout {
            Layout::Lines(separator) => Layout::Lines(separator.clone()),
            Layout::Json(objects) => Layout::Json(objects.clone()),
            Layout::Typed(rows) => {
                rows.look_ahead(is_enough);
                return Ok(());
            }
        };
        let (bookmark, commented_rows) = (self.text.bookmark(), self.commented_rows);
        while self.read(&mut row)? && !is_enough(&row) {}
        self.text.rewind(bookmark);
        (self.layout, self.commented_rows) = (layout, commented_rows);
        Ok(())
    }
}

fn check_width(text: &Text, columns: usize) -> Result<()> {
    if columns > limits::COLUMNS {
        bail!("{} has more than {} columns, which is the limit", text.name(), limits::COLUMNS);
    }
    Ok(())
}
