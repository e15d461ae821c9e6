//! The search for the cheapest pool on which one policy reaches the goal.
//!
//! More machines nearly always help, so the pool first grows in strides, and the last one is
//! narrowed down. But a policy can do worse on a larger pool, so the search ends by trying the
//! cheaper pools one by one. A large log is searched near what a sample of it suggests.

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
/// On a sample, the fall of the excess is measured this far to each side of the answer.
const SPREAD: f64 = 0.1;
/// A mix that was found on a sample is trimmed to within this share of its price.
const TOLERANCE: f64 = 0.01;

pub(super) struct Search<'a, 'p> {
    evaluator: &'a mut Evaluator<'p>,
    minimum: &'a Minimum,
    jobs: usize,
    /// The cheapest mix so far that suffices.
    best: Option<Mix>,
}

/// What a sample suggests for the whole log.
pub(super) struct Guess {
    mix: Mix,
    /// The offer that takes most of the price.
    offer: usize,
    /// By how much one more of those lowers the excess, if it does.
    slope: Option<f64>,
}

/// The cheapest mix that was found to suffice, and whether every cheaper one was ruled out.
pub(super) fn cheapest(
    evaluator: &mut Evaluator<'_>,
    minimum: &Minimum,
) -> Result<(Option<Mix>, bool), StudyError> {
    let mut search = Search::new(evaluator, minimum);
    search.explore(THOROUGH_EFFORT)?;
    let is_least = search.try_every_cheaper()?;
    if let Some(best) = search.best.clone().filter(|best| best.len() == 1 && search.jobs <= LARGE) {
        // Whoever adds a machine for safety should know if that does harm.
        search.evaluator.suffices(&[best[0] + 1])?;
    }
    Ok((search.best, is_least))
}

/// The cheapest mix for a sample, for a log that is `scale` times as large.
pub(super) fn guess(
    evaluator: &mut Evaluator<'_>,
    minimum: &Minimum,
    scale: f64,
) -> Result<Option<Guess>, StudyError> {
    let mut search = Search::new(evaluator, minimum);
    search.explore(0)?;
    let Some(mut mix) = search.best else { return Ok(None) };
    let scaled = mix.iter().map(|&count| (count as f64 * scale).round() as usize).collect();
    let cost = |&offer: &usize| evaluator.task.catalog.offers[offer].price * mix[offer] as f64;
    let offer = (0..mix.len()).max_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(0);
    let (count, step) = (mix[offer], (SPREAD * mix[offer] as f64).ceil() as usize);
    let mut level = |count| {
        mix[offer] = count;
        evaluator.trial(&mix).map(|_| evaluator.excess(&mix).unwrap_or(f64::NAN))
    };
    let slope = (level(count - step)? - level(count + step)?) / (2.0 * step as f64 * scale);
    Ok(Some(Guess {
        mix: scaled,
        offer,
        slope: Some(slope).filter(|it| it.is_finite() && *it > 0.0),
    }))
}

/// A mix that suffices, from a guess whose main offer is made more or fewer: first by Newton's
/// method, in steps that grow until one passes the answer.
pub(super) fn near(
    evaluator: &mut Evaluator<'_>,
    minimum: &Minimum,
    Guess { mut mix, offer, slope }: Guess,
) -> Result<Option<Mix>, StudyError> {
    let catalog = evaluator.task.catalog;
    let tolerance = match catalog.offers.len() {
        1 if evaluator.contender.is_baseline() => 1,
        1 => (evaluator.task.tolerance * mix[offer] as f64) as usize,
        _ => (TOLERANCE * catalog.price(&mix) / catalog.offers[offer].price) as usize,
    };
    let mut search = Search::new(evaluator, minimum);
    let (limit, mut short, mut least_step) = (search.limit(offer), None, 1);
    loop {
        let (count, suffices) = (mix[offer], search.measure(&mix)?);
        short = if suffices { short } else { Some(count) };
        match (search.best.clone(), short) {
            (Some(best), Some(short)) => break search.trim(best, offer, short, tolerance)?,
            _ if (suffices && count == 0) || (!suffices && count >= limit) => break,
            _ => {}
        }
        let newton =
            search.evaluator.excess(&mix).zip(slope).map(|(it, slope)| (it - 1.0).abs() / slope);
        let longest = (STRIDE - 1.0) * count as f64;
        let step = (newton.unwrap_or(longest / 4.0).min(longest).ceil() as usize)
            .max(least_step)
            .max(tolerance);
        least_step *= 2;
        mix[offer] = if suffices { count.saturating_sub(step) } else { (count + step).min(limit) };
    }
    // A sample may favour a mix by chance, where its main offer alone does better.
    let mut alone = catalog.only(offer, 0);
    let rival = catalog.affordable(&alone, offer, search.ceiling() * (1.0 - TOLERANCE));
    if let Some(count) =
        rival.filter(|_| search.best.is_some() && mix.iter().sum::<usize>() > mix[offer])
    {
        alone[offer] = count;
        if search.improves(&alone)? {
            return near(evaluator, minimum, Guess { mix: alone, offer, slope });
        }
    }
    Ok(search.best)
}

impl<'a, 'p> Search<'a, 'p> {
    fn new(evaluator: &'a mut Evaluator<'p>, minimum: &'a Minimum) -> Self {
        Self { jobs: evaluator.task.log.workload().jobs().len(), evaluator, minimum, best: None }
    }

    /// Tries each type alone, the best value first, and then trades with this much effort or more.
    fn explore(&mut self, effort: usize) -> Result<(), StudyError> {
        let offers = &self.evaluator.task.catalog.offers;
        let value = |offer: &usize| offers[*offer].price / offers[*offer].speed;
        let mut adequate: Vec<usize> = (0..self.minimum.adequate).collect();
        adequate.sort_by(|a, b| value(a).total_cmp(&value(b)));
        adequate.into_iter().try_for_each(|offer| self.of_one_type(offer))?;
        self.trade(effort.max(TRADING_SIMULATIONS * self.jobs))
    }

    /// As [`improves`](Self::improves), for a mix whose excess will be wanted.
    fn measure(&mut self, mix: &[usize]) -> Result<bool, StudyError> {
        if self.minimum.admits(self.evaluator.task.catalog, mix) {
            self.evaluator.measure(mix)?;
        }
        self.improves(mix)
    }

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
        let ample = &self.minimum.ample;
        (BEYOND_AMPLE * (ample[offer.min(ample.len() - 1)] + 1)).min(Pool::MAX_MACHINES)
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
        self.trim(catalog.only(offer, count), offer, failed, 1)
    }

    /// Finds the fewest machines of one type that `mix` suffices with, to within `tolerance`. It
    /// does not with `short`.
    fn trim(
        &mut self,
        mut mix: Mix,
        offer: usize,
        short: usize,
        tolerance: usize,
    ) -> Result<(), StudyError> {
        let enough = (mix[offer], self.evaluator.excess(&mix));
        mix[offer] = short;
        let mut range = Narrowing::new((short, self.evaluator.excess(&mix)), enough);
        while let Some(count) = range.next(tolerance) {
            mix[offer] = count;
            let suffices = self.measure(&mix)?;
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
                self.trim(mix, offer, 0, 1)?;
            }
        }
        Ok(improves)
    }

    /// Adds or takes away machines of one type, and lets another make up the price. The steps start
    /// at half the pool, and are halved whenever none helps.
    fn trade(&mut self, effort: usize) -> Result<(), StudyError> {
        let (offers, tried) = (&self.evaluator.task.catalog.offers, self.evaluator.tried.len());
        let effort = self.evaluator.effort + effort;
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
