//! The search for the cheapest pool on which one policy reaches the goal.
//!
//! More machines nearly always help, so the pool first grows in strides, and the last one is
//! narrowed down. But a policy can do
//! worse on a larger pool, so the search ends by trying the cheaper pools one by one.

use super::evaluator::Evaluator;
use super::minimum::Minimum;
use super::narrowing::Narrowing;
use super::offer::Mix;
use crate::model::Pool;
use crate::study::error::StudyError;

/// A simulation that fails ends early, so small steps upward cost less than long ones.
const STRIDE: f64 = 1.3;
/// A policy may keep machines idle, and so need more than let every job start at once. It gets this
/// many times as many, and as many more.
const BEYOND_AMPLE: usize = 4;
/// The cheaper pools are tried until this many jobs have been simulated for it,
const THOROUGH_EFFORT: usize = 2_000_000;
/// unless the log has more jobs than this.
const LARGE: usize = 50_000;
/// Where there are more cheaper pools than this, none is tried one by one.
const MAX_LISTED: usize = 200_000;
/// Machines of one type are traded for another until this many pools have been tried, or the effort
/// is that of so many whole simulations.
const MAX_TRADES: usize = 400;
const TRADING_SIMULATIONS: usize = 30;

pub(super) struct Search<'a, 'p> {
    evaluator: &'a mut Evaluator<'p>,
    minimum: &'a Minimum,
    jobs: usize,
    /// The cheapest mix so far that suffices.
    best: Option<Mix>,
}

/// The cheapest mix that was found to suffice, and whether every cheaper one was ruled out.
pub(super) fn cheapest(
    evaluator: &mut Evaluator<'_>,
    minimum: &Minimum,
    jobs: usize,
) -> Result<(Option<Mix>, bool), StudyError> {
    let mut search = Search { evaluator, minimum, jobs, best: None };
    let offers = &search.evaluator.task.catalog.offers;
    let value = |offer: &usize| offers[*offer].price / offers[*offer].speed;
    let mut adequate: Vec<usize> = (0..minimum.adequate).collect();
    adequate.sort_by(|a, b| value(a).total_cmp(&value(b)));
    for offer in adequate {
        search.of_one_type(offer)?;
    }
    search.trade()?;
    let is_least = search.try_every_cheaper()?;
    if let Some(best) = search.best.clone().filter(|best| best.len() == 1 && jobs <= LARGE) {
        // Whoever adds a machine for safety should know if that does harm.
        search.evaluator.suffices(&[best[0] + 1])?;
    }
    Ok((search.best, is_least))
}

impl Search<'_, '_> {
    /// Tries a mix that is cheaper than the best, and takes it if it suffices.
    fn improves(&mut self, mix: &[usize]) -> Result<bool, StudyError> {
        let suffices = self.minimum.admits(self.evaluator.task.catalog, mix)
            && self.evaluator.suffices(mix)?;
        if suffices {
            self.best = Some(mix.to_vec());
        }
        Ok(suffices)
    }

    /// The most machines of one type that are ever tried.
    fn limit(&self, offer: usize) -> usize {
        (BEYOND_AMPLE * (self.minimum.ample[offer] + 1)).min(Pool::MAX_MACHINES)
    }

    /// The price to beat.
    fn ceiling(&self) -> f64 {
        let catalog = self.evaluator.task.catalog;
        catalog.price(self.best.as_ref().unwrap_or(&catalog.only(0, self.limit(0) + 1)))
    }

    fn of_one_type(&mut self, offer: usize) -> Result<(), StudyError> {
        let catalog = self.evaluator.task.catalog;
        if self.best.is_some() {
            return self.fill(catalog.only(offer, 0), offer).map(drop);
        }
        let (mut failed, mut count) = (self.minimum.machines - 1, self.minimum.machines);
        while !self.improves(&catalog.only(offer, count))? {
            if count >= self.limit(offer) {
                return Ok(());
            }
            failed = count;
            count = ((count as f64 * STRIDE).ceil() as usize).min(self.limit(offer));
        }
        self.trim(catalog.only(offer, count), offer, failed)
    }

