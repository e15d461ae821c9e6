//! Words that say what a machine has, and what a job needs.

use std::collections::HashMap;
use std::fmt;
use std::str::FromStr;
use std::sync::{LazyLock, PoisonError, RwLock};

use super::ModelError;

/// A set of words, such as `gpu big`. A job runs only on machines whose labels
/// [cover](Self::covers) its needs. As text, the words are split by white space.
///
/// Each distinct set is interned for the life of the process, so that a job stays small and `Copy`.
/// Make labels from configuration and logs, and never from text that a stranger chooses.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Default)]
pub struct Labels(u32);

/// A set's words, in order and each once.
type Words = &'static [Box<str>];

struct Interner {
    sets: Vec<Words>,
    numbers: HashMap<Words, Labels>,
}

static INTERNER: LazyLock<RwLock<Interner>> =
    LazyLock::new(|| RwLock::new(Interner { sets: vec![&[]], numbers: HashMap::new() }));

impl Labels {
    /// No words: a job that can run anywhere, or a machine with nothing special.
    pub const NONE: Self = Self(0);
    /// The most distinct sets in one process.
    pub const MAX_SETS: usize = 1 << 20;
    /// The most bytes in the words of one set.
    pub const MAX_BYTES: usize = 1 << 16;

    /// The set of these words, each taken whole. Empty ones are left out.
    ///
    /// # Errors
    /// Past [`MAX_BYTES`](Self::MAX_BYTES) or [`MAX_SETS`](Self::MAX_SETS).
    pub fn of<T: AsRef<str>>(words: impl IntoIterator<Item = T>) -> Result<Self, ModelError> {
        Self::intern(words.into_iter().map(|word| word.as_ref().into()).collect())
    }

    fn intern(mut words: Vec<Box<str>>) -> Result<Self, ModelError> {
        words.retain(|word| !word.is_empty());
        if words.is_empty() {
            return Ok(Self::NONE);
        }
        if words.iter().map(|word| word.len()).sum::<usize>() > Self::MAX_BYTES {
            return Err(ModelError::TooMany { what: "bytes of labels", limit: Self::MAX_BYTES });
        }
        words.sort_unstable();
        words.dedup();
        let mut interner = INTERNER.write().unwrap_or_else(PoisonError::into_inner);
        if let Some(&known) = interner.numbers.get(&words[..]) {
            return Ok(known);
        }
        if interner.sets.len() == Self::MAX_SETS {
            return Err(ModelError::TooMany { what: "sets of labels", limit: Self::MAX_SETS });
        }
        let (words, labels): (Words, _) = (words.leak(), Self(interner.sets.len() as u32));
        interner.sets.push(words);
        interner.numbers.insert(words, labels);
        Ok(labels)
    }

    /// Whether there are no words.
    #[inline]
    pub fn is_empty(self) -> bool {
        self == Self::NONE
    }

    /// How many words there are.
    #[inline]
    pub(crate) fn len(self) -> usize {
        if self.is_empty() { 0 } else { self.sorted().len() }
    }

    /// A number below [`MAX_SETS`](Self::MAX_SETS) that no other set has in this process.
    #[inline]
    pub(crate) fn number(self) -> u32 {
        self.0
    }

    /// Whether every word of `needs` is among these.
    #[inline]
    pub fn covers(self, needs: Self) -> bool {
        needs.is_empty() || self == needs || {
            let own = self.sorted();
            needs.sorted().iter().all(|word| own.binary_search(word).is_ok())
        }
    }

    /// The words, in alphabetical order.
    pub fn words(self) -> impl ExactSizeIterator<Item = &'static str> {
        self.sorted().iter().map(|word| &**word)
    }

    fn sorted(self) -> Words {
        INTERNER.read().unwrap_or_else(PoisonError::into_inner).sets[self.0 as usize]
    }
}

impl FromStr for Labels {
    type Err = ModelError;

    fn from_str(text: &str) -> Result<Self, ModelError> {
        Self::of(text.split_whitespace())
    }
}

impl fmt::Display for Labels {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.words().collect::<Vec<_>>().join(" "))
    }
}

impl fmt::Debug for Labels {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.words()).finish()
    }
}
