//! How much a client may ask of the gateway.

use std::cell::Cell;
use std::rc::Rc;
use std::time::Duration;

/// The bytes of a request's or an answer's first line and headers.
pub const MAX_HEAD: usize = 64 << 10;
pub const MAX_HEADERS: usize = 100;
/// The bytes of a model's name, of a kind that a client names, and of a path within a kind.
pub const MAX_NAME: usize = 256;
/// A backend that lists more models than this is taken to have any.
pub const MAX_MODELS: usize = 1000;
/// The connections allowed beyond those that may wait in the queue.
const SPARE_CONNECTIONS: usize = 10_000;

/// The limits that flags set.
#[derive(Debug, Clone, Copy)]
pub struct Limits {
    pub queue: usize,
    pub body: u64,
    /// The bytes of all bodies together.
    pub held: u64,
    /// For a client to send its headers, to send its body, or to take more of its answer.
    pub client_time: Duration,
    /// For a backend to finish an answer.
    pub backend_time: Option<Duration>,
}

impl Limits {
    /// How many clients may be connected, with a quarter of the open files left for backends.
    pub fn connections(&self) -> usize {
        self.queue.saturating_add(SPARE_CONNECTIONS).min(raise_file_limit() / 4 * 3)
    }
}

/// Each waiting client is an open file, and the usual soft limit is only 1,024.
#[allow(unsafe_code)]
fn raise_file_limit() -> usize {
    let mut limit = libc::rlimit { rlim_cur: 1024, rlim_max: 1024 };
    // SAFETY: each call reads or writes only the structure that it is lent.
    unsafe {
        libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit);
        // macOS refuses more than 10,240, whatever the hard limit says.
        for wanted in [limit.rlim_max.min(1 << 20), 10_240] {
            let raised = libc::rlimit { rlim_cur: wanted, ..limit };
            if wanted > limit.rlim_cur && libc::setrlimit(libc::RLIMIT_NOFILE, &raised) == 0 {
                limit = raised;
            }
        }
    }
    usize::try_from(limit.rlim_cur).unwrap_or(usize::MAX)
}

/// A total of what is in use, such as bytes or connections.
#[derive(Debug, Default, Clone)]
pub struct Gauge(Rc<Cell<u64>>);

/// A part of a [`Gauge`], which is given back when this is dropped.
pub struct Share {
    gauge: Gauge,
    amount: u64,
}

impl Gauge {
    pub fn get(&self) -> u64 {
        self.0.get()
    }

    pub fn take(&self, amount: u64) -> Share {
        let mut share = Share { gauge: self.clone(), amount: 0 };
        share.grow(amount);
        share
    }
}

impl Share {
    pub fn grow(&mut self, amount: u64) {
        self.amount += amount;
        self.gauge.0.set(self.gauge.get() + amount);
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        self.gauge.0.set(self.gauge.get() - self.amount);
    }
}
