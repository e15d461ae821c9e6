//! The policy's constants. All are pure numbers, so none depends on the unit of time or of weight.
//!
//! They were chosen by search over slices of public logs. A maximum turns on single decisions, so
//! any small change moves a mean over 28 cases by about 2%: judge a change on many cases, with
//! `bench/quality.py`.

// Placing a job.

/// A long job takes the slowest machine on which it stays within this share of the target.
pub const COMFORT: f64 = 0.33;
/// A run is brief if it is within this share of the heaviest jobs' allowance.
pub const BRIEF: f64 = 0.05;
/// A job needs a faster machine if its run alone would take over this share of its allowance.
pub const NEED: f64 = 0.75;
/// This share of a job's shortest run is taken off its due time, to rank it.
pub const HEAD_START: f64 = 0.2;
/// A job may pass this many like it that are too late for the free machine.
pub const OVERTAKEN: usize = 8;

// The reserve.

/// A job can wait for this share of its allowance. A longer run blocks a machine, for that job.
pub const PATIENCE: f64 = 0.55;
/// The same, for the last fast machine: a job that needs one spends most of its allowance running.
pub const FAST_PATIENCE: f64 = 0.2;
/// A job leaves that machine while the next speed would keep it within this share of the target.
pub const TIME_TO_SPARE: f64 = 0.4;
/// A reserve binds only jobs that are this many times lighter than those it is kept for.
pub const LIGHTER: f64 = 6.0;
/// Jobs that bring a share `s` of the work have `RESERVE × s^RESERVE_POWER` of the pool kept.
pub const RESERVE: f64 = 0.45;
/// Well below 1, because a small stream of work is far more bursty than a large one.
pub const RESERVE_POWER: f64 = 0.3;
/// Or, if that is more, this many times the share that would clear their worst burst in time.
pub const BURST_RESERVE: f64 = 1.25;
/// The same, when jobs in the way of a burst can be cut off instead.
pub const INSURED_BURST_RESERVE: f64 = 0.75;
/// But no more than this share.
pub const MOST_RESERVED: f64 = 0.7;
/// Each halving of weight keeps this many more machines, so that middling jobs find one too.
pub const RUNG: f64 = 0.75;
/// The rungs together keep no more than this share of the machines.
pub const MOST_RUNGS: f64 = 0.25;
/// A job is urgent once it has used this share of its allowance, or is planned to be late.
pub const URGENT: f64 = 0.6;
/// Only this share of a reserve binds an urgent job.
pub const URGENT_RESERVE: f64 = 0.3;
/// Nothing is kept once no job has arrived for this many times as long as jobs have been coming,
pub const SILENCE: f64 = 1.0;
/// and for this share of the held jobs' allowance besides, which they can well spare.
pub const GRACE: f64 = 0.05;

// Looking ahead.

/// A plan is made once some job would use this share of its allowance on the slowest machine.
pub const AT_RISK: f64 = 0.33;
/// A job at risk is looked at again after this share of its allowance.
pub const RECHECK: f64 = 0.08;
/// A full plan books this many jobs, and more on a large pool.
pub const FULL_DEPTH: usize = 200;
/// The same, for a quick plan.
pub const QUICK_DEPTH: usize = 8;
/// Each decision earns this many steps for plans of each kind.
pub const STEPS_EARNED: f64 = 20.0;
/// Steps are saved for a burst, up to this many full plans.
pub const PLANS_SAVED: f64 = 200.0;
/// A plan starts over when it has raised the target by this factor.
pub const STRIDE: f64 = 1.2;
/// A job that has outrun its estimate is expected to need this share of its time so far again.
pub const OVERRUN: f64 = 0.5;

// Rejecting.

/// Nothing is rejected unless the other jobs in the system number this share of the machines.
pub const PRESSURE: f64 = 0.3;
/// The least gain for the price: all the budget that is left must save about this much of the target.
pub const THRIFT: f64 = 0.08;
/// What the weight budget that is left is worth, against the work budget that is left.
pub const WEIGHT_PRICE: f64 = 0.4;
/// A running job is cut off only for one that is this many times heavier.
pub const CUT_OFF_RATIO: f64 = 5.0;
/// A victim that makes room for `n` jobs like the late one is worth `n^ROOM_POWER` times as much.
pub const ROOM_POWER: f64 = 0.25;

// Forgetting.

/// The target remembers the jobs of the last two periods of this many starts.
pub const PERIOD: usize = 1000;
/// It falls no lower than this many times their worst weighted flow time.
pub const CALM_MARGIN: f64 = 2.0;
/// Below the worst result ever, rejections leave this share of the budget for the next storm.
pub const STORM_FUND: f64 = 0.5;
