//! What a result opens with, in a terminal and on the page.

use std::fmt::{self, Write};

use super::caveats::{self, Worded};
use crate::formats::Log;
use crate::study::caveats::Caveat;
use crate::wording::wrapped;

/// The answer, and the reasons to doubt it.
pub struct Lead {
    /// The caveats that must be known before the answer.
    pub before: Vec<Worded>,
    /// Never empty. The first can serve as a headline.
    pub sentences: Vec<String>,
    pub after: Vec<Worded>,
}

impl Lead {
    pub fn new(log: &Log, sentences: Vec<String>, all: &[Caveat]) -> Self {
        let worded = |is_first: bool| {
            let chosen = all.iter().filter(|caveat| caveat.comes_first() == is_first);
            chosen.map(|caveat| caveats::worded(log, caveat)).collect()
        };
        Self { before: worded(true), sentences, after: worded(false) }
    }

    /// Writes it all, and an empty line.
    pub fn write(&self, out: &mut dyn Write) -> fmt::Result {
        caveats::write(out, &self.before)?;
        self.sentences.iter().try_for_each(|text| writeln!(out, "{}", wrapped(text)))?;
        writeln!(out)?;
        caveats::write(out, &self.after)
    }
}
