//! Several machines as one that may interrupt jobs, which can do all that they can and more.
//!
//! On it, earliest due time first does the most work that can be done on time, if each job is
//! dropped at its due time. Whatever is left undone, the real machines must reject.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use super::effort::{Effort, Exhausted};
use super::problem::{Index, Problem, due};

/// Twice what the few roundings behind one time or one length can add up to.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// A job in the heap takes about this many steps.
const HEAP_STEPS: usize = 6;

pub(super) struct Pooled<'a> {
    pub(super) problem: &'a Problem<'a>,
    /// The sum of the machines' speeds.
    pub(super) capacity: f64,
    pub(super) target: f64,
}

/// Work that cannot be done on time.
#[derive(Default)]
pub(super) struct Shortfall {
    /// At least this much.
    pub(super) work: f64,
    /// The jobs of the busy periods in which it falls, in order of release.
    pub(super) among: Vec<Index>,
}

/// What is left of a job. The earliest due is the greatest.
struct Piece {
    due: f64,
    length: f64,
}

impl Ord for Piece {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        other.due.total_cmp(&self.due)
    }
}

impl PartialOrd for Piece {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Piece {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Piece {}

impl Pooled<'_> {
    /// The shortfall among `members`, which are in order of release. In each busy period, counting
    /// stops once it is more than `enough`.
    pub(super) fn shortfall(
        &self,
        mut members: &[Index],
        enough: f64,
        effort: &mut Effort,
    ) -> Result<Shortfall, Exhausted> {
        let mut shortfall = Shortfall::default();
        let mut heap = BinaryHeap::new();
        while !members.is_empty() {
            let (length, fifo_is_late) = self.busy_period(members);
            let period;
            (period, members) = members.split_at(length);
            effort.spend(length)?;
            if fifo_is_late {
                let undone = self.undone(period, enough / self.capacity, &mut heap, effort)?;
                if undone > 0.0 {
                    shortfall.work += undone * self.capacity;
                    shortfall.among.extend(period);
                }
            }
        }
        Ok(shortfall)
    }

    /// How many of `members` come before the machine first idles, and whether one of those is late
    /// in order of release. Most periods need no better order than that.
    #[inline]
    fn busy_period(&self, members: &[Index]) -> (usize, bool) {
        let pace = self.capacity.recip();
        let (mut end, mut late) = (self.problem.job(members[0]).release(), false);
        for (position, &index) in members.iter().enumerate() {
            let job = self.problem.job(index);
            if job.release() > end {
                return (position, late);
            }
            end += job.size() * pace;
            late |= job.weighted_flow(end) > self.target;
        }
        (members.len(), late)
    }

    /// A job, made shorter and due later by as much as rounding could gain for any schedule.
    #[inline]
    fn piece(&self, index: Index) -> Piece {
        let job = self.problem.job(index);
        let due = due(job, self.target);
        let blur = ROUNDING * (job.release().abs() + due.abs());
        Piece { due: due + blur, length: job.size() / self.capacity * (1.0 - ROUNDING) - blur }
    }

    /// The running time that earliest due time first leaves undone. Every step rounds down.
    fn undone(
        &self,
        period: &[Index],
        enough: f64,
        heap: &mut BinaryHeap<Piece>,
        effort: &mut Effort,
    ) -> Result<f64, Exhausted> {
        heap.clear();
        let release = |index: &Index| self.problem.job(*index).release();
        let mut undone = 0.0;
        for (position, index) in period.iter().enumerate() {
            effort.spend(HEAP_STEPS)?;
            let piece = self.piece(*index);
            if piece.length > 0.0 {
                heap.push(piece);
            }
            let mut now = release(index);
            let next_release = period.get(position + 1).map_or(f64::INFINITY, release);
            while now < next_release
                && let Some(mut first) = heap.peek_mut()
            {
                let end = (now + first.length).next_down().max(now);
                now = end.min(first.due).max(now);
                if now > next_release {
                    first.length = (end - next_release).next_down();
                } else {
                    undone += end - now;
                    PeekMut::pop(first);
                }
            }
            if undone > enough {
                break;
            }
        }
        Ok(undone)
    }
}
