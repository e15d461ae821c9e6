//! The policy's constants. All are pure numbers, so none depends on the unit of time or of weight.
//!
//! They were chosen on slices of public logs. A maximum turns on single decisions, so any small
//! change moves a mean over 30 cases by about 2%: judge a change on hundreds of cases, with
//! `bench/quality.py`.

// Placing a job.

/// A job is comfortable on a machine where it stays within this share of the target.
pub const COMFORT: f64 = 0.28;
/// A run is brief if it is within this share of the heaviest jobs' allowance.
pub const BRIEF: f64 = 0.05;
/// This share of a job's shortest run is taken off its due time, to rank it.
pub const HEAD_START: f64 = 0.35;
/// A job may pass this many like it that are too late for the free machine.
pub const OVERTAKEN: usize = 8;

// The reserve.

/// A job can wait for this share of its allowance. A longer run blocks a machine, for that job.
pub const PATIENCE: f64 = 0.6;
/// A job leaves the fastest machines while the next speed keeps it within this share of the target.
pub const TIME_TO_SPARE: f64 = 0.35;
/// Machines are kept from a job, or it is cut off, only for jobs this many times heavier.
pub const LIGHTER: f64 = 6.0;
/// Jobs that bring a share `s` of the work have `RESERVE × s^¼` of the pool kept: a small stream of
/// work is far more bursty than a large one.
pub const RESERVE: f64 = 0.45;
/// Or, if that is more, this many times the share that would clear their worst burst in time.
pub const BURST_RESERVE: f64 = 1.15;
/// Only this part of the reserve is kept where a job in the way can be restarted or cut off, and
/// only this part of that under learned sizes, where each run counts at its tail size.
pub const LEAN: f64 = 0.5;
/// Each halving of weight keeps this many more machines, so that middling jobs find one too.
pub const HEADROOM: f64 = 0.7;
/// That headroom is no more than this share of the machines.
pub const MAX_HEADROOM: f64 = 0.25;
/// Only the headroom binds a job that has used this share of its allowance, or is planned to be late.
pub const URGENT: f64 = 0.55;

// Deadlines.

/// A deferred job may overrun this many times, or as much as the worst job lately if that is more.
pub const TOLERATED_OVERRUN: f64 = 10.0;
/// It is promoted at this share of that.
pub const PROMOTION: f64 = 0.7;
/// Of `n` machines, a job leaves at most `STAFFING × n^¾` free.
pub const STAFFING: f64 = 1.3;
/// It leaves half as many if only this many jobs that it would block arrive during its longest run.
pub const WORTHWHILE_ARRIVALS: f64 = 10.0;
/// The headroom may be short by this part of a machine, so that a small pool need keep none.
pub const SHORTFALL: f64 = 0.17;
/// A job that is not of the tightest takes a slower machine if it needs this share of its slack there.
pub const SLACK_USED: f64 = 0.2;

// Looking ahead.

/// A job at risk, or one that is running, is looked at again after this share of its allowance.
/// When arrivals stop, the reserve lasts that much longer too.
pub const RECHECK: f64 = 0.08;
/// A plan books this many jobs, and one more for each that is running.
pub const DEPTH: usize = 100;
/// Each decision earns this many steps for plans, as many for rounds, and as many for rejections.
pub const STEPS_EARNED: f64 = 10.0;
/// Up to this many steps are saved for a burst.
pub const STEPS_SAVED: f64 = 40_000.0;

// Restarting.

/// A job of unsure size is in danger from this share of the worst result so far: it is worth a
/// restart, and no longer waits for a faster machine because it only might be long.
pub const DANGER: f64 = 0.5;
/// Jobs within this factor count as one tier. None preempts another, and under learned sizes all
/// get the fast machines if the most demanding does.
pub const TIER_RATIO: f64 = 3.5;
/// A job waits for this share of its allowance first, since a machine may come free by itself.
pub const WAIT: f64 = 0.02;

// Rejecting.

/// Nothing is rejected unless the other jobs in the system number this share of the machines.
pub const PRESSURE: f64 = 0.35;
/// The least gain for the price: all the budget that is left must save about this much of the target.
pub const MIN_GAIN: f64 = 0.16;

// Forgetting.

/// The target remembers the jobs of the last two periods of this many starts.
pub const PERIOD: usize = 1000;
/// It falls no lower than this many times their worst weighted flow time.
pub const CALM_MARGIN: f64 = 2.0;
