//! Reading commands for `run` and `submit`.
//!
//! A file is checked whole before any of it is accepted. A pipe cannot be, so its jobs are passed
//! on as they come, and a bad line costs only itself.

mod commands;
mod each;
mod flags;
mod order;

use std::fs::{self, File};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};
use std::{io, iter, mem, thread};

use anyhow::{Context, Result, anyhow};

use self::commands::{Commands, NotAList};
use self::each::Each;
pub use self::flags::ListArgs;
use crate::formats::read::commands::{Command, CommandReader, Deadlines, JobOptions};
use crate::live::shell::{self, ListCheck, Template};
use crate::live::submission::{Changes, JobSpec, KeyMaker, Submission};

/// The most jobs in one request, and so in one transaction.
pub const BATCH: usize = 1000;
/// Lines that come this close together are one batch, so that the policy chooses among them all.
const GAP: Duration = Duration::from_millis(3);
/// No line waits longer than this for the rest of its batch.
const MAX_DELAY: Duration = Duration::from_millis(30);

/// A job, and the place that an error about it should name.
pub struct Line {
    pub job: Submission,
    /// What its row and the flags said of it, if it has an id by which it may be known already.
    pub stated: Option<Box<Changes>>,
    pub place: String,
}

/// Lines that came together, and the errors among them.
pub type Batch = (Vec<Line>, Vec<anyhow::Error>);

/// What a list itself does not say.
pub struct Defaults {
    pub options: JobOptions,
    pub delay: f64,
    /// The shell that will run them, if it is not the default.
    pub shell: Option<String>,
    /// The state folder, whose own files are never arguments.
    pub state: PathBuf,
}

pub struct CommandList {
    path: PathBuf,
    name: String,
    /// Whether it has an end that can be read to at once.
    pub is_file: bool,
    flags: ListArgs,
    template: Option<Template>,
    defaults: Defaults,
    keys: KeyMaker,
    /// Whether a line has been read, and not yet passed on.
    is_checking: Arc<AtomicBool>,
}

impl CommandList {
    /// The list in a file, or on standard input for `-`.
    pub fn new(path: &Path, flags: &ListArgs, defaults: Defaults, keys: KeyMaker) -> Result<Self> {
        let (name, metadata) = if path == Path::new("-") {
            let stdin = io::stdin().as_fd().try_clone_to_owned().map(File::from);
            ("standard input".to_owned(), stdin.and_then(|stdin| stdin.metadata()))
        } else {
            (path.display().to_string(), fs::metadata(path))
        };
        let metadata = metadata.with_context(|| format!("cannot read {name}"))?;
        anyhow::ensure!(!metadata.is_dir(), "{name} is a folder, not a list of commands");
        let separator = flags.colsep.as_ref().map(|text| text.replace("\\t", "\t"));
        let is_posix = shell::is_posix(defaults.shell.as_deref());
        let template =
            flags.each.as_ref().map(|text| Template::new(text, separator.as_deref(), is_posix));
        Ok(Self {
            path: path.to_owned(),
            name,
            is_file: metadata.is_file(),
            flags: flags.clone(),
            template: template.transpose().context("--each")?,
            defaults,
            keys,
            is_checking: Arc::default(),
        })
    }

    /// All the lines of a file, each after the jobs that it is to run after.
    pub fn whole(self) -> Result<impl Iterator<Item = Result<Line>>> {
        let mut lines = self.lines()?.fuse();
        let (mut rest, mut is_sorted) = (Vec::new().into_iter(), false);
        // Only from the first row with prerequisites on need the file be held in memory.
        Ok(iter::from_fn(move || match rest.next().map(Ok).or_else(|| lines.next())? {
            Ok(line)
                if line.job.spec.options.after.is_some() && !mem::replace(&mut is_sorted, true) =>
            {
                let all = iter::once(Ok(line)).chain(&mut lines).collect::<Result<_>>();
                let sorted = all.and_then(order::prerequisites_first);
                sorted
                    .map(|sorted| {
                        rest = sorted.into_iter();
                        rest.next()
                    })
                    .transpose()
            }
            line => Some(line),
        }))
    }

    fn lines(mut self) -> Result<impl Iterator<Item = Result<Line>>> {
        let plain = JobSpec { delay: self.defaults.delay, ..plain_spec()? };
        Ok(self.commands()?.map(move |(command, id_offset)| {
            let command = command?;
            let place = format!("{}, line {}", self.name, command.line);
            let stated = Changes::from(command.options.or(&self.defaults.options));
            if self.flags.has_deadlines()
                && stated.options.deadline.or(stated.options.due).is_none()
            {
                return Err(anyhow!(
                    "{place}: it has no deadline; give it one, or pass --deadline"
                ));
            }
            let delay = command.release.unwrap_or(plain.delay);
            let spec = JobSpec { id: command.id, command: command.command, delay, ..plain.clone() };
            let job = self.keys.admit(stated.applied_to(spec)).context(place.clone())?;
            let stated = job.spec.id.is_some().then(|| Box::new(stated));
            Ok(Line { job: Submission { id_offset, ..job }, stated, place })
        }))
    }

    fn commands(&mut self) -> Result<Box<dyn Iterator<Item = (Result<Command>, u32)>>> {
        if let Some(template) = self.template.take() {
            let each = Each::open(
                &self.path,
                &self.name,
                template,
                self.flags.null,
                &self.defaults.state,
            )?;
            return Ok(Box::new(each.map(|command| (command, 0))));
        }
        let ListArgs { deadline_column: column, deadline_map: map, as_list, .. } =
            self.flags.clone();
        let shell = self.defaults.shell.as_deref();
        let reader = CommandReader::open(&self.path, Deadlines { column, map })?;
        let check = (!as_list && shell::is_posix(shell)).then(|| ListCheck::new(shell));
        Ok(Box::new(Commands::new(reader, self.is_file, check, Arc::clone(&self.is_checking))))
    }

    /// The lines as they come, in batches. One that turns out to be part of a script is empty.
    pub fn batches(self) -> impl Iterator<Item = Batch> {
        let (sender, lines) = mpsc::sync_channel(BATCH);
        let is_checking = Arc::clone(&self.is_checking);
        thread::spawn(move || match self.lines() {
            Ok(mut lines) => lines.try_for_each(|line| sender.send(line).ok()),
            Err(error) => sender.send(Err(error)).ok(),
        });
        iter::from_fn(move || {
            let first = lines.recv().ok()?;
            let began = Instant::now();
            let more = || loop {
                match lines.recv_timeout(GAP.min(MAX_DELAY.saturating_sub(began.elapsed()))) {
                    Err(mpsc::RecvTimeoutError::Timeout) if is_checking.load(Ordering::SeqCst) => {
                        thread::sleep(GAP)
                    }
                    Err(_) => return lines.try_recv().ok(),
                    Ok(line) => return Some(line),
                }
            };
            let (mut good, mut errors) = (Vec::new(), Vec::new());
            for line in iter::once(first).chain(iter::from_fn(more)).take(BATCH) {
                match line {
                    Ok(line) => good.push(line),
                    Err(error) => errors.push(error),
                }
            }
            if errors.iter().any(anyhow::Error::is::<NotAList>) {
                good.clear();
            }
            Some((good, errors))
        })
    }
}

/// A job with nothing said of it, which runs in the current folder.
pub fn plain_spec() -> Result<JobSpec> {
    let here = std::env::current_dir().context("cannot tell the current folder")?;
    let directory = here.to_str().context("the current folder's path is not UTF-8")?.to_owned();
    Ok(JobSpec { directory: Some(directory), ..JobSpec::default() })
}
