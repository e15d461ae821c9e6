//! `flowtime logs`.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use super::console::note;
use super::state::StateArgs;
use crate::live::control::Client;
use crate::live::folder::Folder;
use crate::live::job::Stream;
use crate::live::journal::{JobRecord, Journal};
use crate::live::supervisor::open_output;
use crate::wording::counted;

const EXAMPLES: &str = "\
Examples:
  flowtime logs 17
  flowtime logs nightly --tail 20 --follow
  flowtime logs 17 --attempt 1 --stderr | tail

The job's standard output goes to standard output and its standard error to standard error, byte
for byte.";

const BLOCK_BYTES: u64 = 1 << 16;
const FOLLOW_INTERVAL: Duration = Duration::from_millis(100);

/// Print a job's output
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The job
    id: String,
    /// Which attempt, from 1 [default: the last]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    attempt: Option<u32>,
    /// Only its standard output
    #[arg(long, conflicts_with = "stderr")]
    stdout: bool,
    /// Only its standard error, on standard output
    #[arg(long)]
    stderr: bool,
    /// Begin with the last N lines of each stream
    #[arg(long, short = 'n', value_name = "N")]
    tail: Option<usize>,
    /// Go on printing until the job ends
    #[arg(long, short, conflicts_with = "attempt")]
    follow: bool,
    #[command(flatten)]
    pub(super) state: StateArgs,
}

pub fn run(args: &Args) -> Result<ExitCode> {
    let folder = args.state.open()?;
    let look_up = || {
        let job = Journal::read(&folder)?.find(&args.id)?;
        job.with_context(|| format!("there is no job {:?}", args.id))
    };
    let mut job = look_up()?;
    let mut attempt = args.attempt.unwrap_or(job.progress.attempts);
    let made = counted(job.progress.attempts as usize, "attempt");
    ensure!(attempt <= job.progress.attempts, "job {:?} has had {made}", job.id);
    let mut tails = args.tails(&folder, &job, attempt);
    if let Some(lines) = args.tail {
        tails.iter_mut().try_for_each(|tail| tail.skip_to_last(lines))?;
    }
    let client = Client::new(&folder);
    if args.follow && job.progress.ended.is_none() && !client.has_dispatcher() {
        note("no dispatcher is running: there is no more output until one is");
    }
    let mut is_abandoned = false;
    loop {
        tails.iter_mut().try_for_each(Tail::print)?;
        if args.follow && attempt < job.progress.attempts {
            attempt += 1;
            tails = args.tails(&folder, &job, attempt);
        } else if args.follow && job.progress.ended.is_none() && !is_abandoned {
            // Only a dispatcher can see a cancelled job to its end.
            is_abandoned = job.progress.state.is_final() && !client.has_dispatcher();
            std::thread::sleep(FOLLOW_INTERVAL);
            job = look_up()?;
        } else {
            break;
        }
    }
    if attempt == 0 {
        note(&format!("job {:?} is {}, and has not run", job.id, job.progress.state.name()));
    }
    Ok(ExitCode::SUCCESS)
}

impl Args {
    fn tails(&self, folder: &Folder, job: &JobRecord, attempt: u32) -> Vec<Tail> {
        let wanted = [(Stream::Stdout, !self.stderr), (Stream::Stderr, !self.stdout)];
        let tails =
            wanted.into_iter().filter(|&(_, is_wanted)| is_wanted).map(|(stream, _)| Tail {
                path: folder.output().join(stream.file(job.number, attempt)),
                file: None,
                to_stderr: stream == Stream::Stderr && !self.stderr,
            });
        tails.collect()
    }
}

/// An output file, which may not exist yet, and how much of it has been printed.
struct Tail {
    path: PathBuf,
    file: Option<File>,
    to_stderr: bool,
}

impl Tail {
    fn open(&mut self) -> Result<Option<&mut File>> {
        if self.file.is_none() {
            let failed = || format!("cannot read {}", self.path.display());
            self.file = open_output(&self.path).with_context(failed)?;
        }
        Ok(self.file.as_mut())
    }

    /// Passes over all but the last lines. It reads from the end, since the file may be huge.
    fn skip_to_last(&mut self, lines: usize) -> Result<()> {
        let Some(file) = self.open()? else { return Ok(()) };
        // A newline in the last byte begins no line.
        let mut end = file.seek(SeekFrom::End(0))?.saturating_sub(1);
        let (mut left, mut block) = (lines, Vec::new());
        while left > 0 {
            let start = end.saturating_sub(BLOCK_BYTES);
            block.resize((end - start) as usize, 0);
            file.read_exact_at(&mut block, start)?;
            let first = memchr::memrchr_iter(b'\n', &block).find(|_| {
                left -= 1;
                left == 0
            });
            if first.is_some() || start == 0 {
                file.seek(SeekFrom::Start(first.map_or(0, |at| start + at as u64 + 1)))?;
                break;
            }
            end = start;
        }
        Ok(())
    }

    fn print(&mut self) -> Result<()> {
        let to_stderr = self.to_stderr;
        let Some(file) = self.open()? else { return Ok(()) };
        if to_stderr {
            io::copy(file, &mut io::stderr().lock())?;
        } else {
            io::copy(file, &mut io::stdout().lock())?;
            io::stdout().flush()?;
        }
        Ok(())
    }
}
