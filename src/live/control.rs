//! How `submit`, `status` and the other commands reach a run.
//!
//! While a dispatcher is up, it alone writes the journal, and takes requests on a socket in the
//! state folder. While none is, the client takes the writer's lock and does the same work itself.

use std::io::{self, BufReader};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::PathBuf;
use std::time::{Duration, Instant};
use std::{fs, thread};

use anyhow::{Context, Result, bail};

use super::dispatcher::{Handle, settle_offline};
use super::folder::{Folder, Lock};
use super::job::{Number, State};
use super::journal::Journal;
use super::lines;
use super::request::{Reply, Request, VERSION};
use super::view::{Forecast, View};

/// How long a client waits for a dispatcher that is starting or ending.
const HANDOVER: Duration = Duration::from_secs(120);
/// How long `status` waits for a dispatcher, which may have been stopped with Ctrl-Z.
const VIEW_TIMEOUT: Duration = Duration::from_secs(5);
/// A client checks every page of a journal of up to this many bytes. Of a larger one it checks only
/// the pages that it uses, so that its cost does not grow with the queue.
const MAX_CHECKED: u64 = 1 << 20;

/// The dispatcher's socket, which is removed when this is dropped.
pub struct Server(PathBuf);

impl Server {
    pub fn start(folder: &Folder, dispatcher: Handle) -> Result<Self> {
        let path = folder.socket();
        // A killed dispatcher leaves its socket. Any other trouble shows in the next line.
        let _: io::Result<()> = fs::remove_file(&path);
        let listener = UnixListener::bind(&path)
            .with_context(|| format!("cannot make a socket in {}", folder.path().display()))?;
        thread::spawn(move || {
            loop {
                let dispatcher = dispatcher.clone();
                let served = listener.accept().and_then(|(client, _)| {
                    thread::Builder::new().spawn(move || answer(&client, &dispatcher))
                });
                // Out of files or threads: the client tries again.
                if served.is_err() {
                    thread::sleep(Duration::from_millis(50));
                }
            }
        });
        Ok(Self(path))
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _: io::Result<()> = fs::remove_file(&self.0);
    }
}

fn answer(client: &UnixStream, dispatcher: &Handle) -> io::Result<()> {
    let reply = match lines::read(BufReader::new(client)) {
        Ok(None) => None,
        Ok(Some((1..=VERSION, request))) => dispatcher.request(request),
        _ => Some(Reply::Failed("the dispatcher is another version of flowtime".to_owned())),
    };
    reply.map_or(Ok(()), |reply| lines::write(client, &reply))
}

pub struct Client<'a> {
    folder: &'a Folder,
    /// Whether the last request found no dispatcher.
    pub was_offline: bool,
}

impl<'a> Client<'a> {
    pub fn new(folder: &'a Folder) -> Self {
        Self { folder, was_offline: false }
    }

    /// Has the request carried out and stored. It is repeated if the dispatcher ends before it
    /// answers, which the keys of submissions make harmless.
    pub fn send(&mut self, request: &Request) -> Result<Reply> {
        let began = Instant::now();
        loop {
            if let Ok(Some(reply)) = self.ask(request, None) {
                self.was_offline = false;
                return Ok(reply);
            }
            if let Some(_writer) = self.folder.try_lock(Lock::Writer)? {
                self.was_offline = true;
                return self.write_journal(request);
            }
            if began.elapsed() > HANDOVER {
                bail!("another process holds {} and does not answer", self.folder.path().display());
            }
            thread::sleep(Duration::from_millis(10));
        }
    }

    pub fn has_dispatcher(&self) -> bool {
        UnixStream::connect(self.folder.socket()).is_ok()
    }

    /// The dispatcher's view, or `None` if there is no dispatcher.
    pub fn view(&self, jobs: Vec<Number>) -> Result<Option<View>> {
        match self.ask(&Request::View(jobs), Some(VIEW_TIMEOUT)) {
            Ok(Some(Reply::View(view))) => Ok(Some(*view)),
            Ok(Some(other)) => Err(other.unexpected()),
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                bail!("the dispatcher does not answer; it may be stopped, or still loading jobs")
            }
            Ok(None) | Err(_) => Ok(None),
        }
    }

    /// A forecast, if a dispatcher is there that can make one.
    pub fn forecast(&self, jobs: Vec<Number>) -> Option<Forecast> {
        match self.ask(&Request::Forecast(jobs), Some(VIEW_TIMEOUT)) {
            Ok(Some(Reply::Forecast(forecast))) => Some(forecast),
            _ => None,
        }
    }

    /// The values that jobs get for some variables, if a dispatcher is there to say.
    pub fn variables(&self, names: Vec<String>) -> Option<Vec<Option<String>>> {
        match self.ask(&Request::Variables(names), Some(VIEW_TIMEOUT)) {
            Ok(Some(Reply::Values(values))) => Some(values),
            _ => None,
        }
    }

    /// How jobs ended, once they all have. `None` means that the dispatcher ended first, that there
    /// is none, or that the time ran out.
    pub fn wait(
        &self,
        jobs: Vec<Number>,
        timeout: Option<Duration>,
    ) -> Result<Option<Vec<(Number, State)>>> {
        match self.ask(&Request::Wait(jobs), timeout) {
            Ok(Some(Reply::Finished(states))) => Ok(Some(states)),
            Ok(Some(other)) => Err(other.unexpected()),
            Ok(None) | Err(_) => Ok(None),
        }
    }

    fn ask(&self, request: &Request, timeout: Option<Duration>) -> io::Result<Option<Reply>> {
        let socket = UnixStream::connect(self.folder.socket())?;
        socket.set_read_timeout(timeout)?;
        socket.set_write_timeout(timeout)?;
        lines::write(&socket, &(request.version(), request))?;
        lines::read(BufReader::new(&socket))
    }

    fn write_journal(&self, request: &Request) -> Result<Reply> {
        let is_small = fs::metadata(self.folder.journal()).is_ok_and(|it| it.len() <= MAX_CHECKED);
        let journal = Journal::write(self.folder, is_small)?;
        let now = journal.now()?;
        if let Request::Cancel(ids) = request {
            drop(self.folder.lock(Lock::Supervisor)?);
            settle_offline(&journal, &self.folder.output(), ids, now)?;
        }
        let reply = request.apply(&journal, now, &|_| None)?;
        journal.commit()?;
        Ok(reply)
    }
}
