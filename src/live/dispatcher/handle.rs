//! How other threads reach the dispatcher.

use std::io::{self, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::Duration;

use anyhow::Result;
use bytes::Bytes;
use tokio::sync::oneshot;

use crate::live::job::Report;
use crate::live::journal::Receipt;
use crate::live::remote::{Chunk, Heartbeat, HeartbeatReply};
use crate::live::request::{Reply, Request};
use crate::live::submission::Submission;
use crate::live::supervisor::Supervisor;
use crate::live::view::View;

/// Where an answer goes, once the turn that made it is in the journal.
pub type Responder<T> = oneshot::Sender<T>;

pub enum Message {
    /// An attempt is over. A remote result is acknowledged once it is stored.
    Ended(Report, Option<Responder<()>>),
    Request(Request, Responder<Reply>),
    Heartbeat(Heartbeat, Responder<HeartbeatReply>),
    Output(Chunk, Bytes, Responder<Option<u64>>),
    /// Rows of the run's own list of commands.
    Listed(Vec<Submission>, Responder<Vec<Receipt>>),
    /// That list has ended.
    InputClosed,
    /// Ctrl-C, or another signal to stop.
    Interrupt,
    /// Start no more jobs, for this reason.
    Drain(String),
    /// Something to tell the user.
    Note(String),
    /// The run cannot go on.
    Fatal(anyhow::Error),
}

/// The messages for a dispatcher, which may come before it exists.
pub struct Inbox {
    handle: Handle,
    messages: Receiver<Message>,
    /// It gets a byte after each message, so that one call can wait for messages and reports.
    alarm: UnixStream,
}

impl Inbox {
    pub fn new() -> io::Result<Self> {
        let ((sender, messages), (bell, alarm)) = (mpsc::channel(), UnixStream::pair()?);
        bell.set_nonblocking(true)?;
        Ok(Self { handle: Handle(sender, Arc::new(bell)), messages, alarm })
    }

    pub fn handle(&self) -> Handle {
        self.handle.clone()
    }

    /// The supervisor's reports and at most `most` messages, once there are any or the time is up.
    pub(super) fn wait(
        &self,
        supervisor: &Supervisor,
        time: Option<Duration>,
        most: usize,
    ) -> Result<Vec<Message>> {
        let early = self.messages.try_recv().ok();
        let time = if early.is_some() { Some(Duration::ZERO) } else { time };
        let (reports, has_rung) = supervisor.wait(self.alarm.as_fd(), time)?;
        if has_rung {
            let _: io::Result<usize> = (&self.alarm).read(&mut [0; 256]);
        }
        let messages = early.into_iter().chain(self.messages.try_iter()).take(most);
        Ok(reports.into_iter().map(|report| Message::Ended(report, None)).chain(messages).collect())
    }
}

/// Each question gets `None` for an answer if the dispatcher ends first.
#[derive(Clone)]
pub struct Handle(Sender<Message>, Arc<UnixStream>);

impl Handle {
    pub fn send(&self, message: Message) {
        // A dispatcher that has ended needs no news, and an alarm that is full is ringing already.
        if self.0.send(message).is_ok() {
            let _: io::Result<usize> = (&*self.1).write(&[0]);
        }
    }

    pub fn note(&self, text: String) {
        self.send(Message::Note(text));
    }

    /// Sends a message at once, and returns where its answer will come.
    pub fn ask<T>(&self, message: impl FnOnce(Responder<T>) -> Message) -> oneshot::Receiver<T> {
        let (responder, answer) = oneshot::channel();
        self.send(message(responder));
        answer
    }

    pub fn request(&self, request: Request) -> Option<Reply> {
        self.ask(|responder| Message::Request(request, responder)).blocking_recv().ok()
    }

    pub fn view(&self) -> Option<View> {
        match self.request(Request::View(Vec::new()))? {
            Reply::View(view) => Some(*view),
            _ => None,
        }
    }
}
