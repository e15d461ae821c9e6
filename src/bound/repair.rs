//! Mending a schedule until it meets a lower target.
//!
//! The late jobs are taken out. Each in turn goes where it displaces the jobs of least total
//! *price*, which then look for places of their own. A job's price rises whenever it finds no free
//! place, so hard jobs settle and easy ones move. If the mending fails, the dearest jobs are the
//! ones in conflict, and so the ones to hand to the complete search.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::effort::{Effort, Exhausted};
use super::problem::{Index, Problem, due};
use super::timeline::{Opening, Slot, Timeline};
use crate::model::{Amount, Schedule, Status};

/// A look at a machine takes this many steps, before any of its jobs are counted.
const MACHINE_STEPS: usize = 6;
/// An opening's price is raised at random by up to this share.
const NOISE: f64 = 0.25;

pub(super) struct Repair<'a> {
    problem: &'a Problem<'a>,
    target: f64,
    timelines: Vec<Timeline>,
    homeless: Vec<Index>,
    /// Rejected jobs that could be run instead, by price for their share of the budget.
    rejected: BinaryHeap<Reverse<(u64, Index)>>,
    spent: Amount,
    prices: Vec<f64>,
    /// The state of a xorshift generator, whose noise keeps the moves from going in circles.
    noise: u64,
}

impl<'a> Repair<'a> {
    pub(super) fn new(
        problem: &'a Problem<'a>,
        schedule: &Schedule,
        target: f64,
        seed: u64,
    ) -> Self {
        let mut repair = Self {
            problem,
            target,
            timelines: Vec::new(),
            homeless: Vec::new(),
            rejected: BinaryHeap::new(),
            spent: Amount::default(),
            prices: vec![1.0; problem.jobs.len()],
            noise: (seed << 1 | 1).wrapping_mul(0x2545_f491_4f6c_dd1d),
        };
        let mut runs = vec![Vec::new(); problem.pool.speeds().len()];
        for (outcome, index) in schedule.outcomes().iter().zip(0..) {
            match outcome.run().filter(|_| outcome.status() == Status::Completed) {
                Some((machine, start)) => runs[machine.index()].push((start, outcome.end(), index)),
                None => repair.reject(index),
            }
        }
        for (mut runs, &speed) in runs.into_iter().zip(problem.pool.speeds()) {
            runs.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
            let slots =
                runs.iter().map(|&(.., index)| Slot::new(index, problem.job(index), speed, target));
            repair.timelines.push(Timeline::new(slots, &mut repair.homeless));
        }
        repair
    }

    /// Each machine's jobs in order, with the rest rejected, if a place was found for every job.
    pub(super) fn run(&mut self, effort: &mut Effort) -> Option<Vec<Vec<Index>>> {
        while let Some(index) = self.homeless.pop() {
            let before = self.homeless.len();
            if !self.place(index, effort).ok()? {
                return None;
            }
            // The longest of the displaced jobs chooses first, before the others split the gaps.
            let size = |index: &Index| self.problem.job(*index).size();
            self.homeless[before..].sort_by(|a, b| size(a).total_cmp(&size(b)));
        }
        Some(self.timelines.iter().map(Timeline::sequence).collect())
    }

    /// Up to `count` jobs, dearest first: the dearest of all, and those that are tied to it by a
    /// chain of meeting windows.
    pub(super) fn conflict(&self, count: usize) -> Vec<Index> {
        let price = |&index: &Index| self.prices[index as usize];
        let mut dear: Vec<_> = self.problem.indices().filter(|index| price(index) > 1.0).collect();
        dear.sort_by(|a, b| price(b).total_cmp(&price(a)));
        let (mut from, mut to) = (f64::INFINITY, f64::NEG_INFINITY);
        let mut chosen = Vec::new();
        while chosen.len() < count
            && let Some(position) = dear.iter().position(|&index| {
                let job = self.problem.job(index);
                chosen.is_empty()
                    || !self.problem.budget.is_none()
                    || (job.release() <= to && from <= due(job, self.target))
            })
        {
            let job = self.problem.job(dear[position]);
            (from, to) = (from.min(job.release()), to.max(due(job, self.target)));
            chosen.push(dear.remove(position));
        }
        chosen
    }

