//! Choosing the column for one role: by a flag, by the source's schema, or by its usual names.

use anyhow::Result;

use super::names::{LOOSE, Name};
use super::role::Role;
use super::sample::{Profile, Sample};
use super::schema::{Names, Schema};
use crate::formats::read::cells::Table;
use crate::formats::read::quoted;

/// What was found for a role.
#[derive(Debug, Clone, PartialEq)]
pub enum Pick {
    /// The user named it.
    Named(usize),
    Found(usize),
    /// These have an equal claim.
    Several(Vec<usize>),
    /// The user said `none`.
    Disabled,
    Nothing,
}

impl Pick {
    pub fn column(&self) -> Option<usize> {
        if let Self::Named(column) | Self::Found(column) = *self { Some(column) } else { None }
    }
}

pub struct Picker<'a> {
    pub table: &'a Table,
    pub sample: &'a Sample,
    pub schema: &'a Schema,
    /// Pairs of a column and one that serves where a row has nothing in the first.
    pub fallbacks: Vec<(usize, usize)>,
    /// Notes for the user, each with the column that it passes over, if it does.
    pub remarks: Vec<(Option<usize>, String)>,
}

/// How a role is looked for.
pub struct Search<'a> {
    pub role: &'static str,
    pub flag: &'a Option<String>,
    pub own: Names,
    pub rank: fn(&Name) -> Option<usize>,
    /// Whether these values, under a name of this rank, suit the role.
    pub suits: &'a dyn Fn(&Profile, usize) -> bool,
}

impl Picker<'_> {
    pub fn pick(&mut self, search: Search) -> Result<Pick> {
        if let Some(pick) = self.named(search.role, search.flag)? {
            Ok(pick)
        } else if search.own.is_empty() && self.schema.guesses {
            Ok(self.guess(&search))
        } else {
            Ok(self.own(search.own).map_or(Pick::Nothing, Pick::Found))
        }
    }

    /// What the flag says, if it was given.
    pub fn named(&self, role: &'static str, flag: &Option<String>) -> Result<Option<Pick>> {
        let Some(name) = flag else { return Ok(None) };
        match Role::new(role, &[]).named(self.table, name) {
            Err(_) if name == "none" => Ok(Some(Pick::Disabled)),
            found => found.map(|column| Some(Pick::Named(column))),
        }
    }

    /// The column of a role that is never guessed.
    pub fn named_or_own(
        &mut self,
        role: &'static str,
        flag: &Option<String>,
        own: Names,
    ) -> Result<Option<usize>> {
        Ok(self.named(role, flag)?.map_or_else(|| self.own(own), |pick| pick.column()))
    }

    /// The first of the source's own columns that has values. The rest stand in for it.
    pub fn own(&mut self, names: Names) -> Option<usize> {
        let present: Vec<_> = names.iter().filter_map(|name| self.sample.position(name)).collect();
        let first = present.iter().position(|&column| !self.sample.is_empty(column)).unwrap_or(0);
        let (&column, rest) = present[first..].split_first()?;
        self.fallbacks.extend(rest.iter().map(|&other| (column, other)));
        Some(column)
    }

    /// The columns that go by one of a role's names, with their ranks, best first.
    pub fn ranked(&self, rank: fn(&Name) -> Option<usize>) -> Vec<(usize, usize)> {
        let names = self.sample.names.iter().enumerate();
        let mut ranked: Vec<_> = names.filter_map(|(at, name)| Some((rank(name)?, at))).collect();
        ranked.sort_unstable();
        ranked
    }

    fn guess(&mut self, search: &Search) -> Pick {
        let sample = self.sample;
        for tier in self.ranked(search.rank).chunk_by(|a, b| a.0 == b.0) {
            let mut fit = Vec::new();
            for &(rank, column) in tier {
                if sample.is_empty(column) {
                    self.pass_over(column, search.role, "it is empty");
                } else if (search.suits)(sample.profile(column), rank) {
                    fit.push(column);
                } else if rank < LOOSE {
                    self.pass_over(column, search.role, "its values do not suit");
                }
            }
            match fit[..] {
                [] => {}
                [column] => return Pick::Found(column),
                _ => return Pick::Several(fit),
            }
        }
        Pick::Nothing
    }

    /// The best column by its name alone, where none suits. Reading it will say what is wrong.
    pub fn despite_values(&mut self, rank: fn(&Name) -> Option<usize>) -> Option<usize> {
        let mut ranked = self.ranked(rank).into_iter().filter(|_| self.schema.guesses);
        let (_, column) = ranked.find(|&(rank, _)| rank < LOOSE)?;
        self.remarks.retain(|&(about, _)| about != Some(column));
        Some(column)
    }

    pub fn pass_over(&mut self, column: usize, role: &str, why: &str) {
        self.remarks.push((Some(column), passed_over(&self.sample.headings[column], role, why)));
    }
}

pub fn passed_over(heading: &str, role: &str, why: &str) -> String {
    format!("{} is passed over as the {role}: {why}", quoted(heading))
}
