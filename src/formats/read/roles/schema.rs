//! What is known of a format's columns before any file is seen.

use crate::formats::read::letters;
use crate::formats::read::values::Unit;

pub const NEVER_STARTED: &str = "that never started";
pub const BEGAN_BEFORE: &str = "that began before the log";
pub const NOT_ENDED: &str = "that have not ended";

/// Headings for a role, best first. Where a row has nothing under one, the next serves.
pub type Names = &'static [&'static str];

/// Which of a format's columns mean what. Headings match without their case or punctuation.
#[derive(Debug, Clone, Copy)]
pub struct Schema {
    /// Empty for a table of no known source.
    pub name: &'static str,
    /// A table is from this source if it has all the headings of one of these.
    pub signatures: &'static [Names],
    /// Whether a role that has no names here is looked for under its usual ones.
    pub guesses: bool,
    pub id: Names,
    /// What an id is unique within.
    pub id_scope: Names,
    /// Without one, the release is the start less any wait.
    pub release: Names,
    pub size: Names,
    pub start: Names,
    pub end: Names,
    /// The time from the release to the start.
    pub wait: Names,
    /// The time from the release to the end.
    pub flow: Names,
    /// The time between the start and the end in which the job did not run.
    pub pause: Names,
    pub kind: Names,
    /// Unless empty, what follows this in a kind's cell is left out.
    pub kind_until: &'static str,
    pub processors: Names,
    pub state: Names,
    /// What only our own files give unasked, as no one else's headings are known to mean the same.
    pub deadline: Names,
    pub slots: Names,
    pub needs: Names,
    /// The unit of bare numbers, unless a flag or a heading gives one.
    pub unit: Option<Unit>,
    /// Whether its headings are so common that its times must also be dates, or count that unit
    /// since 1970.
    pub needs_epoch: bool,
    /// Columns whose unit is fixed, though their headings do not give it.
    pub units: &'static [(&'static str, Unit)],
    pub unfinished: Unfinished,
    /// The first that fits a row applies.
    pub rules: &'static [Rule],
    /// Whether its cells are never quoted, so that a quote in one is text.
    pub is_unquoted: bool,
    /// What every user of this source should know.
    pub remark: &'static str,
}

/// What becomes of jobs that never started or have not ended.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Unfinished {
    Skip,
    /// A running job's size is its time so far.
    KeepRunning,
    /// Every row with a size is a job.
    Keep,
}

/// Conditions on some cells of a row, and what follows if all hold.
#[derive(Debug, Clone, Copy)]
pub struct Rule(pub &'static [(&'static str, Is)], pub Then);

#[derive(Debug, Clone, Copy)]
pub enum Is {
    OneOf(Names),
    /// It has a value, and that is none of these.
    NoneOf(Names),
    Blank,
}

#[derive(Debug, Clone, Copy)]
pub enum Then {
    /// For this reason.
    Skip(&'static str),
    /// The time in the release column is not when this run could first have started.
    ReleaseAtStart,
    /// The cell that was tested is a JSON list, and the job ends at the latest of the dates that
    /// this pointer finds in its items.
    EndAtLatest(&'static str),
}

impl Schema {
    /// A table of which nothing is known.
    pub const UNKNOWN: Self = Self { guesses: true, ..Self::OWN_NAMES };
    /// The base of a schema that names all its columns.
    pub const OWN_NAMES: Self = Self {
        name: "",
        signatures: &[],
        guesses: false,
        id: &[],
        id_scope: &[],
        release: &[],
        size: &[],
        start: &[],
        end: &[],
        wait: &[],
        flow: &[],
        pause: &[],
        kind: &[],
        kind_until: "",
        processors: &[],
        state: &[],
        deadline: &[],
        slots: &[],
        needs: &[],
        unit: None,
        needs_epoch: false,
        units: &[],
        unfinished: Unfinished::Skip,
        rules: &[],
        is_unquoted: false,
        remark: "",
    };

    /// The keys of inner objects that say whether and when a job ran.
    pub fn inner_keys(&self) -> impl Iterator<Item = &'static str> {
        let tested = self.rules.iter().flat_map(|rule| rule.0).map(|(heading, _)| heading);
        self.start.iter().chain(self.end).chain(tested).copied().filter(|key| key.contains('.'))
    }

    /// Whether headings with these [`letters`] are from this source.
    pub fn fits(&self, headings: &[String]) -> bool {
        let has_all = |names: &Names| names.iter().all(|name| headings.contains(&letters(name)));
        self.signatures.iter().any(has_all)
    }
}
