//! Algorithm 5: guess F, and raise the guess whenever a job finds no room.
//!
//! Lines 9 to 11, which carry the held jobs over to new windows, are `Assignment::restart`.

use super::classes::Classes;
use super::held::Line;

/// Line 1. The paper's F₀ = 1 assumes whole numbers. The rounded weighted flow time that the first
/// job with a size has alone on the fastest machine is a lower bound in any unit. Zero if no job
/// has a size.
pub(super) fn first_guess(classes: &Classes, jobs: &Line, fastest_speed: f64) -> f64 {
    let first = jobs.iter().find(|job| job.size > 0.0);
    first.map_or(0.0, |job| classes.shrink(job.size / fastest_speed, -classes.of(job.weight)))
}

/// Line 12: F × (1 + ε³)/ε³.
pub(super) fn next_guess(classes: &Classes, guess: f64) -> f64 {
    guess * (classes.q().pow(3) + 1) as f64
}
