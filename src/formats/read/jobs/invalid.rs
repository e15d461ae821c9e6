//! Invalid rows. Reading goes on past the first, so that the advice can say how many there are.

use anyhow::anyhow;

use super::notes::ReadNotes;
use crate::formats::read::roles::Fields;
use crate::wording::count;

#[derive(Default)]
pub struct InvalidRows {
    rows: usize,
    /// The first, and the column at fault in it.
    first: Option<(String, Option<usize>)>,
}

impl InvalidRows {
    pub fn add(&mut self, column: Option<usize>, error: impl FnOnce() -> anyhow::Error) {
        self.rows += 1;
        self.first.get_or_insert_with(|| (error().to_string(), column));
    }

    /// The error for the first invalid row, if there was one, where `jobs` rows were valid.
    pub fn error(&self, jobs: usize, fields: &Fields) -> Option<anyhow::Error> {
        let (problem, column) = self.first.as_ref()?;
        let share = format!("{} of {}", count(self.rows), count(self.rows + jobs));
        let is_weight = column.is_some() && *column == fields.weight.column();
        let other = match column.and_then(|column| fields.flag_for(column)) {
            Some(flag) => format!("; {flag} chooses another column"),
            None if is_weight && fields.weight.is_numeric() => {
                "; --weight-column none leaves weights out".to_owned()
            }
            None => String::new(),
        };
        Some(match self.rows > jobs {
            true => anyhow!("{problem} (invalid rows: {share}{other})"),
            false => {
                let other = if is_weight { other.as_str() } else { "" };
                anyhow!("{problem} (--skip-invalid skips such rows: {share}{other})")
            }
        })
    }

    /// Says what `--skip-invalid` has skipped.
    pub fn report(&self, jobs: usize, notes: &mut ReadNotes) {
        let Some((problem, _)) = &self.first else { return };
        notes.remark(format!("the first invalid row: {problem}"));
        if self.rows > jobs {
            let all = count(self.rows + jobs);
            notes.warn(format!("most rows were skipped as invalid: {} of {all}", count(self.rows)));
        }
    }
}
