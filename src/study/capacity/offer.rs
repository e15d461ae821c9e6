//! Types of machine that can be bought, and pools made of them.

use std::str::FromStr;

use crate::model::{Labels, Pool};
use crate::study::error::{StudyError, require};

/// A type of machine that can be bought. As text it is `SPEED@PRICE`, such as `4@0.68`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Offer {
    pub(crate) speed: f64,
    pub(crate) price: f64,
}

impl Offer {
    /// A machine of this speed, at a price in any one unit.
    ///
    /// # Errors
    /// If either is not above zero.
    pub fn new(speed: f64, price: f64) -> Result<Self, StudyError> {
        for (name, value) in [("speed", speed), ("price", price)] {
            let problem = format!("a {name} must be above zero (from 1e-9 to 1e9), not {value}");
            require((1e-9..=1e9).contains(&value), problem)?;
        }
        Ok(Self { speed, price })
    }
}

impl FromStr for Offer {
    type Err = StudyError;

    fn from_str(text: &str) -> Result<Self, StudyError> {
        let number = |part: &str| part.trim().parse().ok();
        match text.split_once('@').and_then(|(speed, price)| number(speed).zip(number(price))) {
            Some((speed, price)) => Self::new(speed, price),
            None => Err(StudyError::Request(format!("{text:?} is not SPEED@PRICE, as in 4@0.68"))),
        }
    }
}

/// How many machines there are of each offer.
pub(super) type Mix = Vec<usize>;

/// What a pool can be made of.
#[derive(Debug, Clone)]
pub(crate) struct Catalog {
    /// Fastest first.
    pub offers: Vec<Offer>,
    /// Every machine has these.
    pub labels: Labels,
}

impl Catalog {
    /// This many machines of one offer, and none of the others.
    pub(super) fn only(&self, offer: usize, count: usize) -> Mix {
        (0..self.offers.len()).map(|other| if other == offer { count } else { 0 }).collect()
    }

    pub(super) fn price(&self, mix: &[usize]) -> f64 {
        self.offers.iter().zip(mix).map(|(offer, &count)| offer.price * count as f64).sum()
    }

    pub(super) fn capacity(&self, mix: &[usize]) -> f64 {
        self.offers.iter().zip(mix).map(|(offer, &count)| offer.speed * count as f64).sum()
    }

    /// The pool, unless it has no machine or too many.
    pub(super) fn pool(&self, mix: &[usize]) -> Option<Pool> {
        let groups = mix.iter().zip(&self.offers).map(|(&count, offer)| (count, offer.speed));
        let plain = Pool::new(groups).ok()?;
        if self.labels.is_empty() {
            return Some(plain);
        }
        Pool::of_machines(plain.machines().map(|machine| machine.with_labels(self.labels))).ok()
    }

    /// The most machines of one offer that leave `mix`, without its own, cheaper than `price`.
    pub(super) fn affordable(&self, mix: &[usize], offer: usize, price: f64) -> Option<usize> {
        /// Prices that differ by rounding alone are the same.
        const CHEAPER: f64 = 1.0 - 1e-12;
        let each = self.offers[offer].price;
        let left = price * CHEAPER - (self.price(mix) - each * mix[offer] as f64);
        (left > 0.0).then(|| ((left / each) as usize).min(Pool::MAX_MACHINES))
    }
}
