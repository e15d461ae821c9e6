//! What the user has said about a log.

mod condition;
mod flag;
mod flags;
mod label_map;
mod parse;

use encoding_rs::Encoding;

pub use self::condition::Condition;
pub use self::flag::Flag;
pub use self::flags::FLAGS;
pub use self::label_map::{LabelMap, TIER_NAMES};
pub use self::parse::parse_share;
use super::error::{ReadError, ReadErrorKind};
use super::quoted;
use super::text::Progress;
use super::values::{Conventions, Unit};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Csv,
    Json,
    Swf,
    Sacct,
    Batsim,
}

/// How to read a log. The default recognises all that it can from the content.
///
/// Each option has the name and the values of the command's flag, as `flowtime inspect --help`
/// lists them.
///
/// ```
/// use flowtime::formats::ReadOptions;
///
/// let options = ReadOptions::default().with("machines", "64x1")?.with("load", "80%")?;
/// # Ok::<(), flowtime::formats::ReadError>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct ReadOptions {
    /// Specs or files, a pool each.
    pub(crate) machines: Vec<String>,
    pub(crate) format: Option<Format>,
    /// 0 for Parquet and 1 for a workbook, if the file must be that.
    pub(super) binary_format: Option<usize>,
    pub(crate) encoding: Option<&'static Encoding>,
    /// The headings of a file that has none.
    pub(crate) columns: Option<Vec<String>>,
    pub(crate) id_column: Option<String>,
    pub(crate) release_column: Option<String>,
    pub(crate) size_column: Option<String>,
    pub(crate) weight_column: Option<String>,
    pub(crate) estimate_column: Option<String>,
    pub(crate) start_column: Option<String>,
    pub(crate) end_column: Option<String>,
    pub(crate) kind_column: Option<String>,
    pub(crate) deadline_column: Option<String>,
    pub(crate) due_column: Option<String>,
    pub(crate) processors_column: Option<String>,
    pub(crate) slots_column: Option<String>,
    pub(crate) needs_column: Option<String>,
    /// The column by which the log is split. It has no flag here, as it changes what is returned.
    pub(super) pool_column: Option<String>,
    pub(crate) conditions: Vec<Condition>,
    /// The place of the jobs in JSON.
    pub(crate) list: Option<String>,
    pub(crate) sheet: Option<String>,
    pub(crate) conventions: Conventions,
    pub(crate) time_unit: Option<Unit>,
    pub(crate) release_unit: Option<Unit>,
    pub(crate) size_unit: Option<Unit>,
    pub(crate) weight_map: Option<LabelMap>,
    pub(crate) deadline_map: Option<LabelMap>,
    /// For `--deadline-map auto`: the deadlines that replace those of the assumed tiers.
    pub(crate) assumed_deadlines: Option<LabelMap>,
    pub(crate) stretch: bool,
    pub(crate) stretch_floor: Option<f64>,
    pub(crate) load: Option<f64>,
    pub(crate) size_error: Option<f64>,
    pub(crate) seed: u64,
    pub(crate) serial_only: bool,
    pub(crate) times_processors: bool,
    pub(crate) skip_invalid: bool,
    /// The flop/s of a machine of speed 1.
    pub(crate) flops: Option<f64>,
    pub(crate) progress: Option<Progress>,
    /// Whether every row takes the general path, with which the fast ones must agree.
    pub(super) avoids_fast_paths: bool,
    /// The flags that have been set and not switched off, with their values.
    given: Vec<(&'static str, Option<String>)>,
}

