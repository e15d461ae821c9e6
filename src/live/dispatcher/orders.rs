//! What a runner is told of a job: its shell, its variables and its limits.

use std::collections::BTreeSet;

use anyhow::Result;

use super::setup::{Config, Watcher};
use crate::live::core::{Launch, Task};
use crate::live::job::{Order, RunOptions};
use crate::live::journal::{JobRecord, Journal};
use crate::live::remote::beyond_first_release;
use crate::live::shell::{self, Bashism};

pub struct Orders {
    run: String,
    defaults: RunOptions,
    timeout: Option<f64>,
    has_workers: bool,
    default_is_dash: bool,
    has_bash: bool,
    /// The bash syntax that the user has been told of.
    mentioned: BTreeSet<Bashism>,
}

impl Orders {
    pub fn new(config: &Config, run: String) -> Self {
        let path = std::env::var_os("PATH").unwrap_or_default();
        Self {
            run,
            defaults: config.defaults.clone(),
            timeout: config.timeout,
            has_workers: config.core.has_workers,
            default_is_dash: shell::default_is_dash(),
            has_bash: shell::find_program("bash", &path).is_some(),
            mentioned: BTreeSet::new(),
        }
    }

    /// The job as the core is to hold it, with what its order will ask of a worker.
    pub fn task(&self, job: &JobRecord, journal: &Journal) -> Result<Task> {
        let mut task = journal.task(job)?;
        if self.has_workers {
            let options = self.options(job, self.bashism(job), journal)?;
            task.beyond_first_release = beyond_first_release(&options);
        }
        Ok(task)
    }

    pub fn order(
        &mut self,
        launch: &Launch,
        journal: &Journal,
        watcher: &dyn Watcher,
    ) -> Result<Order> {
        let job = journal.job(launch.job)?;
        let bashism = self.bashism(&job);
        if let Some(bashism) = bashism.filter(|&it| self.mentioned.insert(it)) {
            let needs_bash = self.needs_bash(bashism);
            let id = &job.id;
            watcher.note(&match bashism {
                _ if needs_bash => format!(
                    "job {id:?} and any others with &> run under bash, as /bin/sh would not wait \
                     for the command; --shell chooses the shell"
                ),
                Bashism::RedirectBoth => format!(
                    "warning: job {id:?} has &>, after which /bin/sh does not wait for the \
                     command; write >FILE 2>&1"
                ),
                Bashism::Other(syntax) => format!(
                    "warning: job {id:?} has {syntax}, which /bin/sh does not read as bash does; \
                     pass --shell bash"
                ),
            });
        }
        Ok(Order {
            options: self.options(&job, bashism, journal)?,
            run: self.run.clone(),
            serial: launch.serial,
            job: job.number,
            attempt: launch.attempt,
            id: job.id,
            command: job.command,
            directory: job.directory,
            timeout: job.options.timeout.or(self.timeout),
            size: job.progress.estimate.unwrap_or(0.0),
            machine: launch.machine,
            slots: Some(launch.slots.clone()).filter(|all| all.len() > 1).unwrap_or_default(),
        })
    }

    fn options(
        &self,
        job: &JobRecord,
        bashism: Option<Bashism>,
        journal: &Journal,
    ) -> Result<RunOptions> {
        let bash = bashism.filter(|&it| self.needs_bash(it)).map(|_| "bash".to_owned());
        let shell = job.options.shell.clone().or_else(|| self.defaults.shell.clone()).or(bash);
        Ok(RunOptions { shell, environment: journal.environment(job)?, ..self.defaults.clone() })
    }

    /// Syntax that the job's shell would misread, if nobody chose that shell.
    fn bashism(&self, job: &JobRecord) -> Option<Bashism> {
        let is_chosen = job.options.shell.is_some() || self.defaults.shell.is_some();
        (self.default_is_dash && !is_chosen).then(|| shell::bashism(&job.command))?
    }

    /// To dash, `cmd &> log` is a job that ends at once, with `cmd` left in the background.
    fn needs_bash(&self, bashism: Bashism) -> bool {
        bashism == Bashism::RedirectBoth && self.has_bash
    }
}
