//! A client's socket, which must neither hold a slot for ever nor lose an answer as it closes.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use bytes::Bytes;
use hyper::upgrade::Upgraded;
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt, ReadBuf, copy_bidirectional};
use tokio::net::TcpStream;
use tokio::time::{Instant, Sleep, sleep};

use super::link::Socket;

/// How long a closing socket waits for more of a request, and how long it reads on in all.
const QUIET: Duration = Duration::from_millis(200);
const LINGER: Duration = Duration::from_secs(5);

pub struct ClientSocket {
    stream: TcpStream,
    patience: Duration,
    /// Runs while the client takes nothing of its answer.
    stall: Option<Pin<Box<Sleep>>>,
    /// Once it is closing: until when at most, and the wait for more.
    closing: Option<(Instant, Pin<Box<Sleep>>)>,
    /// Whether the client takes the connection's end for its answer's end, as in HTTP/1.0. Unless
    /// that is closed in order, it is then reset.
    ends_answers: Arc<AtomicBool>,
}

impl ClientSocket {
    pub fn new(stream: TcpStream, patience: Duration, ends_answers: Arc<AtomicBool>) -> Self {
        // A socket that refuses this only sends small chunks later.
        let _ = stream.set_nodelay(true);
        Self { stream, patience, stall: None, closing: None, ends_answers }
    }
}

impl AsyncRead for ClientSocket {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(context, buffer)
    }
}

impl AsyncWrite for ClientSocket {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut self.stream).poll_write(context, bytes);
        if written.is_ready() {
            self.stall = None;
            return written;
        }
        let patience = self.patience;
        let stall = self.stall.get_or_insert_with(|| Box::pin(sleep(patience)));
        stall.as_mut().poll(context).map(|()| Err(io::ErrorKind::TimedOut.into()))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    /// Reads on for a while. To close on a client that is still sending would reset the
    /// connection, and it would never see why it was refused.
    fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        let Self { stream, closing, .. } = self.get_mut();
        if closing.is_none() {
            ready!(Pin::new(&mut *stream).poll_shutdown(context))?;
        }
        let (limit, quiet) =
            closing.get_or_insert_with(|| (Instant::now() + LINGER, Box::pin(sleep(QUIET))));
        let mut space = [0; 16 << 10];
        while Instant::now() < *limit {
            let mut buffer = ReadBuf::new(&mut space);
            match Pin::new(&mut *stream).poll_read(context, &mut buffer) {
                Poll::Ready(Ok(())) if !buffer.filled().is_empty() => {
                    quiet.as_mut().reset(Instant::now() + QUIET);
                }
                Poll::Ready(_) => break,
                Poll::Pending => return quiet.as_mut().poll(context).map(Ok),
            }
        }
        Poll::Ready(Ok(()))
    }
}

impl Drop for ClientSocket {
    fn drop(&mut self) {
        if self.closing.is_none() && self.ends_answers.load(Ordering::Relaxed) {
            // If this fails, the connection is gone already.
            let _ = self.stream.set_zero_linger();
        }
    }
}

/// Passes bytes both ways until both sides have finished. `early` came with the backend's answer.
pub async fn splice(
    client: Upgraded,
    mut backend: Box<dyn Socket>,
    early: Bytes,
) -> io::Result<()> {
    let parts = client.downcast::<TokioIo<ClientSocket>>().expect("every client has such a socket");
    let mut client = parts.io.into_inner();
    client.write_all(&early).await?;
    backend.write_all(&parts.read_buf).await?;
    copy_bidirectional(&mut client.stream, &mut backend).await.map(drop)
}
