//! Several machines as one that may interrupt jobs, which can do all that they can and more.
//!
//! On it, earliest due time first does the most work that can be done on time, if each job is
//! dropped at its due time. Whatever is left undone, the real machines must reject. A wide job
//! brings it the work of all its slots.

use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use super::effort::{Effort, Exhausted};
use super::problem::{Index, Problem, due};
use crate::model::ordered;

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

/// What is left of a job, packed so that one integer comparison finds the earliest due.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Piece(u128);

impl Piece {
    #[inline]
    fn new(due: f64, length: f64) -> Self {
        Self(u128::from(!ordered::key(due)) << 64 | u128::from(length.to_bits()))
    }

    #[inline]
    fn due_and_length(self) -> (f64, f64) {
        (ordered::value(!(self.0 >> 64) as u64), f64::from_bits(self.0 as u64))
    }
}

impl Pooled<'_> {
    /// The shortfall among `members`, which are in order of release. In each busy period, counting
    /// stops once it is more than `enough`.
    pub(super) fn shortfall(
        &self,
        members: &[Index],
        enough: f64,
        effort: &mut Effort,
    ) -> Result<Shortfall, Exhausted> {
        effort.spend(members.len())?;
        let mut shortfall = Shortfall::default();
        let mut heap = BinaryHeap::new();
        for period in self.doubtful_periods(members) {
            let undone = self.undone(period, enough / self.capacity, &mut heap, effort)?;
            if undone > 0.0 {
                shortfall.work += undone * self.capacity;
                shortfall.among.extend(period);
            }
        }
        Ok(shortfall)
    }

    /// Adds to `weight` the least that would clear a shortfall, until it is more than `enough`.
    ///
    /// Rejected weight is the integral, over each density θ of weight per work, of the work
    /// rejected among jobs of density θ or more. That work is at least those jobs' own shortfall.
    /// Each θ that is tried is `ratio` times the one before, or more.
    pub(super) fn weigh(
        &self,
        shortfall: &Shortfall,
        ratio: f64,
        enough: f64,
        weight: &mut f64,
        effort: &mut Effort,
    ) -> Result<(), Exhausted> {
        let density = |&index: &Index| {
            let cost = self.problem.cost_of(index);
            cost.weight / cost.work
        };
        let mut layer = Shortfall { work: shortfall.work, among: shortfall.among.clone() };
        let mut below = 0.0;
        while layer.work > 0.0 {
            effort.spend(layer.among.len())?;
            let least = layer.among.iter().map(density).fold(f64::INFINITY, f64::min);
            *weight += (least - below) * layer.work;
            if *weight > enough {
                break;
            }
            below = least;
            layer.among.retain(|index| density(index) >= ratio * least);
            layer = self.shortfall(&layer.among, f64::INFINITY, effort)?;
        }
        Ok(())
    }

    /// The busy periods of `members` in which order of release leaves a job late.
    pub(super) fn doubtful_periods<'m>(
        &self,
        mut members: &'m [Index],
    ) -> impl Iterator<Item = &'m [Index]> {
        std::iter::from_fn(move || {
            while !members.is_empty() {
                let (length, fifo_is_late) = self.busy_period(members);
                let period;
                (period, members) = members.split_at(length);
                if fifo_is_late {
                    return Some(period);
                }
            }
            None
        })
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
            end += job.work() * pace;
            late |= job.weighted_flow(end) > self.target;
        }
        (members.len(), late)
    }

    /// A job, made shorter and due later by as much as rounding could gain for any schedule.
    #[inline]
    fn piece(&self, index: Index) -> Option<Piece> {
        let job = self.problem.job(index);
        let due = due(job, self.target);
        let blur = ROUNDING * (job.release().abs() + due.abs());
        let length = job.work() / self.capacity * (1.0 - ROUNDING) - blur;
        (length > 0.0).then(|| Piece::new(due + blur, length))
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
            if let Some(piece) = self.piece(*index) {
                heap.push(piece);
            }
            let mut now = release(index);
            let next_release = period.get(position + 1).map_or(f64::INFINITY, release);
            while now < next_release
                && let Some(mut first) = heap.peek_mut()
            {
                let (due, length) = first.due_and_length();
                let end = (now + length).next_down().max(now);
                now = end.min(due).max(now);
                if now > next_release {
                    *first = Piece::new(due, (end - next_release).next_down());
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
