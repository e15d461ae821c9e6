//! Sizes learned from completed jobs.

use std::collections::HashMap;

use crate::live::history::valid_size;

/// The size of every job until one has completed.
const FIRST_GUESS: f64 = 1.0;
/// A mean forgets: the newest job has at least one share in this many.
const MEMORY: i64 = 16;

pub struct Estimate {
    pub size: f64,
    /// Whether it comes from jobs of the same kind.
    pub is_learned: bool,
}

impl Estimate {
    pub fn given(size: f64) -> Self {
        Self { size, is_learned: false }
    }
}

/// What one more job taught.
pub struct Lesson {
    /// The kind's size now, and how many jobs it comes from.
    pub size: f64,
    pub samples: i64,
    /// Whether to look again at the waiting jobs of this kind, and at those of every kind.
    pub review_kind: bool,
    pub review_all: bool,
}

#[derive(Default)]
struct Mean {
    size: f64,
    samples: i64,
    /// How many of the samples this dispatcher saw.
    lessons: u64,
}

impl Mean {
    fn add(&mut self, size: f64) {
        self.samples += 1;
        self.size = valid_size(self.size + (size - self.size) / self.samples.min(MEMORY) as f64);
    }

    /// Adds a sample, and says whether it is time for a review. That is whenever the count
    /// doubles, so that a waiting job is looked at a logarithmic number of times.
    fn learn(&mut self, size: f64) -> bool {
        self.add(size);
        self.lessons += 1;
        self.lessons.is_power_of_two()
    }
}

pub struct Sizes {
    kinds: HashMap<String, Mean>,
    /// Stands in for a kind that has not been seen.
    overall: Mean,
}

impl Sizes {
    /// Starts from each kind's size and count of samples.
    pub fn new(known: Vec<(String, f64, i64)>) -> Self {
        let mut overall = Mean { size: FIRST_GUESS, ..Mean::default() };
        let kinds = known.into_iter().map(|(kind, size, samples)| {
            overall.add(size);
            (kind, Mean { size, samples, lessons: 0 })
        });
        Self { kinds: kinds.collect(), overall }
    }

    pub fn estimate(&self, kind: &str) -> Estimate {
        let known = self.kinds.get(kind);
        Estimate { size: known.unwrap_or(&self.overall).size, is_learned: known.is_some() }
    }

    pub fn learn(&mut self, kind: &str, size: f64) -> Lesson {
        let mean = self.kinds.entry(kind.to_owned()).or_default();
        let review_kind = mean.learn(size);
        let review_all = self.overall.learn(size);
        Lesson { size: mean.size, samples: mean.samples, review_kind, review_all }
    }
}
