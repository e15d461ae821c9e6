//! A `nats-server` of the test's own, and workers on it.

use std::net::TcpListener;
use std::process::Command;

use crate::common::Scratch;
use crate::support::Background;

pub struct Server {
    process: Option<Background>,
    store: Scratch,
    arguments: String,
    pub port: u16,
}

/// A port that was free a moment ago. It is below those that the system hands out to clients, and
/// no other test of this process gets it.
pub fn free_port() -> u16 {
    static TAKEN: std::sync::atomic::AtomicU32 = std::sync::atomic::AtomicU32::new(0);
    loop {
        let turn = TAKEN.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
        let port = (15_000 + (std::process::id() % 160 * 100 + turn) % 16_000) as u16;
        if TcpListener::bind(("127.0.0.1", port)).is_ok() {
            return port;
        }
    }
}

impl Server {
    pub fn start(arguments: &str) -> Self {
        let (arguments, port) = (arguments.to_owned(), free_port());
        let mut server = Self { process: None, store: Scratch::new(), arguments, port };
        server.restart();
        server
    }

    pub fn cluster() -> [Self; 3] {
        let routes = [(); 3].map(|()| format!("nats://127.0.0.1:{}", free_port()));
        let all = routes.join(",");
        [0, 1, 2].map(|n| {
            Self::start(&format!(
                "-js -n n{n} --cluster_name c --cluster {} --routes {all}",
                routes[n]
            ))
        })
    }

    pub fn kill(&mut self) {
        self.process = None;
    }

    pub fn restart(&mut self) {
        let mut command = Command::new("nats-server");
        // Debian puts it in a folder that only root has on its path.
        command.env("PATH", format!("{}:/usr/sbin", std::env::var("PATH").unwrap()));
        command
            .args(["-a", "127.0.0.1", "-p", &self.port.to_string(), "-sd"])
            .arg(self.store.root());
        command.args(self.arguments.split_whitespace());
        let process = Background::start(&self.store, command);
        process.await_note("Server is ready");
        self.process = Some(process);
    }

    /// The flag that names this server.
    pub fn flag(&self) -> String {
        format!("--nats nats://127.0.0.1:{}", self.port)
    }

    pub fn worker(&self, scratch: &Scratch, arguments: &str) -> Background {
        scratch.start(&format!("worker {} {arguments}", self.flag()))
    }

    pub fn dispatcher(&self, scratch: &Scratch, arguments: &str) -> Background {
        scratch.follow(&format!("{} {arguments}", self.flag()))
    }
}
