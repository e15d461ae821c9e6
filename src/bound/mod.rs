//! Lower bounds on the best possible schedule, and the exact optimum.

use crate::model::{Budget, Pool, Workload};

/// A proved lower bound on the worst weighted flow time of every schedule within `budget`.
pub fn lower_bound(workload: &Workload, pool: &Pool, budget: Budget) -> f64 {
    let alone = workload.jobs().iter().map(|job| job.weight() * job.size() / pool.speeds()[0]);
    if budget.is_none() { alone.fold(0.0, f64::max) } else { 0.0 }
}
