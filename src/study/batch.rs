//! Making the simulations and bounds of a comparison in parallel, none of them twice.

use std::sync::{Arc, Mutex};

use rayon::prelude::*;

use super::contender::Contender;
use super::deadlines::miss_floor;
use super::error::StudyError;
use super::progress::{Meter, Progress, in_parallel};
use super::ranking::{Bound, Ranking, Row};
use super::run::Run;
use crate::bound::lower_bound_until;
use crate::formats::Log;
use crate::model::{Budget, Pool};
use crate::policy::Aim;
use crate::wording::abridged;

/// The work to do on each pool.
pub(super) struct Batch<'a> {
    pub log: &'a Arc<Log>,
    pub contenders: Vec<Contender>,
    /// What to rank them by.
    pub aim: Aim,
    /// No budget, and then each distinct budget, ascending.
    pub budgets: Vec<Budget>,
    /// A finished run to list too.
    pub made: Option<&'a Run>,
    /// Earlier results on the same pool, to take rows and bounds from.
    pub known: Option<&'a Ranking>,
    /// Whether the first pool's featured rows keep their schedules.
    pub keeps_schedules: bool,
}

impl Batch<'_> {
    /// The results on each pool. Each has a row at least.
    pub fn run(&self, pools: &[Pool], progress: Progress<'_>) -> Result<Vec<Ranking>, StudyError> {
        let jobs = self.log.workload().jobs().len();
        let meter =
            Meter::new(progress, pools.len() * (self.contenders.len() + self.budgets.len()) * jobs);
        let ranking =
            |(position, pool)| self.ranking(pool, self.keeps_schedules && position == 0, &meter);
        let rankings: Vec<Ranking> =
            in_parallel(jobs, || pools.par_iter().enumerate().map(ranking).collect());
        meter.check()?;
        let mut empty = rankings.iter().filter(|ranking| ranking.rows.is_empty());
        match empty.find_map(|ranking| ranking.failures.first()) {
            Some((contender, problem)) => {
                let problem = format!("{}: {problem}", contender.name());
                Err(StudyError::Policy { job: None, problem })
            }
            None => Ok(rankings),
        }
    }

    fn ranking(&self, pool: &Pool, keeps_schedules: bool, meter: &Meter<'_>) -> Ranking {
        // Rows can be ranked before the values of the bounds are known.
        let bounds = self.budgets.iter().map(|&budget| Bound { budget, value: 0.0 }).collect();
        let mut ranking = Ranking {
            pool: pool.clone(),
            aim: self.aim,
            miss_floor: None,
            bounds,
            rows: vec![],
            failures: vec![],
        };
        if let Some(run) = self.made {
            ranking.add(Row::of(run));
        }
        let shared = Mutex::new(ranking);
        let list =
            |(position, contender): (usize, &Contender)| match self.row(pool, contender, meter) {
                Ok(mut row) => {
                    row.figures.schedule.take_if(|_| !keeps_schedules);
                    row.order = position + 1;
                    shared.lock().expect("listing a row cannot panic").add(row);
                    None
                }
                Err(StudyError::Policy { job: Some(id), problem }) => {
                    Some((contender.clone(), format!("job {} {problem}", abridged(&id, 60))))
                }
                Err(error) => Some((contender.clone(), error.to_string())),
            };
        let bound = |&budget: &Budget| self.bound(pool, budget, meter);
        let floor = || match self.known {
            Some(known) => known.miss_floor,
            None => miss_floor(self.log, pool, &|| meter.is_stopped()),
        };
        let ((bounds, miss_floor), failures): ((Vec<_>, _), _) = rayon::join(
            || rayon::join(|| self.budgets.par_iter().with_max_len(1).map(bound).collect(), floor),
            || self.contenders.par_iter().enumerate().with_max_len(1).filter_map(list).collect(),
        );
        let mut ranking = shared.into_inner().expect("listing a row cannot panic");
        ranking.rows.iter_mut().for_each(|row| row.judge(&bounds));
        Ranking { bounds, miss_floor, failures, ..ranking }
    }

    fn row(
        &self,
        pool: &Pool,
        contender: &Contender,
        meter: &Meter<'_>,
    ) -> Result<Row, StudyError> {
        let mut known = self.known.iter().flat_map(|ranking| &ranking.rows);
        match known.find(|row| !row.live && row.contender.is_same(contender)) {
            Some(row) => {
                let _ = meter.advance(row.summary().jobs);
                Ok(Row { contender: contender.clone(), ..row.clone() })
            }
            None => Ok(Row::of(&Run::simulated(self.log, pool, contender, meter)?)),
        }
    }

    fn bound(&self, pool: &Pool, budget: Budget, meter: &Meter<'_>) -> Bound {
        let workload = self.log.workload();
        let mut known = self.known.iter().flat_map(|ranking| &ranking.bounds);
        let bound = known.find(|bound| bound.budget == budget).copied();
        let bound = bound.unwrap_or_else(|| Bound {
            budget,
            value: lower_bound_until(workload, pool, budget, &|| meter.is_stopped()),
        });
        let _ = meter.advance(workload.jobs().len());
        bound
    }
}
