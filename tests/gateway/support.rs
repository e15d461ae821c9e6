//! A running gateway.

use std::net::TcpStream;
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;

use crate::common::Scratch;
use crate::mock::Servers;
use crate::wire::{Message, PATIENCE, Wire};

#[track_caller]
pub fn until(mut holds: impl FnMut() -> bool) {
    let began = Instant::now();
    while !holds() {
        assert!(began.elapsed() < PATIENCE, "it never came about");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// A process that ends with the test.
pub struct Process(pub Child);

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

pub struct Gateway {
    process: Process,
    pub scratch: Scratch,
    pub address: String,
    metrics: String,
}

impl Gateway {
    /// In front of all these servers, each with its own settings, such as `slots=2`.
    pub fn before(servers: &Servers, settings: &[&str], flags: &str) -> Self {
        let backend = |(index, own)| format!("--backend {},{own} ", servers.url(index));
        let backends: String = settings.iter().enumerate().map(backend).collect();
        Self::start(Scratch::new(), &(backends + flags))
    }

    /// One server with one slot, and a gateway before it.
    pub fn single(flags: &str) -> (Servers, Self) {
        let servers = Servers::up(1);
        let gateway = Self::before(&servers, &["slots=1"], flags);
        (servers, gateway)
    }

    pub fn configured(config: &str) -> Self {
        let scratch = Scratch::new();
        scratch.write("gateway.toml", config);
        Self::start(scratch, "--config gateway.toml")
    }

    pub fn start(scratch: Scratch, flags: &str) -> Self {
        let usual = "--listen 0 --metrics 127.0.0.1:0 --access-log access.jsonl";
        let mut command = scratch.command(&format!("serve {usual} {flags}"));
        command.env("SSL_CERT_FILE", "trusted.pem").env_remove("SSL_CERT_DIR");
        let said = std::fs::File::create(scratch.path("said")).unwrap();
        let mut process = Process(command.stdout(Stdio::null()).stderr(said).spawn().unwrap());
        until(|| {
            assert!(process.0.try_wait().unwrap().is_none(), "{}", scratch.read("said"));
            scratch.read("said").contains(", with")
        });
        let said = scratch.read("said");
        let after =
            |mark| said.split(mark).nth(1).unwrap().split([',', '/']).next().unwrap().into();
        let (address, metrics) = (after("listening on http://"), after("are at http://"));
        Self { process, scratch, address, metrics }
    }

    pub fn send(&self, bytes: impl AsRef<[u8]>) -> Wire {
        let wire = Wire::new(TcpStream::connect(&self.address).unwrap());
        wire.send(bytes);
        wire
    }

    pub fn get(&self, target: &str, headers: &str) -> Wire {
        self.send(format!("GET {target} HTTP/1.1\r\nHost: front\r\n{headers}\r\n"))
    }

    pub fn post(&self, target: &str) -> Wire {
        self.post_with(target, "", "{}")
    }

    pub fn post_with(&self, target: &str, headers: &str, body: &str) -> Wire {
        let head = format!("POST {target} HTTP/1.1\r\nHost: front\r\n{headers}");
        self.send(format!("{head}Content-Length: {}\r\n\r\n{body}", body.len()))
    }

    /// Posts, and returns once the request waits.
    #[track_caller]
    pub fn queue(&self, target: &str, headers: &str, body: &str) -> Wire {
        let before = self.status()["waiting"].as_u64().unwrap();
        let wire = self.post_with(target, headers, body);
        until(|| self.status()["waiting"] == before + 1);
        wire
    }

    pub fn page(&self, path: &str) -> Message {
        let mut wire = Wire::new(TcpStream::connect(&self.metrics).unwrap());
        wire.send(format!("GET {path} HTTP/1.1\r\nHost: front\r\n\r\n"));
        wire.answer()
    }

    pub fn status(&self) -> Value {
        self.page("/status").json()
    }

    #[track_caller]
    pub fn until_state(&self, backend: usize, state: &str) {
        until(|| self.status()["backends"][backend]["state"] == state);
    }

    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.process.0.id().cast_signed()), signal).unwrap();
    }

    /// Rewrites the configuration, and gives what the gateway says to that.
    pub fn reload(&self, config: &str) -> String {
        let before = self.scratch.read("said").len();
        self.scratch.write("gateway.toml", config);
        self.signal(Signal::SIGHUP);
        let said = || self.scratch.read("said").split_off(before);
        until(|| said().contains("reloaded") || said().contains("unchanged"));
        said()
    }

    pub fn exit_code(&mut self) -> Option<i32> {
        until(|| self.process.0.try_wait().unwrap().is_some());
        self.process.0.wait().unwrap().code()
    }

    /// The access log, once it has this many lines.
    #[track_caller]
    pub fn log(&self, count: usize) -> Vec<Value> {
        let text = || self.scratch.read("access.jsonl");
        until(|| text().matches('\n').count() >= count);
        text().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}
