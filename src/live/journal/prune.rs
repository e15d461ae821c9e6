//! Removing finished jobs.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::Journal;
use crate::live::job::Number;

/// How many jobs one call prunes, so that a dispatcher is never long away from its slots.
const PRUNE_BATCH: usize = 2000;

/// Which finished jobs to prune.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Pruning {
    /// Only those that ended at least this many seconds ago.
    pub age: f64,
    pub completed_only: bool,
    /// Whether to drop the keys too, after which a resumed run would run the jobs again.
    pub forget: bool,
    /// Only those with a larger number.
    pub after: Number,
}

/// A job that is gone from the journal, whose output is still to be removed.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Pruned {
    pub number: Number,
    pub attempts: u32,
}

impl Journal {
    /// Removes some of the jobs that `pruning` names. An empty answer means that none is left.
    pub fn prune(&self, pruning: Pruning, now: f64) -> Result<Vec<Pruned>> {
        let Pruning { age, completed_only, forget, after } = pruning;
        let jobs = self.rows(
            "SELECT number, attempts FROM jobs
             WHERE number > ?1 AND ended IS NOT NULL AND (?2 = 0 OR ended <= ?3 - ?2)
                 AND (NOT ?4 OR state = 'completed')
                 AND (state = 'completed' OR NOT EXISTS (
                     SELECT 1 FROM dependencies JOIN jobs AS later ON later.number = job
                     WHERE prerequisite = jobs.number AND later.ended IS NULL))
             ORDER BY number LIMIT ?5",
            (after, age, now, completed_only, PRUNE_BATCH as i64),
            |row| Ok(Pruned { number: row.get(0)?, attempts: row.get(1)? }),
        )?;
        for job in &jobs {
            for sql in [
                "REPLACE INTO pruned SELECT key, state, ended FROM jobs WHERE number = ? AND listed",
                "DELETE FROM dependencies WHERE job = ?",
                "DELETE FROM attempts WHERE job = ?",
                "DELETE FROM jobs WHERE number = ?",
            ] {
                self.change(sql, [job.number])?;
            }
        }
        if forget && jobs.len() < PRUNE_BATCH {
            self.change(
                "DELETE FROM pruned
                 WHERE (?1 = 0 OR ended <= ?2 - ?1) AND (NOT ?3 OR state = 'completed')",
                (age, now, completed_only),
            )?;
        }
        if jobs.len() < PRUNE_BATCH {
            self.prune_environments()?;
        }
        // It gives back one page for each row that is read.
        self.rows("PRAGMA incremental_vacuum", [], |_| Ok(()))?;
        Ok(jobs)
    }

    /// Overwrites the variables that no job needs any longer, since they may hold secrets.
    fn prune_environments(&self) -> Result<()> {
        self.connection.execute_batch("PRAGMA secure_delete = ON")?;
        self.change(
            "DELETE FROM environments
             WHERE key NOT IN (SELECT environment FROM jobs WHERE environment IS NOT NULL)",
            [],
        )?;
        Ok(self.connection.execute_batch("PRAGMA secure_delete = OFF")?)
    }
}
