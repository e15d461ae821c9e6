//! Which sheet of a workbook holds the jobs.

use anyhow::{Result, bail};

use super::recognise::header;
use crate::formats::read::cells::xlsx::Workbook;
use crate::formats::read::options::{ReadOptions, flag_words};
use crate::formats::read::text::{Source, Text};
use crate::formats::read::{listed, quoted, roles};

/// The sheet of a workbook that holds the jobs, as text, with a note if there were others.
pub fn choose(source: Source, options: &ReadOptions) -> Result<(Text, Option<String>)> {
    let name = source.name.clone();
    let mut book = Workbook::open(source)?;
    let sheets = book.sheets();
    let all = listed(sheets.iter().map(|(sheet, _)| sheet));
    let mut score = |(sheet, is_visible): &(String, bool)| match &options.sheet {
        Some(wanted) => Some((usize::from(sheet == wanted), true))
            .filter(|_| sheet.to_lowercase() == wanted.trim().to_lowercase()),
        None if sheets.len() == 1 => Some((0, true)),
        None => {
            let header = header(&mut book.text(sheet, 200).ok()?, options).ok()?;
            Some((roles::likeness(&header.columns, options), *is_visible))
        }
    };
    let scores: Vec<_> = sheets.iter().map(&mut score).collect();
    let best = scores.iter().copied().flatten().max();
    let chosen = sheets.iter().zip(&scores).filter(|(_, score)| best.is_some() && **score == best);
    let chosen: Vec<_> = chosen.map(|((sheet, _), _)| sheet).collect();
    match (&chosen[..], &options.sheet) {
        ([], Some(wanted)) => bail!("{name} has no sheet {}; it has {all}", quoted(wanted)),
        ([], None) => bail!("{name} has no sheet with a table; it has {all}"),
        ([sheet], _) => {
            let remark = format!(
                "the jobs are those of the sheet {}; --sheet chooses among {all}",
                quoted(sheet)
            );
            Ok((book.text(sheet, usize::MAX)?, (sheets.len() > 1).then_some(remark)))
        }
        ([first, ..], _) => bail!(
            "{name}: the sheets {} could each hold the jobs; choose one, as with {}",
            listed(&chosen),
            flag_words("sheet", Some(first))
        ),
    }
}
