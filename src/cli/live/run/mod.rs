//! `flowtime run`.

mod detach;
mod dry;
mod flags;
mod intake;
mod memory;
mod outcome;
mod watcher;

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use anyhow::{Result, bail};

pub use self::flags::Args;
use self::intake::Intake;
use self::outcome::Outcome;
use self::watcher::RunWatcher;
use super::console::note;
use super::list::CommandList;
use crate::cli::is_closed_pipe;
use crate::cli::results::Results;
use crate::formats::Log;
use crate::live::dispatcher::{Config, Dispatcher, Ended, Handle, Inbox, OwnedJournal, Watcher};
use crate::live::folder::Folder;
use crate::live::history::History;
use crate::live::journal::Journal;
use crate::live::nats::{Access, Link, LinkOptions};
use crate::live::remote::Transport;
use crate::live::shell::quote;
use crate::live::{control, metrics};
use crate::policy::{PolicyKind, Settings};
use crate::study::Run;

pub fn run(args: &Args) -> Result<ExitCode> {
    let access = args.server.access()?;
    let mut config = args.config(access.is_some())?;
    config.hidden.extend(access.iter().flat_map(|it| it.secret_variables(std::env::vars_os())));
    config.hidden.push(detach::MARK.into());
    config.core.follow |= args.detach && !args.names_a_list() && !detach::has_input();
    let (settings, list) = (config.core.settings, args.command_list()?);
    if list.is_none() && !config.core.follow && Folder::open(args.state.path()).is_err() {
        bail!("there is nothing to run: name a file of commands, pipe them in, or pass --follow");
    }
    if args.dry_run {
        return dry::print(args, &config, list);
    }
    let folder = Folder::create(args.state.path())?;
    if args.detach && !detach::is_detached() {
        return detach::start(&folder, &args.state);
    } else if args.detach {
        detach::leave_session()?;
    }
    let owned = OwnedJournal::take(&folder)?;
    if args.sync {
        owned.journal.sync_every_commit()?;
    }
    let inputs = [args.commands.clone(), args.machines.clone().map(PathBuf::from)];
    let results =
        args.results.prepare(inputs.into_iter().flatten().chain([folder.journal()]).collect())?;
    if args.prints() && results.takes_stdout() {
        bail!("--print and an output file cannot share standard output");
    }

    let slots = (args.jobs.is_some() || args.machines.is_some()).then_some(&config.machines[..]);
    let has_new_list =
        (args.names_a_list() || detach::has_input()) && !args.retry && !config.core.follow;
    if let Some(kept) = memory::take_over(&owned.journal, &args.given, slots, has_new_list)? {
        config.machines = kept;
    }

    let (began, inbox) = (Instant::now(), Inbox::new()?);
    let session =
        Session { args, folder: &folder, journal: &owned.journal, refused: Arc::default() };
    let watcher = RunWatcher::new(args, &folder, inbox.handle());
    let ended = session.dispatch(config, access.as_ref(), list, inbox, &watcher);
    let (mut outcome, printed) = watcher.finish(args.names_a_list());
    let ended = ended?;
    if args.follow {
        outcome.excuse_pruned(&owned.journal)?;
    }
    outcome.close(&owned.journal, args.names_a_list())?;
    let summarised = session.summarise(&results, settings, &ended, &outcome, began);
    // The exit status is about the jobs, whether or not anybody reads what is printed.
    for written in [printed.map_err(anyhow::Error::from), summarised] {
        written.or_else(|error| if is_closed_pipe(&error) { Ok(()) } else { Err(error) })?;
    }
    outcome.notes_on_rows().iter().for_each(|line| note(line));
    outcome.advice(&args.state, args.fresh).iter().for_each(|line| note(line));
    if ended.has_unread_input {
        note("stopped before the end of the input: pipe the whole list in again to resume");
    }
    Ok(match session.refused.load(Ordering::SeqCst) {
        0 if ended.has_unread_input || !outcome.is_success() => ExitCode::FAILURE,
        refused => super::exit_status(refused),
    })
}

