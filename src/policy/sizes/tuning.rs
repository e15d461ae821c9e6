//! The learner's constants. Like the policy's, they are pure numbers.

/// A record forgets: the newest job has at least one share in this many.
pub const MEMORY: f64 = 100.0;
/// Its median forgets sooner, as in this many: people send runs of like jobs.
pub const RECENT: f64 = 5.0;
/// Jobs are alike in size if the longest is within this many times their mean.
pub const ALIKE: f64 = 4.0;
/// After `n` jobs, the next may be `1 + UNSEEN / n` times the longest of them.
pub const UNSEEN: f64 = 20.0;
/// A job that has far outrun its mean may turn out this many times as long as it has run,
pub const OUTRUN: f64 = 8.0;
/// but only this many times once it has passed all that its likes led one to expect.
pub const BEYOND: f64 = 3.25;