    /// A number from 0 to 1.
    fn random(&mut self) -> f64 {
        self.noise ^= self.noise << 13;
        self.noise ^= self.noise >> 7;
        self.noise ^= self.noise << 17;
        (self.noise >> 11) as f64 / (1u64 << 53) as f64
    }

    fn slot(&self, index: Index, speed: f64) -> Slot {
        Slot::new(index, self.problem.job(index), speed, self.target)
    }

    /// Finds the job a place, and says whether there was any.
    fn place(&mut self, index: Index, effort: &mut Effort) -> Result<bool, Exhausted> {
        let best = self.cheapest_opening(index, effort)?;
        let price = best.as_ref().map_or(f64::INFINITY, |(_, opening)| opening.price);
        if price > 0.0 {
            self.prices[index as usize] += 1.0;
            if self.reject_for_less(index, price, effort)? {
                return Ok(true);
            }
        }
        let Some((machine, opening)) = best else {
            return Ok(false);
        };
        let slot = self.slot(index, self.problem.pool.speeds()[machine]);
        effort.spend(self.timelines[machine].insert(slot, opening.evicted, &mut self.homeless))?;
        Ok(true)
    }

    /// The cheapest opening on any machine, give or take some noise.
    fn cheapest_opening(
        &mut self,
        index: Index,
        effort: &mut Effort,
    ) -> Result<Option<(usize, Opening)>, Exhausted> {
        let speeds = self.problem.pool.speeds();
        let usable = speeds.partition_point(|&speed| self.slot(index, speed).can_be_on_time());
        let first = (self.random() * usable as f64) as usize;
        let mut best = None::<(usize, Opening)>;
        for machine in (0..first).rev().chain((first..usable).rev()) {
            let slot = self.slot(index, speeds[machine]);
            let (opening, steps) = self.timelines[machine].cheapest_opening(&slot, &self.prices);
            effort.spend(MACHINE_STEPS + steps)?;
            let Some(mut opening) = opening else { continue };
            if opening.evicted.is_empty() {
                return Ok(Some((machine, opening)));
            }
            opening.price *= 1.0 + NOISE * self.random();
            if best.as_ref().is_none_or(|(_, best)| opening.price < best.price) {
                best = Some((machine, opening));
            }
        }
        Ok(best)
    }

    /// Rejects the job if the budget can pay by taking back jobs whose prices are under `limit`.
    fn reject_for_less(
        &mut self,
        index: Index,
        limit: f64,
        effort: &mut Effort,
    ) -> Result<bool, Exhausted> {
        let cost = self.problem.job(index).into();
        let (mut spent, mut price, mut taken_back) = (self.spent, 0.0, Vec::new());
        while !self.problem.affords(spent, cost)
            && price < limit
            && let Some(entry @ Reverse((_, other))) = self.rejected.pop()
        {
            spent.weight -= self.problem.job(other).weight();
            spent.work -= self.problem.job(other).size();
            price += self.prices[other as usize];
            taken_back.push(entry);
        }
        effort.spend(1 + MACHINE_STEPS * taken_back.len())?;
        let cheaper = price < limit && self.problem.affords(spent, cost);
        if cheaper {
            self.spent = spent;
            self.homeless.extend(taken_back.iter().map(|&Reverse((_, other))| other));
            self.reject(index);
        } else {
            self.rejected.extend(taken_back);
        }
        Ok(cheaper)
    }

    fn reject(&mut self, index: Index) {
        let cost = Amount::from(self.problem.job(index));
        self.spent += cost;
        if self.slot(index, self.problem.fastest()).can_be_on_time() {
            let share = cost.share_of(self.problem.allowance);
            let merit = self.prices[index as usize] / (share.weight + share.work);
            // Positive floats are in the order of their bits.
            self.rejected.push(Reverse((merit.to_bits(), index)));
        }
    }
}
