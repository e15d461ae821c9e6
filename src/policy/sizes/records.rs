//! What has been seen of each group of jobs, in a table of bounded size.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hash, Hasher};

use super::Forecast;
use super::tuning::{MEMORY, RECENT, UNSEEN};

/// The table holds at most twice this many records, about 7 MB.
const GENERATION: usize = 28_000;

/// The sizes of some jobs, the recent ones counting most.
#[derive(Debug, Clone, Copy, Default)]
pub struct Record {
    pub count: f64,
    pub mean: f64,
    /// The mean of the fourth powers. Its root is near the mean for like sizes, and near the
    /// largest for unlike ones, even if those are rare.
    fourth: f64,
    pub longest: f64,
    /// The mean of the logarithms of the last few, as the bits of a float.
    logarithm: f64,
    /// The most work that a job has had which was still running when last seen, faded.
    pub unfinished: f64,
    /// The forecast for its jobs, once one more of them would hardly move that.
    pub settled: Option<Forecast>,
}

impl Record {
    #[inline]
    pub fn add(&mut self, size: f64) {
        self.count += 1.0;
        let (share, square) = (1.0 / self.count.min(MEMORY), size * size);
        self.mean += share * (size - self.mean);
        self.fourth += share * (square * square - self.fourth);
        self.logarithm +=
            (size.to_bits().cast_signed() as f64 - self.logarithm) / self.count.min(RECENT);
        self.longest = size.max(self.longest * (1.0 - 1.0 / (MEMORY * MEMORY)));
        self.unfinished *= 1.0 - share;
    }

    pub fn add_unfinished(&mut self, work: f64) {
        self.unfinished = self.unfinished.max(work);
        self.longest = self.longest.max(work);
    }

    /// The geometric mean, which is the median if sizes are log-normal.
    #[inline]
    pub fn median(&self) -> f64 {
        f64::from_bits((self.logarithm as i64).cast_unsigned())
    }

    #[inline]
    pub fn tail(&self) -> f64 {
        self.fourth.sqrt().sqrt()
    }

    #[inline]
    pub fn most(&self) -> f64 {
        self.longest * (1.0 + UNSEEN / self.count)
    }
}

/// Names a group. Two groups that collide merely share a record.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
pub struct Key(u64);

impl Key {
    /// The group within this one that has a trait.
    #[inline]
    pub fn with(mut self, label: impl Hash) -> Self {
        label.hash(&mut self);
        self
    }
}

impl Hasher for Key {
    #[inline]
    fn write_u64(&mut self, word: u64) {
        const GOLDEN_RATIO: u128 = 0x9e37_79b9_7f4a_7c15;
        let product = u128::from(self.0.rotate_left(23) ^ !word) * GOLDEN_RATIO;
        self.0 = (product >> 64) as u64 ^ product as u64;
    }

    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        for word in bytes.chunks(8) {
            self.write_u64(word.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)));
        }
    }

    #[inline]
    fn finish(&self) -> u64 {
        self.0
    }
}

type Table = HashMap<Key, Record, BuildHasherDefault<Key>>;

/// When the young table is full it becomes the old one, so what is forgotten is a record that has
/// had no news for a whole generation.
#[derive(Debug, Default)]
pub struct Records {
    young: Table,
    old: Table,
}

impl Records {
    #[inline]
    pub fn get(&self, key: Key) -> Option<&Record> {
        self.young.get(&key).or_else(|| self.old.get(&key))
    }

    #[inline]
    pub fn update(&mut self, key: Key) -> &mut Record {
        if self.young.len() >= GENERATION {
            std::mem::swap(&mut self.young, &mut self.old);
            self.young.clear();
        }
        self.young.entry(key).or_insert_with(|| self.old.get(&key).copied().unwrap_or_default())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn endless_new_groups_push_out_only_the_idle_ones() {
        let [busy, idle] = ["busy", "idle"].map(|name| Key::default().with(name));
        let mut records = Records::default();
        records.update(idle).add(1.0);
        for number in 0..5 * GENERATION {
            records.update(Key::default().with(number)).add(1.0);
            records.update(busy).add(1.0);
        }
        assert!(records.young.len() + records.old.len() <= 2 * GENERATION);
        assert_eq!(records.get(busy).unwrap().count, 5.0 * GENERATION as f64);
        assert!(records.get(idle).is_none());
    }
}
