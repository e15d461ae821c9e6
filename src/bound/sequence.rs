//! Can one machine run these jobs, each whole and inside its window? Carlier's branch and bound
//! (European Journal of Operational Research 11, 1982), as a yes or no question.

use super::effort::{Effort, Exhausted};

/// Time in whole ticks, so that the search itself never rounds.
pub(super) type Ticks = i128;

/// A job on a machine of one speed.
#[derive(Debug, Clone, Copy)]
pub(super) struct Task {
    pub(super) release: Ticks,
    pub(super) length: Ticks,
    pub(super) due: Ticks,
    /// The caller's name for it.
    pub(super) label: usize,
}

impl Task {
    #[inline]
    pub(super) fn end_after(&self, free_at: Ticks) -> Ticks {
        free_at.max(self.release) + self.length
    }
}

/// Says whether some order has every task on time, and if so leaves `tasks` in it. Their windows
/// may have been narrowed.
pub(super) fn order(tasks: &mut [Task], effort: &mut Effort) -> Result<bool, Exhausted> {
    effort.spend(tasks.len() * (2 + tasks.len() / 4))?;
    let Some((busy_from, late)) = earliest_due_first(tasks) else {
        return Ok(true);
    };
    // The tasks after the blocker were all released after it started, and are all due by `due`.
    // With it among them they cannot be on time, so it goes after them all or before them all.
    let due = tasks[late].due;
    let Some(blocker) = (busy_from..late).rfind(|&position| tasks[position].due > due) else {
        return Ok(false);
    };
    let blocked = &tasks[blocker + 1..=late];
    let length: Ticks = blocked.iter().map(|task| task.length).sum();
    let end = blocked.iter().map(|task| task.release).fold(Ticks::MAX, Ticks::min) + length;
    if end > due || !fits_with_interruptions(tasks) {
        return Ok(false);
    }
    let task = tasks[blocker];
    for narrowed in [Task { release: end, ..task }, Task { due: due - length, ..task }] {
        if narrowed.release + narrowed.length <= narrowed.due {
            let mut branch = tasks.to_vec();
            branch[blocker] = narrowed;
            if order(&mut branch, effort)? {
                tasks.copy_from_slice(&branch);
                return Ok(true);
            }
        }
    }
    Ok(false)
}

/// Orders the tasks by always starting the released one that is due first. Stops at the first late
/// task, and gives the position at which its busy period began, and its own.
fn earliest_due_first(tasks: &mut [Task]) -> Option<(usize, usize)> {
    let (mut now, mut busy_from) = (Ticks::MIN, 0);
    for position in 0..tasks.len() {
        let start_and_due = |&next: &usize| (tasks[next].release.max(now), tasks[next].due);
        let next = (position..tasks.len()).min_by_key(start_and_due)?;
        tasks.swap(position, next);
        let task = &tasks[position];
        if task.release > now {
            (now, busy_from) = (task.release, position);
        }
        now += task.length;
        if now > task.due {
            return Some((busy_from, position));
        }
    }
    None
}

/// Whether no interval holds the whole windows of more work than it has room for.
fn fits_with_interruptions(tasks: &[Task]) -> bool {
    let mut by_due = tasks.to_vec();
    by_due.sort_unstable_by_key(|task| task.due);
    tasks.iter().all(|from| {
        let mut end = from.release;
        by_due.iter().filter(|task| task.release >= from.release).all(|task| {
            end += task.length;
            end <= task.due
        })
    })
}
