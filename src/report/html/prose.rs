//! Sentences in which the names of policies stand out as names.

use crate::policy::PolicyKind;
use askama::Template;

/// A sentence of a finding. A user's label that spells a policy's name is set like one.
#[derive(Template)]
#[template(
    ext = "html",
    source = "{% for (piece, is_name) in self.pieces() %}\
              {% if is_name %}<code>{{ piece }}</code>{% else %}{{ piece }}{% endif %}\
              {% endfor %}"
)]
pub struct Prose(pub String);

impl Prose {
    /// Each word and each gap, and whether it names a policy.
    fn pieces(&self) -> Vec<(&str, bool)> {
        let is_name = |word| PolicyKind::ALL.iter().any(|kind| kind.name() == word);
        let pieces = self.0.split_inclusive(|character: char| !character.is_alphabetic());
        let split = pieces.flat_map(|piece| {
            let word = piece.trim_end_matches(|character: char| !character.is_alphabetic());
            [(word, is_name(word)), (&piece[word.len()..], false)]
        });
        split.collect()
    }
}
