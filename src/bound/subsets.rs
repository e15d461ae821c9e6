//! Can an [`Excerpt`] meet its target? An answer from tables over every set of its jobs.
//!
//! Branching can take for ever on twenty jobs that nearly fill the machines. This takes O(m n 2ⁿ)
//! steps for any n jobs and m machines. One table says which sets a machine can run. Which sets two
//! groups of machines can run between them is then a covering product (Björklund, Husfeldt, Kaski
//! and Koivisto, STOC 2007).

use super::effort::{Effort, Exhausted};
use super::excerpt::{Excerpt, Set, members};
use super::problem::{Index, Problem};
use super::sequence::{Task, Ticks};

/// The tables take 100 to 250 MB at this size, by the number of machines.
pub(super) const MAX_JOBS: usize = 22;

/// For each set of jobs, whether some machines can run it. A subset of a true set is true.
type Table = Vec<bool>;

/// About how many steps [`solve`] takes.
pub(super) fn steps(jobs: usize, machines: usize) -> u64 {
    (machines.min(jobs) as u64) << (jobs + 1)
}

/// Each machine's jobs in order, with the rest rejected, or `None` if the target is refuted.
pub(super) fn solve(
    problem: &Problem<'_>,
    excerpt: &Excerpt,
    effort: &mut Effort,
) -> Result<Option<Vec<Vec<Index>>>, Exhausted> {
    let all = (1 << excerpt.indices.len()) - 1;
    // For each machine: what it can run, and what it and those before it can.
    let mut tables: Vec<(Table, Table)> = Vec::new();
    for (machine, &kind) in excerpt.kinds.iter().enumerate() {
        if tables.last().is_some_and(|(_, before)| before[all]) {
            break;
        }
        let own = if kind < machine {
            tables[kind].0.clone()
        } else {
            runnable_by_one(&excerpt.tasks[machine], effort)?
        };
        let together = match tables.last() {
            Some((_, before)) => unions(before, &own, effort)?,
            None => own.clone(),
        };
        tables.push((own, together));
    }
    let runnable = &tables[tables.len() - 1].1;
    let is_largest = |set: usize| members((all ^ set) as Set).all(|job| !runnable[set | 1 << job]);
    let affords_rest =
        |set: usize| problem.affords(Default::default(), excerpt.cost(problem, (all ^ set) as Set));
    let least = if problem.budget.is_none() { all } else { 0 };
    let kept = (least..=all).rfind(|&set| runnable[set] && is_largest(set) && affords_rest(set));
    kept.map(|kept| share_out(excerpt, &tables, kept, effort)).transpose()
}

/// The sets that one machine can run, from the earliest time at which it can be done with each.
fn runnable_by_one(tasks: &[Task], effort: &mut Effort) -> Result<Table, Exhausted> {
    const NEVER: Ticks = Ticks::MAX;
    let all = (1 << tasks.len()) - 1;
    let mut ends = vec![NEVER; all + 1];
    ends[0] = Ticks::MIN;
    for set in 0..all {
        if ends[set] < NEVER {
            effort.spend(tasks.len())?;
            for next in members((all ^ set) as Set) {
                let end = tasks[next].end_after(ends[set]);
                if end <= tasks[next].due && end < ends[set | 1 << next] {
                    ends[set | 1 << next] = end;
                }
            }
        }
    }
    Ok(ends.iter().map(|&end| end < NEVER).collect())
}

/// The sets that are the union of one from each table.
///
/// The pairs that lie within a set are a product of two counts, and inclusion and exclusion leaves
/// the pairs that make it up exactly. There are at most 3ⁿ of those, so no count wraps to zero.
fn unions(first: &Table, second: &Table, effort: &mut Effort) -> Result<Table, Exhausted> {
    let [mut pairs, mut others] =
        [first, second].map(|table| table.iter().map(|&can| u64::from(can)).collect::<Vec<_>>());
    fold_subsets(&mut pairs, u64::wrapping_add, effort)?;
    fold_subsets(&mut others, u64::wrapping_add, effort)?;
    pairs.iter_mut().zip(others).for_each(|(count, other)| *count *= other);
    fold_subsets(&mut pairs, u64::wrapping_sub, effort)?;
    Ok(pairs.iter().map(|&count| count > 0).collect())
}

/// For each job in turn, combines the count of each set that has it with that of the set without.
/// Halving keeps most of the work in the cache.
fn fold_subsets(
    counts: &mut [u64],
    combine: impl Fn(u64, u64) -> u64 + Copy,
    effort: &mut Effort,
) -> Result<(), Exhausted> {
    const CACHED: usize = 1 << 11;
    let mut half = 1;
    if counts.len() > CACHED {
        half = counts.len() / 2;
        effort.spend(half)?;
        counts.chunks_mut(half).try_for_each(|part| fold_subsets(part, combine, effort))?;
    }
    while half < counts.len() {
        for block in counts.chunks_exact_mut(2 * half) {
            let (without, with) = block.split_at_mut(half);
            with.iter_mut()
                .zip(without)
                .for_each(|(with, without)| *with = combine(*with, *without));
        }
        half *= 2;
    }
    Ok(())
}

/// Reads a sequence for each machine back from the tables, the last machine first.
fn share_out(
    excerpt: &Excerpt,
    tables: &[(Table, Table)],
    mut left: usize,
    effort: &mut Effort,
) -> Result<Vec<Vec<Index>>, Exhausted> {
    let mut sequences = vec![Vec::new(); tables.len()];
    for machine in (0..tables.len()).rev() {
        let mut own = left;
        while machine > 0 && !(tables[machine].0[own] && tables[machine - 1].1[left ^ own]) {
            own = (own - 1) & left;
        }
        sequences[machine] = excerpt.sequence(machine, own as Set, effort)?;
        left ^= own;
    }
    Ok(sequences)
}
