//! The optimum by trying everything. It shares no idea with the bounds: no due times, no pruning.

use flowtime::model::{Budget, Job, Pool, Workload};

/// The least worst weighted flow time, in the simulator's arithmetic.
pub fn optimum(workload: &Workload, pool: &Pool, budget: Budget) -> f64 {
    let jobs = workload.jobs();
    let sets = 1usize << jobs.len();
    // For each set of jobs, the best that the machines so far can do with it.
    let mut best = vec![f64::INFINITY; sets];
    best[0] = 0.0;
    for &speed in pool.speeds() {
        let mut alone = vec![f64::INFINITY; sets];
        every_order(jobs, speed, (0, f64::NEG_INFINITY, 0.0), &mut alone);
        let split = |set: usize| {
            let parts = (0..=set).filter(|part| part & set == *part);
            parts.map(|part| alone[part].max(best[set ^ part])).fold(f64::INFINITY, f64::min)
        };
        best = (0..sets).map(split).collect();
    }
    let affordable = |&kept: &usize| {
        let sum = |set: usize, of: fn(&Job) -> f64| -> f64 {
            (0..jobs.len()).filter(|bit| set >> bit & 1 == 1).map(|bit| of(&jobs[bit])).sum()
        };
        sum(!kept, Job::weight) <= budget.weight() * sum(!0, Job::weight)
            && sum(!kept, Job::size) <= budget.work() * sum(!0, Job::size)
    };
    (0..sets).filter(affordable).map(|kept| best[kept]).fold(f64::INFINITY, f64::min)
}

fn every_order(
    jobs: &[Job],
    speed: f64,
    (done, free_at, worst): (usize, f64, f64),
    best: &mut [f64],
) {
    best[done] = best[done].min(worst);
    for (bit, job) in jobs.iter().enumerate().filter(|(bit, _)| done >> bit & 1 == 0) {
        let end = free_at.max(job.release()) + job.size() / speed;
        let worst = worst.max(job.weight() * (end - job.release()));
        every_order(jobs, speed, (done | 1 << bit, end, worst), best);
    }
}
