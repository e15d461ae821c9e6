//! Going through JSON documents to the objects at one place in each.

use std::fmt;

use anyhow::Result;

use super::scan::{cut_short, next_byte, next_key, skip_value, too_deep, value};
use crate::formats::read::limits;
use crate::formats::read::text::Text;

/// The column for a row's key, where rows are the members of an object.
pub const KEY_COLUMN: &str = "(key)";
/// The column for the `name` of the object that holds a row's list.
const PARENT_COLUMN: &str = "(parent)";

/// The keys that lead to a list, where `None` is every key. Arrays on the way are gone through.
/// As text it is `data.jobs` or `tasks.*`, and `.` for the document itself. A dot in a key is `\.`.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct ListPath(Vec<Option<String>>);

impl ListPath {
    pub fn parse(text: &str) -> Self {
        let mut keys: Vec<String> = Vec::new();
        for part in text.split('.') {
            match keys.last_mut().filter(|key| key.ends_with('\\')) {
                Some(key) => key.replace_range(key.len() - 1.., &format!(".{part}")),
                None => keys.push(part.to_owned()),
            }
        }
        keys.retain(|key| !key.is_empty());
        Self(keys.into_iter().map(|key| (key != "*").then_some(key)).collect())
    }

    pub fn then(&self, key: Option<&str>) -> Self {
        Self(self.0.iter().cloned().chain([key.map(str::to_owned)]).collect())
    }

    pub fn depth(&self) -> usize {
        self.0.len()
    }

    /// The same path with every key in place of its last.
    pub fn with_siblings(&self) -> Self {
        Self(self.0[..self.depth().saturating_sub(1)].to_vec()).then(None)
    }
}

impl fmt::Display for ListPath {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let keys: Vec<_> =
            self.0.iter().map(|key| key.as_deref().unwrap_or("*").replace('.', "\\.")).collect();
        f.write_str(&if keys.is_empty() { ".".to_owned() } else { keys.join(".") })
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Inside {
    Array,
    /// An object, and whether the path's key has been met in it.
    Object(bool),
}

#[derive(Debug, Clone, Default)]
pub struct Walk {
    path: ListPath,
    stack: Vec<Inside>,
    /// How many objects are open, which is how far along the path this is.
    depth: usize,
    key: Option<String>,
    parent: Option<String>,
    /// How many lists have been opened, as there is one on each page of an export.
    pub pages: usize,
    /// The line of each outermost object that lacks the list, such as an error from a server.
    pub lacking: Vec<usize>,
    /// The keys of other lists of objects beside the one that is read.
    pub other_lists: Vec<String>,
}

impl Walk {
    pub(super) fn new(path: ListPath) -> Self {
        Self { path, ..Self::default() }
    }

    pub fn path(&self) -> &ListPath {
        &self.path
    }

    /// Columns and values that the row at hand has from the objects around it.
    pub(super) fn surroundings(&self) -> impl Iterator<Item = (&str, &str)> {
        let all = [(KEY_COLUMN, &self.key), (PARENT_COLUMN, &self.parent)];
        all.into_iter().filter_map(|(column, value)| Some((column, value.as_deref()?)))
    }

    /// Moves to the start of the next row, if there is one.
    pub(super) fn advance(&mut self, text: &mut Text) -> Result<bool> {
        loop {
            let inside = self.stack.last().copied();
            if matches!(inside, Some(Inside::Object(_))) && !self.enter_member(text)? {
                continue;
            }
            let is_at_list = self.depth == self.path.depth();
            match (next_byte(text)?, inside) {
                (None, None) => return Ok(false),
                (None, _) => return Err(cut_short(text)),
                (Some(b']'), Some(Inside::Array)) => {
                    text.take(1);
                    self.stack.pop();
                }
                (Some(b'['), _) => self.open(text, Inside::Array)?,
                (Some(b'{'), _) if !is_at_list => self.open(text, Inside::Object(false))?,
                (Some(b'{'), _) => return Ok(true),
                (_, Some(Inside::Object(_))) => skip_value(text)?,
                // The row's reader says that it is no object.
                _ if is_at_list => return Ok(true),
                (_, Some(Inside::Array)) => skip_value(text)?,
                (_, None) => {
                    return Err(text.error(text.line_number(), "more follows the JSON document"));
                }
            }
        }
    }

    fn open(&mut self, text: &mut Text, inside: Inside) -> Result<()> {
        if self.stack.len() == limits::NESTING {
            return Err(too_deep(text));
        }
        text.take(1);
        self.pages += usize::from(
            self.depth + usize::from(inside != Inside::Array) == self.path.depth()
                && (inside == Inside::Array || self.path.0.last() == Some(&None)),
        );
        self.stack.push(inside);
        if inside != Inside::Array {
            self.depth += 1;
            self.parent = None;
        }
        Ok(())
    }

    /// Takes the next key of the open object, and says whether its value is on the path.
    fn enter_member(&mut self, text: &mut Text) -> Result<bool> {
        let Some(key) = next_key(text)? else {
            let lacks_list = self.stack.pop() == Some(Inside::Object(false));
            self.depth -= 1;
            if lacks_list && self.depth == 0 && self.path.0[0].is_some() {
                self.lacking.push(text.line_number());
            }
            return Ok(false);
        };
        let step = &self.path.0[self.depth - 1];
        if step.as_ref().is_some_and(|step| *step != key) {
            self.pass_member(text, key)?;
            return Ok(false);
        }
        if step.is_none() {
            self.key = Some(key);
        }
        self.stack.pop();
        self.stack.push(Inside::Object(true));
        Ok(true)
    }

    fn pass_member(&mut self, text: &mut Text, key: String) -> Result<()> {
        let first = next_byte(text)?;
        if key == "name" && first == Some(b'"') {
            self.parent = serde_json::from_str(value(text)?).ok();
            return Ok(());
        }
        if first == Some(b'[')
            && self.depth == self.path.depth()
            && text.peek(256)?[1..].trim_start().starts_with('{')
            && self.other_lists.len() < 10
            && !self.other_lists.contains(&key)
        {
            self.other_lists.push(key);
        }
        skip_value(text)
    }
}
