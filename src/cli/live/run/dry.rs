//! `run --dry-run`: the commands that would run.

use std::io::{self, BufWriter, Write};
use std::process::ExitCode;

use anyhow::Result;

use super::flags::Args;
use crate::cli::live::console::note;
use crate::cli::live::list::CommandList;
use crate::live::dispatcher::Config;
use crate::live::folder::Folder;
use crate::live::journal::Journal;
use crate::wording::{counted, printable};

pub fn print(args: &Args, config: &Config, list: Option<CommandList>) -> Result<ExitCode> {
    let folder = Folder::open(args.state.path()).ok();
    let journal = folder.as_ref().map(Journal::read).transpose()?;
    let lines = list.map(|list| list.whole()?.collect::<Result<Vec<_>>>()).transpose()?;
    let (lines, mut commands) = (lines.unwrap_or_default(), Vec::new());
    let (has_list, mut finished) = (args.names_a_list() || !lines.is_empty(), 0);
    let mut listed = std::collections::HashSet::new();
    for line in lines {
        let known = journal.as_ref().map(|it| it.preview(&line.job, config.rerun)).transpose()?;
        let (job, would_run) = known.unwrap_or((None, true));
        listed.extend(job);
        finished += usize::from(!would_run);
        commands.extend(would_run.then_some(line.job.spec.command));
    }
    if let Some(journal) = journal {
        journal.each_job(None, |job| {
            let is_retried = args.retry && !has_list && job.is_unsuccessful();
            let is_left_out = listed.contains(&job.number) || (job.listed && config.only_listed);
            let would_run = is_retried || !(job.progress.state.is_final() || is_left_out);
            commands.extend(would_run.then_some(job.command));
            Ok(())
        })?;
    }
    let is_terminal = io::IsTerminal::is_terminal(&io::stdout());
    let mut out = BufWriter::new(io::stdout().lock());
    for command in commands {
        writeln!(out, "{}", if is_terminal { printable(&command) } else { command })?;
    }
    out.flush()?;
    if finished > 0 {
        note(&format!(
            "{} had finished earlier, and would not run again",
            counted(finished, "job")
        ));
    }
    Ok(ExitCode::SUCCESS)
}
