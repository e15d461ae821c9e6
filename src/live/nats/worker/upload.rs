//! Sending the output of all of a worker's jobs through one [`Window`].
//!
//! A file is open only for the instant in which a chunk is read from it, so any number can wait.

use std::collections::{BTreeSet, HashMap};
use std::io;
use std::path::PathBuf;
use std::sync::Arc;

use futures_util::StreamExt;
use futures_util::future::BoxFuture;
use futures_util::stream::FuturesUnordered;
use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, sleep};

use super::endpoint::{Endpoint, Receipt};
use super::window::Window;
use crate::live::nats::streams::RETRY_PAUSE;
use crate::live::remote::Chunk;
use crate::live::supervisor::read_output;

/// About how many bytes a message takes besides the output in it.
const OVERHEAD: usize = 256;

/// The length of the dispatcher's copy of a file, or nothing if it wants no more of it.
type Outcome = io::Result<Option<u64>>;

#[derive(Clone)]
pub struct Uploader(mpsc::UnboundedSender<Transfer>);

impl Uploader {
    /// Returns it with the task that does its work.
    pub fn new(endpoint: Arc<Endpoint>) -> (Self, impl Future<Output = ()>) {
        let (sender, transfers) = mpsc::unbounded_channel();
        (Self(sender), Queue::new(endpoint).run(transfers))
    }

    /// Sends a file from `start` up to `end`, however long the dispatcher takes to be there.
    pub async fn send(&self, path: PathBuf, start: Chunk, end: u64) -> Outcome {
        let (done, outcome) = oneshot::channel();
        let stored = start.offset;
        drop(self.0.send(Transfer { path, next: start, stored, end, in_flight: 0, done }));
        outcome.await.map_err(io::Error::other)?
    }
}

struct Transfer {
    path: PathBuf,
    next: Chunk,
    /// The length of the dispatcher's copy, when last heard.
    stored: u64,
    end: u64,
    /// How many of its chunks await an answer.
    in_flight: usize,
    done: oneshot::Sender<Outcome>,
}

/// A transfer's turn: how many bytes would have been sent by its end, had it begun at once, and a
/// serial number. So a little output goes before much, and none waits for ever.
type Turn = (u64, u64);

/// A chunk that has been answered, or given up.
struct Sent {
    turn: Turn,
    /// Where in the file it ends.
    end: u64,
    size: usize,
    /// The bytes in flight once it had been sent.
    in_flight: usize,
    seconds: f64,
    receipt: Receipt,
}

struct Queue {
    endpoint: Arc<Endpoint>,
    transfers: HashMap<Turn, Transfer>,
    /// The transfers that have a chunk to send.
    ready: BTreeSet<Turn>,
    chunks: FuturesUnordered<BoxFuture<'static, Sent>>,
    /// The bytes of those chunks.
    in_flight: usize,
    /// There is none after a chunk went unanswered, for that may still be on its way. Only empty
    /// chunks follow it, one at a time, until an answer shows that the way is clear.
    window: Option<Window>,
    /// The bytes sent and the transfers begun, so far.
    clock: Turn,
}

impl Queue {
    fn new(endpoint: Arc<Endpoint>) -> Self {
        let (transfers, ready, chunks) = Default::default();
        Self { endpoint, transfers, ready, chunks, in_flight: 0, window: None, clock: (0, 0) }
    }

    async fn run(mut self, mut transfers: mpsc::UnboundedReceiver<Transfer>) {
        loop {
            tokio::select! {
                Some(transfer) = transfers.recv() => self.add(transfer),
                Some(sent) = self.chunks.next() => self.settle(&sent),
                else => return,
            }
            while let Some(&turn) = self.ready.first()
                && self.in_flight < self.window.as_ref().map_or(1, Window::bytes)
            {
                if let Err(error) = self.send_chunk(turn) {
                    self.finish(turn, Err(error));
                }
            }
        }
    }

    fn add(&mut self, transfer: Transfer) {
        let bytes = transfer.end - transfer.stored;
        self.endpoint.output.expect(bytes);
        self.clock.1 += 1;
        let turn = (self.clock.0 + bytes, self.clock.1);
        self.transfers.insert(turn, transfer);
        self.ready.insert(turn);
    }

    fn send_chunk(&mut self, turn: Turn) -> io::Result<()> {
        let transfer = self.transfers.get_mut(&turn).expect("a ready transfer is not finished");
        let chunk = transfer.next;
        let room = self.window.as_ref().map_or(0, Window::chunk_bytes);
        let room = room.min(self.endpoint.max_payload().saturating_sub(OVERHEAD).max(1));
        let length = (transfer.end - chunk.offset).min(room as u64) as usize;
        let bytes = read_output(&transfer.path, chunk.offset, length)?;
        if bytes.len() < length {
            return Err(io::Error::other(format!("{} was cut short", transfer.path.display())));
        }
        let (end, size) = (chunk.offset + length as u64, length + OVERHEAD);
        transfer.next.offset = end;
        transfer.in_flight += 1;
        if end == transfer.end {
            self.ready.remove(&turn);
        }
        self.clock.0 += length as u64;
        self.in_flight += size;
        let (endpoint, in_flight) = (Arc::clone(&self.endpoint), self.in_flight);
        self.chunks.push(Box::pin(async move {
            let began = Instant::now();
            let receipt = endpoint.send_chunk(chunk, &bytes).await;
            if receipt == Receipt::Silence {
                sleep(RETRY_PAUSE).await;
            }
            Sent { turn, end, size, in_flight, seconds: began.elapsed().as_secs_f64(), receipt }
        }));
        Ok(())
    }

    fn settle(&mut self, sent: &Sent) {
        self.in_flight -= sent.size;
        if sent.receipt == Receipt::Silence {
            self.window = None;
        } else if self.window.is_some() || sent.size == OVERHEAD {
            self.window.get_or_insert_default().acknowledged(
                sent.size,
                sent.in_flight,
                sent.seconds,
            );
        }
        let Some(transfer) = self.transfers.get_mut(&sent.turn) else { return };
        transfer.in_flight -= 1;
        match sent.receipt {
            Receipt::Unwanted => return self.finish(sent.turn, Ok(None)),
            Receipt::Stored(length) if length >= transfer.end => {
                return self.finish(sent.turn, Ok(Some(length)));
            }
            Receipt::Stored(length) => transfer.stored = length,
            Receipt::Silence => {}
        }
        // The dispatcher takes only the next bytes of a file. So after a gap, the chunks in flight
        // are waited out, and then the file goes on from where the dispatcher's copy ends.
        if transfer.in_flight == 0 {
            transfer.next.offset = transfer.stored;
            self.ready.insert(sent.turn);
        } else if transfer.stored < sent.end {
            self.ready.remove(&sent.turn);
        }
    }

    fn finish(&mut self, turn: Turn, outcome: Outcome) {
        self.ready.remove(&turn);
        if let Some(transfer) = self.transfers.remove(&turn) {
            // Its reader ends only with the session.
            drop(transfer.done.send(outcome));
        }
    }
}
