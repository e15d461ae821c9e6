//! CSV rows whose numbers keep full precision, and whose text a spreadsheet will not run.

use std::io::Write;

use crate::model::MachineId;

/// Writes a CSV file a cell at a time.
pub struct Rows<W: Write> {
    csv: csv::Writer<W>,
    row: csv::ByteRecord,
}

impl<W: Write> Rows<W> {
    /// Writes the header.
    pub fn new(out: W, header: &[&str]) -> csv::Result<Self> {
        let mut csv = csv::WriterBuilder::new().buffer_capacity(1 << 16).from_writer(out);
        csv.write_record(header)?;
        Ok(Self { csv, row: csv::ByteRecord::new() })
    }

    /// Adds text, behind an apostrophe if it [needs one](needs_guard).
    pub fn text(&mut self, text: &str) -> &mut Self {
        if needs_guard(text) {
            self.row.push_field(format!("'{text}").as_bytes());
        } else {
            self.row.push_field(text.as_bytes());
        }
        self
    }

    /// Adds the shortest digits that read back as the same number, or an empty cell for `None`.
    pub fn number(&mut self, value: impl Into<Option<f64>>) -> &mut Self {
        match value.into() {
            None => self.row.push_field(b""),
            Some(value) if value.abs() < 1e15 && value as i64 as f64 == value => {
                self.row.push_field(itoa::Buffer::new().format(value as i64).as_bytes());
            }
            Some(value) => self.row.push_field(ryu::Buffer::new().format(value).as_bytes()),
        }
        self
    }

    /// Ends the row.
    pub fn end(&mut self) -> csv::Result<()> {
        self.csv.write_byte_record(&self.row)?;
        self.row.clear();
        Ok(())
    }

    /// Flushes what is buffered.
    pub fn finish(mut self) -> csv::Result<()> {
        Ok(self.csv.flush()?)
    }
}

/// Whether a spreadsheet would take `text` for a formula. Text that already looks guarded is
/// guarded again, so that a reader can always take one apostrophe off.
pub fn needs_guard(text: &str) -> bool {
    let bare = text.trim_start_matches('\'');
    bare.starts_with(['=', '+', '-', '@', '\t', '\r']) && !bare.parse().is_ok_and(f64::is_finite)
}

/// Machines' numbers, with spaces between them.
pub fn spaced(machines: &[MachineId]) -> String {
    let (mut text, mut digits) = (String::new(), itoa::Buffer::new());
    for machine in machines {
        text.extend([if text.is_empty() { "" } else { " " }, digits.format(machine.0)]);
    }
    text
}
