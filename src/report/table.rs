//! A table of text, which the terminal and the HTML report both show.

use std::fmt;

use comfy_table::{CellAlignment, presets};

/// Headings and rows. The first columns are labels and the rest are figures, aligned right.
pub struct Table {
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
    /// How many columns are labels.
    pub labels: usize,
}

impl Table {
    /// A table with one column of labels.
    pub fn new(header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> Self {
        let header = header.iter().map(|&heading| heading.to_owned()).collect();
        Self { header, rows: rows.into_iter().collect(), labels: 1 }
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut table = comfy_table::Table::new();
        table.load_style(presets::NOTHING).set_header(&self.header).add_rows(&self.rows);
        for (position, column) in table.column_iter_mut().enumerate() {
            column.set_padding((if position == 0 { 0 } else { 2 }, 0));
            if position >= self.labels {
                column.set_cell_alignment(CellAlignment::Right);
            }
        }
        let lines: Vec<String> = table.lines().collect();
        let width = lines.iter().map(|line| line.chars().count()).max().unwrap_or(0);
        let header_height = self.header.iter().map(|heading| heading.lines().count()).max();
        for (line, number) in lines.iter().zip(1..) {
            writeln!(f, "{}", line.trim_end())?;
            if Some(number) == header_height {
                writeln!(f, "{}", "─".repeat(width))?;
            }
        }
        Ok(())
    }
}
