//! Narrowing down the number of machines at which a policy begins to suffice.
//!
//! How far a pool is from the goal mostly falls smoothly as it grows, so a line through the
//! two ends finds the answer in about half the steps of bisection. This is regula falsi, with the
//! Illinois rule, and it gives way to bisection where it does not pay.

/// Interpolation ends once this many steps have failed to halve the range.
const SLOW_STEPS: usize = 3;
/// Over a range of less than this share of the pool, the excess itself is nearer to a line than its
/// logarithm is.
const CLOSE: f64 = 0.15;

/// One end of the range.
#[derive(Clone, Copy)]
struct End {
    count: usize,
    /// The logarithm of its [excess](super::evaluator::Evaluator::excess), if that is known.
    level: Option<f64>,
}

/// A range from a count that falls short to one that suffices.
pub(super) struct Narrowing {
    short: End,
    enough: End,
    last_sufficed: Option<bool>,
    slow_steps: usize,
}

impl End {
    fn new((count, excess): (usize, Option<f64>)) -> Self {
        Self { count, level: excess.map(f64::ln).filter(|level| level.is_finite()) }
    }
}

impl Narrowing {
    /// Each end is a count, with its excess if that is known.
    pub(super) fn new(short: (usize, Option<f64>), enough: (usize, Option<f64>)) -> Self {
        Self {
            short: End::new(short),
            enough: End::new(enough),
            last_sufficed: None,
            slow_steps: 0,
        }
    }

    /// The count to try next, unless the ends are neighbours, or within `tolerance`.
    pub(super) fn next(&self, tolerance: usize) -> Option<usize> {
        let width = Some(self.width()).filter(|&width| width > tolerance.max(1))?;
        let share = match self.short.level.zip(self.enough.level) {
            Some((above, below)) if self.slow_steps < SLOW_STEPS && above > below => {
                let is_close = (width as f64) < CLOSE * self.enough.count as f64;
                let [above, below] =
                    [above, below].map(|it| if is_close { it.exp_m1() } else { it });
                above / (above - below)
            }
            _ => 0.5,
        };
        // Where one more step can end it whichever way it goes, it is made to.
        let least = if width <= 2 * tolerance { width - tolerance } else { tolerance.max(1) };
        Some(
            self.short.count + ((share * width as f64).ceil() as usize).clamp(least, width - least),
        )
    }

    /// Takes the result for a count.
    pub(super) fn record(&mut self, tried: (usize, Option<f64>), suffices: bool) {
        let before = self.width();
        let (moved, kept) = match suffices {
            true => (&mut self.enough, &mut self.short),
            false => (&mut self.short, &mut self.enough),
        };
        *moved = End::new(tried);
        if self.last_sufficed.replace(suffices) == Some(suffices) {
            kept.level = kept.level.map(|level| level / 2.0);
        }
        self.slow_steps += usize::from(2 * self.width() > before + 1);
    }

    fn width(&self) -> usize {
        self.enough.count - self.short.count
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The answer between 1 and 4,096, and the steps that it took.
    fn narrowed(excess: impl Fn(usize) -> f64) -> (usize, usize) {
        let at = |count| (count, Some(excess(count)));
        let (mut range, mut steps) = (Narrowing::new(at(1), at(4096)), 0);
        while let Some(count) = range.next(1) {
            range.record(at(count), excess(count) <= 1.0);
            steps += 1;
        }
        (range.enough.count, steps)
    }

    #[test]
    fn a_smooth_fall_takes_few_steps_and_a_cliff_few_more_than_bisection() {
        let (answer, steps) = narrowed(|count| (2.0 - count as f64 / 650.2).exp());
        assert!(answer == 1301 && steps <= 3, "{answer} in {steps}");
        let (answer, steps) = narrowed(|count| if count < 1301 { 1e9 } else { 0.999 });
        assert!(answer == 1301 && steps <= 12 + SLOW_STEPS, "{answer} in {steps}");
    }
}
