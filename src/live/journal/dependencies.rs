//! The jobs that each job is to run after. They never form a circle.

use anyhow::Result;

use super::Journal;
use super::records::JobRecord;
use crate::live::core::Prerequisite;
use crate::live::job::Number;
use crate::live::submission::JobSpec;

impl Journal {
    /// Why a job, which is new or else is `job`, cannot run after those that `spec` names.
    pub(super) fn check_after(
        &self,
        job: Option<&JobRecord>,
        spec: &JobSpec,
    ) -> Result<Option<String>> {
        if job.is_some_and(|job| job.options.after == spec.options.after) {
            return Ok(None);
        }
        for id in spec.options.after.iter().flatten() {
            let prerequisite = self.find(id)?.map(|it| it.number);
            let is_circular = match job.zip(prerequisite) {
                Some((job, prerequisite)) => self.leads_to(prerequisite, job.number)?,
                None => spec.id.as_ref() == Some(id),
            };
            if is_circular {
                return Ok(Some(format!(
                    "to run after {id:?} would make a circle, in which no job could start"
                )));
            } else if prerequisite.is_none() {
                return Ok(Some(format!("there is no job {id:?} to run after")));
            }
        }
        Ok(None)
    }

    /// Whether one job is the other, or is to run after it.
    pub fn leads_to(&self, from: Number, to: Number) -> Result<bool> {
        let sql = "WITH RECURSIVE reached (number) AS (
                       SELECT ?1 UNION SELECT prerequisite FROM dependencies JOIN reached ON job = number
                   ) SELECT EXISTS (SELECT 1 FROM reached WHERE number = ?2)";
        self.value(sql, (from, to))
    }

    /// Makes those that `spec` names the prerequisites of a job.
    pub(super) fn link(&self, job: Number, spec: &JobSpec) -> Result<()> {
        self.change("DELETE FROM dependencies WHERE job = ?", [job])?;
        let sql = "INSERT OR IGNORE INTO dependencies SELECT ?, number FROM jobs WHERE id = ?";
        spec.options.after.iter().flatten().try_for_each(|id| self.change(sql, (job, id)).map(drop))
    }

    /// Those that have been pruned had completed, or else the job had finished.
    pub fn prerequisites(&self, job: &JobRecord) -> Result<Vec<Prerequisite>> {
        if job.options.after.is_none() {
            return Ok(Vec::new());
        }
        let sql = "SELECT number, id, state, ended FROM dependencies
                   JOIN jobs ON number = prerequisite WHERE job = ? ORDER BY number";
        self.rows(sql, [job.number], |row| {
            let (number, id, state, ended) = row.try_into()?;
            Ok(Prerequisite { number, id, state, ended })
        })
    }
}
