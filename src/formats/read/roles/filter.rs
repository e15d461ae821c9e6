//! The rows that `--where` keeps.

use std::collections::BTreeSet;

use anyhow::Result;

use super::role::Role;
use crate::formats::read::cells::{Row, Table};
use crate::formats::read::options::Condition;
use crate::formats::read::{listed, quoted};

/// Enough values to show what a column holds.
const VALUES_KEPT: usize = 20;

/// A row is kept if, in each column, it has one of the values wanted and none of those unwanted.
#[derive(Debug, Clone, Default)]
pub struct Filter {
    tests: Vec<ColumnTest>,
}

#[derive(Debug, Clone)]
struct ColumnTest {
    column: usize,
    /// Each with whether any row has had its value.
    conditions: Vec<(Condition, bool)>,
    values: BTreeSet<String>,
}

impl Filter {
    pub fn of(table: &Table, conditions: &[Condition]) -> Result<Self> {
        let mut tests: Vec<ColumnTest> = Vec::new();
        for condition in conditions {
            let column = Role::new("condition of --where", &[]).named(table, &condition.column)?;
            let condition = (condition.clone(), false);
            match tests.iter_mut().find(|test| test.column == column) {
                Some(test) => test.conditions.push(condition),
                None => {
                    let (conditions, values) = (vec![condition], BTreeSet::new());
                    tests.push(ColumnTest { column, conditions, values });
                }
            }
        }
        Ok(Self { tests })
    }

    pub fn is_empty(&self) -> bool {
        self.tests.is_empty()
    }

    pub fn columns(&self) -> impl Iterator<Item = usize> {
        self.tests.iter().map(|test| test.column)
    }

    /// Whether a row is kept. A damaged one is, so that its fault is told.
    #[inline]
    pub fn keeps(&mut self, row: &Row) -> bool {
        self.is_empty()
            || row.damage.is_some()
            || self.tests.iter_mut().map(|test| test.passes(row)).filter(|is| !is).count() == 0
    }

    /// A warning for each value that no row had, which is likely to be misspelled.
    pub fn warnings(&self, headings: &[String]) -> Vec<String> {
        let mut warnings = Vec::new();
        for ColumnTest { column, conditions, values } in &self.tests {
            let unseen = conditions.iter().filter(|(_, was_seen)| !was_seen);
            warnings.extend(unseen.map(|(condition, _)| {
                format!(
                    "--where names {}, which no row has in {}; it holds {}{}",
                    quoted(&condition.value),
                    quoted(&headings[*column]),
                    listed(values),
                    if values.len() == VALUES_KEPT { " and perhaps more" } else { "" },
                )
            }));
        }
        warnings
    }
}

impl ColumnTest {
    fn passes(&mut self, row: &Row) -> bool {
        let cell = row.cell(self.column);
        if self.values.len() < VALUES_KEPT && !self.values.contains(cell) {
            self.values.insert(cell.to_owned());
        }
        let (mut wants_some, mut is_wanted, mut is_unwanted) = (false, false, false);
        for (condition, was_seen) in &mut self.conditions {
            let matches = condition.matches(cell);
            *was_seen |= matches;
            wants_some |= !condition.is_negated;
            *(if condition.is_negated { &mut is_unwanted } else { &mut is_wanted }) |= matches;
        }
        (is_wanted || !wants_some) && !is_unwanted
    }
}
