//! Cutting a line into cells.
//!
//! The `csv` crate is not used here because it takes a quote after a space for text, cannot tell
//! an unclosed quote from a long cell, and needs more time than the rest of a replay.

use std::ops::Range;

use anyhow::Result;

use super::Row;
use crate::formats::read::limits;
use crate::formats::read::text::Text;

/// How the cells of a line are told apart.
#[derive(Debug, Clone, PartialEq)]
pub enum Separator {
    /// This byte, except in quotes.
    Quoted(u8),
    /// This byte, everywhere.
    Bare(u8),
    /// Runs of white space.
    Spaces,
    /// Columns of these widths, with a space after each.
    Widths(Vec<usize>),
}

impl Separator {
    /// A table of one column: no line holds this byte.
    pub const NONE: Self = Self::Quoted(b'\n');

    /// Fills `row` from the next line, or lines where a quoted cell spans several.
    #[inline]
    pub fn read(&self, text: &mut Text, row: &mut Row) -> Result<bool> {
        row.reset(text.line_number());
        let Some(line) = text.line()? else { return Ok(false) };
        row.text.push_str(line);
        if let Some(separator) = self.cut(row) {
            unquote(row, separator, Some(text))?;
        }
        Ok(true)
    }

    /// The cells of one line on its own.
    pub fn split(&self, line: &str) -> Row {
        let mut row = Row { text: line.to_owned(), ..Row::default() };
        if let Some(separator) = self.cut(&mut row) {
            // Only reading further lines can fail.
            let _ = unquote(&mut row, separator, None);
        }
        row
    }

    /// Finds the cells of the row's text, or gives the separator if quotes need a closer look.
    #[inline]
    fn cut(&self, row: &mut Row) -> Option<u8> {
        let (line, spans) = (row.text.as_bytes(), &mut row.spans);
        match self {
            Self::Quoted(byte) => return cut_at(line, *byte, spans).then_some(*byte),
            Self::Bare(byte) => _ = cut_at(line, *byte, spans),
            Self::Spaces => cut_at_spaces(line, spans),
            Self::Widths(widths) => cut_by_widths(line, widths, spans),
        }
        None
    }
}

const TOP_BITS: u64 = u64::from_ne_bytes([0x80; 8]);

/// The top bit of each byte of `word` that is at most `most`, which is below 128.
#[inline]
fn at_most(word: u64, most: u8) -> u64 {
    !(((word & !TOP_BITS) + u64::from_ne_bytes([0x7f - most; 8])) | word) & TOP_BITS
}

/// The top bit of each byte of `word` that equals `byte`.
#[inline]
fn matches(word: u64, byte: u8) -> u64 {
    at_most(word ^ u64::from_ne_bytes([byte; 8]), 0)
}

/// The position of the first separator, quote or control character, unless it is among the last
/// few bytes.
#[inline(always)]
pub fn first_stop(bytes: &[u8], separator: u8) -> Option<usize> {
    bytes.as_chunks::<8>().0.iter().enumerate().find_map(|(index, word)| {
        let word = u64::from_le_bytes(*word);
        let stops = matches(word, separator) | matches(word, b'"') | at_most(word, b' ' - 1);
        (stops != 0).then(|| 8 * index + stops.trailing_zeros() as usize / 8)
    })
}

/// Shows `mark` the line eight bytes at a time, with at least one zero byte after its end, and
/// calls `found` with the position of each byte whose top bit it sets.
#[inline(always)]
fn find_marked(line: &[u8], mut mark: impl FnMut(u64) -> u64, mut found: impl FnMut(usize)) {
    let (words, tail) = line.as_chunks::<8>();
    let last = match line.last_chunk::<8>() {
        Some(word) => u64::from_le_bytes(*word).unbounded_shr(64 - 8 * tail.len() as u32),
        None => tail.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
    };
    for index in 0..=words.len() {
        let mut marks = mark(words.get(index).map_or(last, |word| u64::from_le_bytes(*word)));
        while marks != 0 {
            found(8 * index + marks.trailing_zeros() as usize / 8);
            marks &= marks - 1;
        }
    }
}

/// Cuts at every `separator`, and says whether the line has a quote.
#[inline]
fn cut_at(line: &[u8], separator: u8, spans: &mut Vec<Range<usize>>) -> bool {
    let (mut start, mut quotes) = (0, 0);
    let separators = |word| {
        quotes |= matches(word, b'"');
        matches(word, separator)
    };
    find_marked(line, separators, |end| {
        spans.push(start..end);
        start = end + 1;
    });
    spans.push(start..line.len());
    quotes != 0
}

fn cut_at_spaces(line: &[u8], spans: &mut Vec<Range<usize>>) {
    let (mut earlier, mut start) = (TOP_BITS, None);
    let edges = |word| {
        let spaces = at_most(word, b' ');
        spaces ^ (spaces << 8 | std::mem::replace(&mut earlier, spaces) >> 56)
    };
    find_marked(line, edges, |edge| match start.take() {
        Some(start) => spans.push(start..edge),
        None => start = Some(edge),
    });
}

