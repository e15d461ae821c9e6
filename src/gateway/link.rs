//! One connection to a backend.
//!
//! It has no task of its own: whoever waits for the answer drives it. So nothing passes between
//! tasks, and to drop it is to close it. An answer comes only of driving, so it is looked for with no
//! waker: one would only wake the task that is already running.

use std::convert::Infallible;
use std::error::Error;
use std::future::poll_fn;
use std::io;
use std::pin::{Pin, pin};
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use bytes::Bytes;
use futures_util::FutureExt;
use hyper::body::{Body, Frame, Incoming, SizeHint};
use hyper::client::conn::http1::{Builder, Connection, SendRequest};
use hyper::{Request, Response};
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio::task::coop::unconstrained;
use tokio_rustls::client::TlsStream;

use super::limits::MAX_HEAD;

/// How long a reset may follow the end of a connection: a round trip, on most networks.
const RESET_WAIT: Duration = Duration::from_millis(100);

pub trait Socket: AsyncRead + AsyncWrite + Unpin {
    fn tcp(&self) -> &TcpStream;
}

impl Socket for TcpStream {
    fn tcp(&self) -> &TcpStream {
        self
    }
}

impl Socket for TlsStream<TcpStream> {
    fn tcp(&self) -> &TcpStream {
        self.get_ref().0
    }
}

/// Why a request got no answer.
#[derive(Debug)]
pub enum Failure {
    /// The backend cannot have had the request, so it may go to another.
    Undelivered(String),
    /// The backend may have acted on it.
    Broken(String),
}

/// A body in memory, which is copied to the socket's buffer a little at a time.
pub struct Slices(pub Bytes);

impl Body for Slices {
    type Data = Bytes;
    type Error = Infallible;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        _: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Infallible>>> {
        let length = self.0.len().min(MAX_HEAD);
        Poll::Ready((length > 0).then(|| Ok(Frame::data(self.0.split_to(length)))))
    }

    fn is_end_stream(&self) -> bool {
        self.0.is_empty()
    }

    fn size_hint(&self) -> SizeHint {
        SizeHint::with_exact(self.0.len() as u64)
    }
}

type Http = Connection<TokioIo<Box<dyn Socket>>, Slices>;

pub struct Link {
    sender: SendRequest<Slices>,
    connection: Option<Http>,
    /// Once HTTP is over: the socket, and what was read beyond the last answer.
    remains: Option<(Box<dyn Socket>, Bytes)>,
}

impl Link {
    pub async fn over(socket: Box<dyn Socket>) -> io::Result<Box<Self>> {
        let mut builder = Builder::new();
        // One plain write costs the kernel less than a vectored one.
        builder.writev(false).max_buf_size(4 * MAX_HEAD);
        let (sender, connection) =
            builder.handshake(TokioIo::new(socket)).await.map_err(io::Error::other)?;
        Ok(Box::new(Self { sender, connection: Some(connection), remains: None }))
    }

    /// Reads and writes what it can. Errors come out in the answer.
    fn drive(&mut self, context: &mut Context<'_>) {
        let over = self.connection.take_if(|open| open.poll_without_shutdown(context).is_ready());
        if let Some(parts) = over.map(Connection::into_parts) {
            self.remains = Some((parts.io.into_inner(), parts.read_buf));
        }
    }

    /// The next part of the answer that came over this link.
    pub fn poll_frame(
        &mut self,
        body: &mut Incoming,
        context: &mut Context<'_>,
    ) -> Poll<Option<hyper::Result<Frame<Bytes>>>> {
        let mut look = || Pin::new(&mut *body).poll_frame(&mut Context::from_waker(Waker::noop()));
        if let Poll::Ready(frame) = look() {
            return Poll::Ready(frame);
        }
        self.drive(context);
        look()
    }

    pub fn is_open(&self) -> bool {
        self.connection.is_some()
    }

    /// Whether it could take a request now, as far as is known.
    pub fn is_ready(&mut self) -> bool {
        self.drive(&mut Context::from_waker(Waker::noop()));
        self.is_open() && self.sender.is_ready()
    }

    pub async fn send(&mut self, request: Request<Slices>) -> Result<Response<Incoming>, Failure> {
        let mut answer = pin!(unconstrained(self.sender.try_send_request(request)));
        let answer = poll_fn(|context| {
            self.drive(context);
            answer.as_mut().now_or_never().map_or(Poll::Pending, Poll::Ready)
        });
        let failure = match answer.await {
            Ok(response) => return Ok(response),
            Err(failure) => failure,
        };
        let was_unsent = failure.message().is_some();
        let error = failure.into_error();
        let why = error.source().map_or_else(|| error.to_string(), ToString::to_string);
        if was_unsent || self.closed_unread(&error).await {
            return Err(Failure::Undelivered(why));
        }
        Err(Failure::Broken(why))
    }

    /// Whether the backend closed the connection without reading the whole request, as happens
    /// when its idle time runs out just as a request is on the way.
    ///
    /// TCP tells. A peer that read everything and then died only closes, whereas one that closed
    /// first goes on to reset, which makes a broken pipe. A reset alone proves nothing.
    async fn closed_unread(&self, error: &hyper::Error) -> bool {
        let cause = error.source().and_then(|source| source.downcast_ref::<io::Error>());
        let kind = cause.map(io::Error::kind);
        let has_closed =
            error.is_incomplete_message() || kind == Some(io::ErrorKind::UnexpectedEof);
        if let Some((socket, partial_answer)) = &self.remains
            && partial_answer.is_empty()
        {
            for _ in 0..if has_closed { 10 } else { 0 } {
                if let Ok(Some(error)) = socket.tcp().take_error() {
                    return error.kind() == io::ErrorKind::BrokenPipe;
                }
                tokio::time::sleep(RESET_WAIT / 10).await;
            }
            return kind == Some(io::ErrorKind::BrokenPipe);
        }
        false
    }

    /// After an upgrade: the socket, and the first bytes of the new protocol.
    pub async fn into_socket(mut self: Box<Self>) -> (Box<dyn Socket>, Bytes) {
        poll_fn(|context| {
            self.drive(context);
            self.remains.take().map_or(Poll::Pending, Poll::Ready)
        })
        .await
    }
}
