//! How good could any schedule be, even one that knows the future?
//!
//! [`lower_bound`] proves a value that no schedule beats. [`bracket`] adds a real schedule above
//! it, and can search on until the two meet. Both use true sizes, never estimates, and give the
//! same answer every time unless a time limit cuts them short. `docs/bounds.md` has the proofs.
//!
//! ```
//! use flowtime::bound::{Search, bracket};
//! use flowtime::model::{Budget, Job, Workload};
//!
//! // It pays to keep the long job waiting for a heavy one that has yet to arrive.
//! let workload = Workload::new([Job::new(0.0, 8.0, 1.0)?, Job::new(1.0, 1.0, 5.0)?])?;
//! let mut search = Search::default();
//! search.exact = true;
//! let found = bracket(&workload, &"1x1".parse()?, Budget::NONE, search);
//! assert_eq!(found.optimum(), Some(10.0));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod assign;
mod bisection;
mod bracket;
#[cfg(feature = "study")]
pub(crate) mod deadlines;
mod effort;
mod exact;
mod excerpt;
mod narrow;
mod policies;
mod pooled;
mod problem;
mod relaxation;
mod repair;
mod sequence;
mod subsets;
mod timeline;

use std::time::{Duration, Instant};

pub use self::bracket::Bracket;
use self::effort::TimeLimit;
use self::policies::Portfolio;
use self::problem::Problem;
use crate::model::{Budget, Pool, Workload};

/// How hard [`bracket`] tries. Start from the default, and set fields.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct Search {
    /// Whether to search until the bounds meet. The problem is NP-hard, so set a time limit too.
    pub exact: bool,
    /// When to settle for the bounds so far. One `fifo` replay is done however short this is.
    pub time_limit: Option<Duration>,
}

/// A proved lower bound on the worst weighted flow time of every schedule within `budget`.
///
/// It takes O(n log n) time for n jobs.
pub fn lower_bound(workload: &Workload, pool: &Pool, budget: Budget) -> f64 {
    lower_bound_until(workload, pool, budget, &|| false)
}

/// As [`lower_bound`], but it soon settles for what it has once `is_cancelled`.
pub(crate) fn lower_bound_until(
    workload: &Workload,
    pool: &Pool,
    budget: Budget,
    is_cancelled: &dyn Fn() -> bool,
) -> f64 {
    prove(&Problem::new(workload, pool, budget), TimeLimit { time: None, is_cancelled })
}

/// [`lower_bound`] and the best schedule of the built-in policies, narrowed as `search` says.
///
/// Where jobs [have needs or are wide](Workload::is_constrained), both bounds hold, but there is no
/// exact search. The upper bound is infinite if the pool has no place for one of them.
pub fn bracket(workload: &Workload, pool: &Pool, budget: Budget, search: Search) -> Bracket {
    bracket_until(workload, pool, budget, search, &|| false)
}

/// As [`bracket`]. Once `is_cancelled`, which must then stay true, the result is of no use.
pub(crate) fn bracket_until(
    workload: &Workload,
    pool: &Pool,
    budget: Budget,
    search: Search,
    is_cancelled: &dyn Fn() -> bool,
) -> Bracket {
    let time = search.time_limit.and_then(|limit| Instant::now().checked_add(limit));
    let time_limit = TimeLimit { time, is_cancelled };
    let problem = Problem::new(workload, pool, budget);
    let mut bracket = Bracket::open();
    let portfolio = Portfolio::new(&problem, time_limit, &mut bracket);
    bracket.lower = prove(&problem, time_limit);
    portfolio.finish(&mut bracket);
    if search.exact && !workload.is_constrained() {
        narrow::narrow(&problem, &mut bracket, portfolio.last_start);
    }
    bracket.timed_out = bracket.optimum().is_none() && portfolio.last_start.has_passed();
    bracket
}

fn prove(problem: &Problem<'_>, time_limit: TimeLimit) -> f64 {
    exact::tighten(problem, relaxation::lower_bound(problem, time_limit), time_limit)
}