    /// Finds the fewest machines of one type that `mix` suffices with. It does not with `short`.
    fn trim(&mut self, mut mix: Mix, offer: usize, short: usize) -> Result<(), StudyError> {
        let enough = (mix[offer], self.evaluator.excess(&mix));
        mix[offer] = short;
        let mut range = Narrowing::new((short, self.evaluator.excess(&mix)), enough);
        while let Some(count) = range.next() {
            mix[offer] = count;
            let suffices = self.improves(&mix)?;
            range.record((count, self.evaluator.excess(&mix)), suffices);
        }
        Ok(())
    }

    /// Gives `mix` as many machines of one type as leave it cheaper than the best, and says whether
    /// that suffices. If so, it is then trimmed.
    fn fill(&mut self, mut mix: Mix, offer: usize) -> Result<bool, StudyError> {
        let Some(count) = self.evaluator.task.catalog.affordable(&mix, offer, self.ceiling())
        else {
            return Ok(false);
        };
        mix[offer] = count;
        let improves = self.improves(&mix)?;
        if improves && count > 0 {
            let mut without = mix.clone();
            without[offer] = 0;
            if !self.improves(&without)? {
                self.trim(mix, offer, 0)?;
            }
        }
        Ok(improves)
    }

    /// Adds or takes away machines of one type, and lets another make up the price. The steps start
    /// at half the pool, and are halved whenever none helps.
    fn trade(&mut self) -> Result<(), StudyError> {
        let (offers, tried) = (&self.evaluator.task.catalog.offers, self.evaluator.tried.len());
        let effort = self.evaluator.effort + THOROUGH_EFFORT.max(TRADING_SIMULATIONS * self.jobs);
        let pairs = (0..offers.len()).flat_map(|a| (0..offers.len()).map(move |b| (a, b)));
        let moves: Vec<_> =
            pairs.filter(|(a, b)| a != b).flat_map(|it| [(it, 1), (it, -1)]).collect();
        let mut share = 0.5;
        while let Some(best) = self.best.clone() {
            let (price, mut improved, mut is_finest) = (self.ceiling(), false, true);
            for &((changed, other), sign) in &moves {
                if self.evaluator.tried.len() > tried + MAX_TRADES || self.evaluator.effort > effort
                {
                    return Ok(());
                }
                let step = (share * price / offers[changed].price).ceil() as isize;
                is_finest &= step <= 1;
                let mut mix = best.clone();
                mix[changed] = mix[changed].saturating_add_signed(sign * step);
                improved = mix != best && self.fill(mix, other)?;
                if improved {
                    break;
                }
            }
            match (improved, is_finest) {
                (true, _) => {}
                (false, true) => break,
                (false, false) => share /= 2.0,
            }
        }
        Ok(())
    }

    /// Tries the pools that are cheaper than the best, dearest first, and says whether it got
    /// through them all.
    fn try_every_cheaper(&mut self) -> Result<bool, StudyError> {
        let catalog = self.evaluator.task.catalog;
        let Some(mut mixes) = self.cheaper_mixes() else { return Ok(false) };
        mixes.retain(|mix| self.minimum.admits(catalog, mix));
        mixes.sort_by(|a, b| catalog.price(b).total_cmp(&catalog.price(a)));
        let effort = self.evaluator.effort + if self.jobs > LARGE { 0 } else { THOROUGH_EFFORT };
        for mix in mixes {
            if catalog.affordable(&mix, 0, self.ceiling()).is_some_and(|most| mix[0] <= most) {
                if self.evaluator.effort >= effort && !self.evaluator.tried.contains_key(&mix) {
                    return Ok(false);
                }
                self.improves(&mix)?;
            }
        }
        Ok(true)
    }

    /// Every mix that is cheaper than the best, unless there are too many.
    fn cheaper_mixes(&self) -> Option<Vec<Mix>> {
        let (catalog, ceiling) = (self.evaluator.task.catalog, self.ceiling());
        let mut mixes = vec![catalog.only(0, 0)];
        for offer in 0..catalog.offers.len() {
            for position in 0..mixes.len() {
                let most = catalog.affordable(&mixes[position], offer, ceiling).unwrap_or(0);
                if mixes.len() + most > MAX_LISTED {
                    return None;
                }
                for count in 1..=most {
                    let mut mix = mixes[position].clone();
                    mix[offer] = count;
                    mixes.push(mix);
                }
            }
        }
        Some(mixes)
    }
}
