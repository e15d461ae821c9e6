//! Algorithm 1, R_A: reject the D longest jobs of a window.
//!
//! Algorithm 4 applies the same rule again on each machine, at a higher rate.

use super::held::{Held, Line};

/// How many jobs a window of class k and the windows nested in it have.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Counts {
    /// Of class k: the paper's |J(k, ℓ)|.
    pub(super) own: u64,
    /// Of class k + 1.
    next: u64,
    /// Of class k + 2 or more.
    higher: u64,
}

impl Counts {
    /// Adds the counts of a nested window of class k + 1.
    pub(super) fn add_nested(&mut self, nested: Self) {
        self.next += nested.own;
        self.higher += nested.next + nested.higher;
    }

    /// Line 4: D = ⌊rate × (ε² × own + ε × next)⌋ + rate × higher, where q = 1/ε.
    pub(super) fn to_reject(self, rate: u64, q: u64) -> usize {
        (rate * (self.own + q * self.next) / (q * q) + rate * self.higher) as usize
    }
}

/// Line 5: rejects the `count` longest of the jobs from position `from` on, and among equals the
/// later ones. The others keep their order.
pub(super) fn reject_longest(
    jobs: &mut Line,
    from: usize,
    count: usize,
    mut reject: impl FnMut(Held),
) {
    if count == 0 {
        return;
    }
    let survivors = (jobs.len() - from).saturating_sub(count);
    if survivors == 0 {
        return jobs.drain(from..).for_each(reject);
    }
    let (limit, mut kept_at_limit) = longest_survivor(jobs.range(from..), survivors);
    let mut kept = from;
    for position in from..jobs.len() {
        let job = jobs[position];
        if job.size < limit || (job.size == limit && kept_at_limit > 0) {
            kept_at_limit -= usize::from(job.size == limit);
            jobs[kept] = job;
            kept += 1;
        } else {
            reject(job);
        }
    }
    jobs.truncate(kept);
}

/// The largest size among the `survivors` shortest jobs, and how many of those have it.
fn longest_survivor<'a>(jobs: impl Iterator<Item = &'a Held>, survivors: usize) -> (f64, usize) {
    // Sizes are never negative, so their bits order as they do.
    let mut sizes: Vec<u64> = jobs.map(|job| job.size.to_bits()).collect();
    let (shorter, &mut limit, _) = sizes.select_nth_unstable(survivors - 1);
    (f64::from_bits(limit), 1 + shorter.iter().filter(|&&size| size == limit).count())
}
