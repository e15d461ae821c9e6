//! Keys that are cheap to compare and to hash.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasherDefault, Hasher};

use crate::model::{Job, JobId, ordered};

/// A float as an integer with the same order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct TotalOrder(pub(super) u64);

impl TotalOrder {
    #[inline]
    pub(super) fn new(value: f64) -> Self {
        Self(ordered::key(value))
    }

    #[inline]
    pub(super) fn value(self) -> f64 {
        ordered::value(self.0)
    }
}

/// The least goes first, and then the lower id.
pub(super) type Rank = (TotalOrder, TotalOrder);

/// Highest weight first, then earliest release. A job without a deadline goes behind all that have
/// one: beside theirs, its weight is in no known unit.
#[inline]
pub(super) fn by_priority(job: &Job) -> Rank {
    // The key of a negative number has its top bit clear.
    let background = u64::from(job.deadline().is_none()) << 63;
    (TotalOrder(TotalOrder::new(-job.weight()).0 | background), TotalOrder::new(job.release()))
}

/// Earliest due first, and then the jobs without a deadline, by release.
#[inline]
pub(super) fn by_due(job: &Job) -> Rank {
    (TotalOrder::new(job.due().unwrap_or(f64::INFINITY)), TotalOrder::new(job.release()))
}

pub(crate) type JobMap<V> = HashMap<JobId, V, BuildHasherDefault<IdHasher>>;
pub(super) type JobSet = HashSet<JobId, BuildHasherDefault<IdHasher>>;

/// Jobs come and go roughly in order of id, so this many in a row share their part of the cache.
const BLOCK: u64 = 8;

/// Hashes with one multiplication. The driver picks the ids, so nobody can aim at collisions.
#[derive(Default)]
pub(crate) struct IdHasher(u64);

impl Hasher for IdHasher {
    #[inline]
    fn write_u64(&mut self, id: u64) {
        const GOLDEN_RATIO: u128 = 0x9e37_79b9_7f4a_7c15;
        /// The table takes a position from the lowest bits, and a tag from the top seven.
        const NEXT_POSITION_AND_TAG: u64 = 1 << 57 | 1;
        let product = u128::from(self.0 ^ (id / BLOCK)) * GOLDEN_RATIO;
        let block = (product >> 64) as u64 ^ product as u64;
        self.0 = block.wrapping_add(id % BLOCK * NEXT_POSITION_AND_TAG);
    }

    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_u64(byte.into()));
    }

    #[inline]
    fn finish(&self) -> u64 {
        self.0
    }
}
