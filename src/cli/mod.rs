//! The command line: a file for each subcommand, and a file for each group of flags they share.

mod bound;
mod bytes;
mod capacity;
mod compare;
mod generate;
mod input;
mod inspect;
mod live;
mod lookahead;
mod output;
mod policy;
mod progress;
mod results;
mod serve;
mod simulate;
mod study;
mod verify;

use std::ffi::OsString;
use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::wording::printable;

const EXAMPLES: &str = "\
Examples:
  flowtime compare jobs.csv --machines 2x4,4x2,10x1 --budget 1% --report report.html
  flowtime capacity jobs.csv --deadline-column tier --deadline-map 'urgent=10m,*=2h'
  flowtime simulate log.swf.gz --machines 64x1 --stretch --load 0.8 --schedule out.csv
  flowtime run commands.txt --state .flowtime

Exit status: 0 done, 1 a check or a job failed, 2 bad input or usage.";

/// Keep the worst weighted flow time small on machines of different speeds
#[derive(Parser)]
#[command(name = "flowtime", version, after_help = EXAMPLES, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Compare(compare::Args),
    Capacity(capacity::Args),
    Simulate(simulate::Args),
    Bound(bound::Args),
    Lookahead(lookahead::Args),
    Verify(verify::Args),
    Inspect(inspect::Args),
    Generate(generate::Args),
    #[command(flatten)]
    Live(live::Command),
    Serve(serve::Args),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(flowtime completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// Runs the command with this process's arguments.
pub fn main() -> ExitCode {
    execute(Cli::parse())
}

/// Runs the command inside another program, and gives its exit status.
///
/// `arguments` are those after the command's name. `launcher` is the program, with any leading
/// arguments, that starts this command anew, as the runner must for its helper processes.
pub fn main_as(launcher: Vec<OsString>, arguments: Vec<OsString>) -> u8 {
    crate::live::relaunch::configure(launcher, arguments.clone());
    let status = match Cli::try_parse_from(["flowtime".into()].into_iter().chain(arguments)) {
        Ok(cli) => {
            let code = execute(cli);
            (0..=u8::MAX).find(|&status| ExitCode::from(status) == code)
        }
        Err(usage) => {
            let _ = usage.print();
            u8::try_from(usage.exit_code()).ok()
        }
    };
    // The host program's exit does not flush Rust's buffer.
    let _ = io::stdout().flush();
    status.unwrap_or(2)
}

fn execute(cli: Cli) -> ExitCode {
    let result = match cli.command {
        Command::Compare(args) => compare::run(args),
        Command::Capacity(args) => capacity::run(args),
        Command::Simulate(args) => simulate::run(args),
        Command::Bound(args) => bound::run(args),
        Command::Lookahead(args) => lookahead::run(args),
        Command::Verify(args) => verify::run(args),
        Command::Inspect(args) => inspect::run(args),
        Command::Generate(args) => generate::run(args),
        Command::Live(command) => live::run(command),
        Command::Serve(args) => serve::run(args),
        Command::Completions { shell } => completions(shell),
    };
    match result {
        Ok(code) => code,
        Err(error) if is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            let lines: Vec<_> = format!("{error:#}").lines().map(printable).collect();
            // With standard error gone too, the exit status is all that is left to say it.
            let _ = writeln!(io::stderr(), "error: {}", lines.join("\n  "));
            ExitCode::from(2)
        }
    }
}

fn completions(shell: clap_complete::Shell) -> anyhow::Result<ExitCode> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "flowtime", &mut script);
    io::stdout().write_all(&script)?;
    Ok(ExitCode::SUCCESS)
}

/// Whether whoever read standard output has stopped, as `head` does. Only a bare I/O error counts:
/// one that was given context is about some other pipe.
fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let kind = (error.downcast_ref::<io::Error>().map(io::Error::kind))
        .or_else(|| error.downcast_ref::<serde_json::Error>()?.io_error_kind())
        .or_else(|| match error.downcast_ref::<csv::Error>()?.kind() {
            csv::ErrorKind::Io(error) => Some(error.kind()),
            _ => None,
        });
    kind == Some(io::ErrorKind::BrokenPipe) && error.chain().count() == 1
}
