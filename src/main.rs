//! The `flowtime` command. Files, reports and processes live here, outside the library's API.

mod cli;
mod formats;
mod live;
mod report;

fn main() -> std::process::ExitCode {
    cli::main()
}