impl ReadOptions {
    /// The name of every option, such as `size-column`.
    pub fn flags() -> impl Iterator<Item = &'static str> {
        FLAGS.iter().map(|flag| flag.name).chain(["machines"])
    }

    /// Whether this option is a switch, which the command takes without a value.
    pub fn is_switch(flag: &str) -> bool {
        FLAGS.iter().any(|own| own.name == flag && own.value_name.is_none())
    }

    /// Whether each use of this option adds to those before it.
    pub fn is_repeatable(flag: &str) -> bool {
        flag == "machines" || FLAGS.iter().any(|own| own.name == flag && own.is_repeatable)
    }

    /// Sets an option by its flag's name, which may have its dashes, or `_` for `-`.
    ///
    /// A switch takes `true` or `false`. Each `machines` adds a pool: a spec, a file, or `auto` for
    /// one that is [chosen from the log](crate::formats::PoolBasis). Each `where` adds a condition.
    ///
    /// # Errors
    /// If there is no such option, or the value does not suit it.
    pub fn set(&mut self, flag: &str, value: &str) -> Result<&mut Self, ReadError> {
        let name = flag.trim_start_matches('-').replace('_', "-");
        if name == "machines" {
            self.machines.push(value.to_owned());
            return Ok(self);
        }
        let Some(flag) = FLAGS.iter().find(|flag| flag.name == name) else {
            let all = Self::flags().collect::<Vec<_>>().join(", ");
            return Err(misuse(format!("there is no option {}; there are {all}", quoted(flag))));
        };
        let is_on = flag.apply(self, value).map_err(|problem| {
            misuse(format!("invalid value {} for --{name}: {problem}", quoted(value)))
        })?;
        self.given.retain(|(given, _)| *given != flag.name || flag.is_repeatable);
        self.given.extend(is_on.then(|| (flag.name, flag.value_name.map(|_| value.to_owned()))));
        Ok(self)
    }

    /// The same options with one more [set](Self::set).
    ///
    /// # Errors
    /// If there is no such option, or the value does not suit it.
    pub fn with(mut self, flag: &str, value: &str) -> Result<Self, ReadError> {
        self.set(flag, value)?;
        Ok(self)
    }

    /// Each option that was set, by its flag, with its value if it takes one.
    pub(crate) fn given(&self) -> &[(&'static str, Option<String>)] {
        &self.given
    }

    /// The options as words of a command line.
    pub(super) fn words(&self) -> Vec<String> {
        let pool = self.machines.first().map(|spec| ("machines", Some(spec.clone())));
        let words = |(flag, value): &(&str, Option<String>)| flag_words(flag, value.as_deref());
        pool.iter().chain(&self.given).map(words).collect()
    }

    /// The columns that the user has named.
    pub(super) fn named_columns(&self) -> impl Iterator<Item = &str> {
        let columns = self.given.iter().filter(|(flag, _)| flag.ends_with("-column"));
        columns.filter_map(|(_, name)| name.as_deref()).filter(|&name| name != "none")
    }

    /// The map that turns labels into weights or deadlines, and its flag.
    pub(super) fn label_map(&self) -> Option<(&LabelMap, &'static str)> {
        let weights = self.weight_map.as_ref().map(|map| (map, "--weight-map"));
        weights.or(self.deadline_map.as_ref().map(|map| (map, "--deadline-map")))
    }

    /// Refuses options that do not go together.
    pub(super) fn check(&self) -> Result<(), ReadError> {
        let is_given = |name: &&str| self.given.iter().any(|(given, _)| given == name);
        for flag in FLAGS.iter().filter(|flag| is_given(&flag.name)) {
            if let Some(other) = flag.conflicts.iter().copied().find(is_given) {
                return Err(misuse(format!("--{} cannot be used with --{other}", flag.name)));
            }
            if let Some(other) = flag.requires.filter(|other| !is_given(other)) {
                return Err(misuse(format!("--{} needs --{other}", flag.name)));
            }
        }
        Ok(())
    }
}

/// A flag and its value, as they can be pasted into a shell.
pub fn flag_words(flag: &str, value: Option<&str>) -> String {
    match value {
        None => format!("--{flag}"),
        Some(value) if value.starts_with('-') => format!("--{flag}={}", shell_word(value)),
        Some(value) => format!("--{flag} {}", shell_word(value)),
    }
}

pub fn shell_word(text: &str) -> String {
    let is_plain = |letter: char| letter.is_alphanumeric() || "_-./,:=%+@".contains(letter);
    match !text.is_empty() && text.chars().all(is_plain) {
        true => text.to_owned(),
        false => format!("'{}'", text.replace('\'', "'\\''")),
    }
}

fn misuse(message: String) -> ReadError {
    ReadError::new(ReadErrorKind::Option, message)
}
