//! `flowtime serve`.

use std::net::{Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::Result;

use super::bytes::parse_bytes;
use super::policy::PolicyArgs;
use crate::gateway::config::{BackendConfig, Config, Source, parse_time};
use crate::gateway::{self, Limits, Options};
use crate::policy::Settings;

const EXAMPLES: &str = "\
Examples:
  flowtime serve --deadline 30s --backend http://127.0.0.1:9001,slots=4,speed=2 \\
      --backend http://127.0.0.1:9002,slots=2
  flowtime serve --config gateway.toml --access-log access.jsonl --metrics 127.0.0.1:9464

SIGHUP reloads the configuration and reopens the log. The first SIGTERM or Ctrl-C drains, and the \
second stops at once.
Exit status: 0 drained, 1 stopped at once, 2 bad input or a fault.";

/// Queue HTTP requests for a few unequal servers
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Where clients connect: HOST:PORT, or a port on loopback
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:8080", value_parser = address)]
    listen: SocketAddr,
    /// A server, as URL,slots=N,speed=S; repeatable. Also model=NAME for each model that it has,
    /// cancels=false if it works on after a client leaves, and health=PATH
    #[arg(long, value_name = "URL,...")]
    backend: Vec<BackendConfig>,
    /// A TOML file of backends, and of rules that give deadlines by API key, path or model
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// The time allowed, wait included, to a request that no rule gives a deadline
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    deadline: Option<f64>,
    /// Honour the headers Flowtime-Deadline, Flowtime-Weight and Flowtime-Kind
    #[arg(long)]
    trust_headers: bool,
    /// Append a line of JSON for each queued request, which compare and capacity can read
    #[arg(long, value_name = "FILE")]
    access_log: Option<PathBuf>,
    /// Serve Prometheus metrics at http://ADDRESS/metrics, and why requests wait at /status
    #[arg(long, value_name = "ADDRESS")]
    metrics: Option<String>,
    #[command(flatten)]
    limits: LimitArgs,
    #[command(flatten)]
    policy: PolicyArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Limits")]
struct LimitArgs {
    /// How many requests may wait; 429 beyond
    #[arg(long, value_name = "N", default_value_t = 10_000)]
    max_queue: usize,
    /// The largest body of a request; 413 beyond
    #[arg(long, value_name = "SIZE", default_value = "64M", value_parser = parse_bytes)]
    max_body: u64,
    /// All the bodies in memory together; 429 beyond [default: 1G, or --max-body if that is more]
    #[arg(long, value_name = "SIZE", value_parser = parse_bytes)]
    max_held: Option<u64>,
    /// How long a client may take to send its headers, to send its body (plus a second for each
    /// 64 KiB), or to read more of its answer
    #[arg(long, value_name = "TIME", default_value = "30s", value_parser = parse_time)]
    client_timeout: f64,
    /// How long a backend may take to finish an answer; 504 beyond [default: no limit]
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    timeout: Option<f64>,
}

fn address(text: &str) -> Result<SocketAddr, &'static str> {
    let port = text.parse().map(|port: u16| (Ipv4Addr::LOCALHOST, port).into());
    let named = || text.to_socket_addrs().ok()?.min_by_key(SocketAddr::is_ipv6);
    port.ok()
        .or_else(named)
        .ok_or("write it as in 127.0.0.1:8080, or 0.0.0.0:8080 for all networks")
}

pub fn run(args: Args) -> Result<ExitCode> {
    let LimitArgs { max_queue, max_body, max_held, client_timeout, timeout } = args.limits;
    let held = max_held.unwrap_or(max_body.max(1 << 30));
    let flags = Config {
        backends: args.backend,
        rules: Vec::new(),
        deadline: args.deadline,
        trusts_headers: args.trust_headers,
    };
    let is_drained = gateway::serve(&Options {
        listen: args.listen,
        source: Source { flags, file: args.config },
        settings: Settings { learn_sizes: true, ..args.policy.settings(false)? },
        limits: Limits {
            queue: max_queue,
            body: max_body.min(held),
            held,
            client_time: Duration::from_secs_f64(client_timeout),
            backend_time: timeout.map(Duration::from_secs_f64),
        },
        access_log: args.access_log,
        metrics: args.metrics,
    })?;
    Ok(if is_drained { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