/// A cell that is too wide runs on to the next space, and pushes the later ones along.
fn cut_by_widths(line: &[u8], widths: &[usize], spans: &mut Vec<Range<usize>>) {
    let mut start = 0;
    for width in widths {
        let least = line.len().min(start + width);
        let end = memchr::memchr(b' ', &line[least..]).map_or(line.len(), |more| least + more);
        spans.push(start..end);
        start = line.len().min(end + 1);
    }
}

/// Cuts a row that has quotes. A quoted cell that is open at the end of the line goes on in `more`.
#[inline(never)]
fn unquote(row: &mut Row, separator: u8, mut more: Option<&mut Text>) -> Result<()> {
    let is_padding = |byte: &&u8| **byte != separator && matches!(**byte, b' ' | b'\t');
    let padding =
        |text: &str, at: usize| text.as_bytes()[at..].iter().take_while(is_padding).count();
    let mut doubled = Vec::new();
    row.spans.clear();
    let mut start = 0;
    while start <= row.text.len() {
        let opening = start + padding(&row.text, start);
        if row.text[opening..].starts_with('"') {
            let Some(closing) = closing_quote(row, opening, more.as_deref_mut())? else { break };
            let end = closing + 1 + padding(&row.text, closing + 1);
            let cell = &row.text[opening + 1..closing];
            if row.text.as_bytes().get(end).is_none_or(|&byte| byte == separator) {
                doubled.extend(cell.contains('"').then_some(row.spans.len()));
                row.spans.push(opening + 1..closing);
                start = end + 1;
                continue;
            }
            if let (true, Some(text)) = (cell.contains('\n'), &more) {
                return Err(text.error(row.line, "a quote opens here, and closes mid-cell later"));
            }
            // The quotes are part of the cell, as in the command `"my tool" --flag`.
        }
        let rest = &row.text.as_bytes()[start..];
        let end = start + memchr::memchr(separator, rest).unwrap_or(rest.len());
        row.spans.push(start..end);
        start = end + 1;
    }
    for column in doubled {
        let cell = row.text[row.spans[column].clone()].replace("\"\"", "\"");
        row.set(column, &cell);
    }
    Ok(())
}

fn closing_quote(
    row: &mut Row,
    opening: usize,
    mut more: Option<&mut Text>,
) -> Result<Option<usize>> {
    let mut from = opening + 1;
    loop {
        match memchr::memchr(b'"', &row.text.as_bytes()[from..]).map(|found| from + found) {
            Some(quote) if row.text[quote + 1..].starts_with('"') => from = quote + 2,
            Some(quote) => return Ok(Some(quote)),
            None => {
                let Some(text) = more.as_deref_mut() else { return Ok(None) };
                from = row.text.len();
                if from > limits::ROW_BYTES {
                    return Err(text.too_long(row.line, "the quoted cell that opens here"));
                }
                let Some(line) = text.line()? else {
                    return Err(text.error(row.line, "a quote opens here and never closes"));
                };
                row.text.extend(["\n", line]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::formats::read::values::seeded;

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn cells_survive_the_csv_crates_writer(
            cells in prop::collection::vec("[a-c1é\",;|]{0,12}", 2..8),
            separator in prop::sample::select(b",;|\t".to_vec()),
        ) {
            let mut writer = csv::WriterBuilder::new().delimiter(separator).from_writer(Vec::new());
            writer.write_record(&cells).unwrap();
            let line = String::from_utf8(writer.into_inner().unwrap()).unwrap();
            let row = Separator::Quoted(separator).split(line.trim_end_matches('\n'));
            prop_assert_eq!(row.cells().collect::<Vec<_>>(), cells);
        }

        #[test]
        fn spaces_cut_as_the_standard_library_does(line in "[1é \t]{0,140}") {
            let row = Separator::Spaces.split(&line);
            prop_assert!(row.cells().eq(line.split_ascii_whitespace()));
        }

        #[test]
        fn digits_are_read_as_the_standard_library_does(cell in "[0-9]{1,9}|[0-9/:é.-]{0,8}") {
            let row = Separator::Bare(b',').split(&format!("x,{cell},12345678"));
            prop_assert_eq!(row.digits(1), cell.parse().ok().filter(|_| cell.len() <= 8));
        }

        #[test]
        fn no_cut_falls_inside_a_character(line in "[aé感 \t\",]{0,30}", width in 1..6usize) {
            let widths = Separator::Widths(vec![width; 5]);
            for separator in [Separator::Quoted(b','), Separator::Spaces, widths] {
                let row = separator.split(&line);
                prop_assert!(row.cells().map(str::len).sum::<usize>() <= line.len());
            }
        }
    }
}