/// One run of a dispatcher on a folder.
struct Session<'a> {
    args: &'a Args,
    folder: &'a Folder,
    journal: &'a Journal,
    /// How many rows of a piped list were unusable.
    refused: Arc<AtomicUsize>,
}

impl Session<'_> {
    /// Starts the dispatcher and all that talks to it, and runs it to its end.
    fn dispatch(
        &self,
        config: Config,
        access: Option<&Access>,
        list: Option<CommandList>,
        inbox: Inbox,
        watcher: &RunWatcher<'_>,
    ) -> Result<Ended> {
        let (&Self { args, folder, journal, .. }, handle) = (self, inbox.handle());
        if let Some(address) = &args.metrics {
            let server = crate::metrics::Server::bind(address)?;
            note(&format!("metrics are at {}", server.url()));
            metrics::serve(server, handle.clone());
        }
        let link = access.map(|access| self.link(access, handle.clone())).transpose()?;
        let transport = link.as_ref().map(|link| link as &dyn Transport);
        let follows = config.core.follow;
        self.warn(&config)?;
        let mut dispatcher = Dispatcher::new(config, folder, journal, inbox, transport, watcher)?;
        let intake = Intake::begin(list, &mut dispatcher)?;
        journal.commit()?;
        let _server = control::Server::start(folder, handle.clone())?;
        if follows {
            let state = quote(&args.state.path().to_string_lossy());
            watcher.note(&format!("taking jobs from flowtime submit --state {state}"));
            detach::report_ready(0);
        }
        intake.finish(handle, Arc::clone(&self.refused), args.retry && !args.names_a_list());
        dispatcher.run()
    }

    fn link(&self, access: &Access, dispatcher: Handle) -> Result<Link> {
        let (pool, replicas) = (self.args.server.pool.clone(), self.args.replicas.map(usize::from));
        let (run, state) = (self.journal.name()?, self.folder.path().to_owned());
        let link =
            Link::start(access, LinkOptions { pool, replicas, run, state, note }, dispatcher)?;
        note(&format!("dispatching to pool {} on {}", self.args.server.pool, access.shown()));
        Ok(link)
    }

    /// Says what may keep jobs from starting.
    fn warn(&self, config: &Config) -> Result<()> {
        if config.core.follow
            && let Some(warning) = self.args.state.warning_of_dispatcher_above()
        {
            note(&warning);
        }
        if self.journal.is_paused()? {
            note(&format!("paused: no job starts until {}", self.args.state.advice("resume")));
        }
        if config.core.settings.kind == PolicyKind::Windowed {
            note(&format!(
                "windowed holds each job until its window ends, even with slots idle, and that can \
                 take very long; {} says why a job waits",
                self.args.state.advice("status")
            ));
        }
        Ok(())
    }

    /// Writes the files and the summary, which is short if there was nothing to weigh.
    fn summarise(
        &self,
        results: &Results,
        settings: Settings,
        ended: &Ended,
        outcome: &Outcome,
        began: Instant,
    ) -> Result<()> {
        let History { workload, pool, schedule, has_deadlines } = History::read(self.journal)?;
        let refused = self.refused.load(Ordering::SeqCst);
        let is_even = workload.jobs().windows(2).all(|pair| pair[0].weight() == pair[1].weight());
        let is_brief = is_even && !has_deadlines && !self.args.full_summary;
        let brief = outcome.summary(refused, began.elapsed().as_secs_f64()).filter(|_| is_brief);
        let named = self.args.commands.as_deref().filter(|&path| path != "-");
        let source = named.unwrap_or(self.args.state.path()).display().to_string();
        let log = Log::from(workload).with_source(&source).with_skipped(refused);
        let log = if has_deadlines { log.with_deadlines() } else { log };
        let run = Run::live(log, pool, settings, schedule, ended.scheduler.guess());
        results.write_live(&run, self.args.prints(), brief.as_deref())
    }
}
