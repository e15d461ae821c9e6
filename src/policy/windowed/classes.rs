//! Section 1.1: weights rounded down to powers of q = 1/ε.

use super::Epsilon;

/// The k of a rounded weight qᵏ. It is negative for weights below 1.
pub(super) type Class = i32;

/// The powers of q that the model's weights lie between. A floating-point logarithm would misplace
/// exact powers, so they are tabulated.
pub(super) struct Classes {
    q: u32,
    /// qᵏ for each class k, lowest first. Class 0 is in the middle.
    weights: Vec<f64>,
    /// For each exponent that a float can have, how many of `weights` have a smaller one. At most
    /// one has that very exponent, so a single comparison then settles a class.
    smaller: Vec<u8>,
}

impl Classes {
    pub(super) fn new(epsilon: Epsilon) -> Self {
        const PAST_ANY_WEIGHT: u128 = 2 * 10u128.pow(30);
        let q = epsilon.denominator();
        let next = |&power: &u128| (power < PAST_ANY_WEIGHT).then(|| power * u128::from(q));
        let powers: Vec<u128> = std::iter::successors(Some(1), next).collect();
        let below_one = powers[1..].iter().rev().map(|&power| reciprocal(power));
        let weights: Vec<_> = below_one.chain(powers.iter().map(|&power| power as f64)).collect();
        let smaller = (0..=exponent(1e30))
            .map(|limit| weights.partition_point(|&weight| exponent(weight) < limit) as u8)
            .collect();
        Self { q, weights, smaller }
    }

    /// 1/ε.
    pub(super) fn q(&self) -> u64 {
        self.q.into()
    }

    /// No job is of a lower class than this.
    pub(super) fn lowest(&self) -> Class {
        -((self.weights.len() / 2) as Class)
    }

    /// The largest k with qᵏ ≤ `weight`.
    pub(super) fn of(&self, weight: f64) -> Class {
        let next = self.smaller[exponent(weight)];
        self.lowest() + Class::from(next) - Class::from(weight < self.weights[usize::from(next)])
    }

    /// `value` × εᵏ. It uses whole powers only, so that it is exact wherever it can be.
    pub(super) fn shrink(&self, value: f64, k: Class) -> f64 {
        let power = self.weights[(k.abs() - self.lowest()) as usize];
        if k < 0 { value * power } else { value / power }
    }
}

fn exponent(positive: f64) -> usize {
    (positive.to_bits() >> (f64::MANTISSA_DIGITS - 1)) as usize
}

/// 1/`power`, and never above the number that a user who writes it out in decimals gets.
fn reciprocal(power: u128) -> f64 {
    let rounded = power as f64;
    if rounded as u128 == power { rounded.recip() } else { rounded.recip().next_down() }
}
