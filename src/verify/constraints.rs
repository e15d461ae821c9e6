//! The checks of labels, widths and hosts.

use super::{Check, Fault, Violation};
use crate::model::{Job, JobId, MachineId};

impl Check<'_> {
    /// The machines of one run exist, are as many as the job takes, have what it needs, and share
    /// a host.
    pub(super) fn machines_suit(
        &self,
        id: JobId,
        job: &Job,
        machines: &[MachineId],
    ) -> Result<(), Violation> {
        if let Some(absent) = machines.iter().find(|one| one.index() >= self.pool.speeds().len()) {
            let problem = format!("is on machine {}, which the pool lacks", absent.0);
            return self.fail(id, Fault::NoMachine, &problem);
        }
        if machines.len() == 1 && !job.is_constrained() {
            return Ok(());
        }
        let mut distinct = machines.to_vec();
        distinct.sort_unstable();
        distinct.dedup();
        if distinct.len() != job.slots() as usize || distinct.len() != machines.len() {
            let (count, slots) = (distinct.len(), job.slots());
            let problem =
                format!("takes {slots} slots, but its run has {count} different machines");
            return self.fail(id, Fault::WrongWidth, &problem);
        }
        let first = self.pool.machine(machines[0]);
        for &number in machines {
            let machine = self.pool.machine(number);
            if !machine.labels().covers(job.needs()) {
                let (needs, labels) = (job.needs(), machine.labels());
                let problem = format!(
                    "needs {needs:?}, but is on machine {}, which has {labels:?}",
                    number.0
                );
                return self.fail(id, Fault::Unsuitable, &problem);
            }
            if machine.host() != first.host() {
                let problem = format!(
                    "is on machines {} and {}, which are on different hosts",
                    machines[0].0, number.0
                );
                return self.fail(id, Fault::SpansHosts, &problem);
            }
        }
        Ok(())
    }
}
