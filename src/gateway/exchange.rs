//! One request's stay at one backend, from sending it to the end of the answer.

use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::rc::Rc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use bytes::Bytes;
use hyper::body::{Body, Frame, Incoming, SizeHint};
use hyper::upgrade::OnUpgrade;
use hyper::{Request, Response, StatusCode, Version};
use tokio::time::{Sleep, sleep};

use super::backend::Backend;
use super::dispatcher::{End, Ticket};
use super::headers::strip_hop_by_hop;
use super::limits::Share;
use super::link::{Failure, Link};
use super::probe;
use super::refusal::{Cause, Refusal};
use super::socket::splice;

/// What a request holds while a backend has it.
pub enum Claim {
    Slot(Ticket),
    /// It takes no slot, and is only counted.
    Count(#[expect(dead_code, reason = "it is kept to be dropped")] Share),
}

pub enum Attempt {
    Answered(Response<Relay>),
    /// The backend did not take the request, for this reason.
    Undelivered(Claim, String),
    Refused(Refusal),
}

pub struct Exchange {
    backend: Rc<Backend>,
    claim: Claim,
    time_limit: Option<Pin<Box<Sleep>>>,
}

impl Exchange {
    pub fn new(backend: Rc<Backend>, claim: Claim, time_limit: Option<Duration>) -> Self {
        Self { backend, claim, time_limit: time_limit.map(|limit| Box::pin(sleep(limit))) }
    }

    /// Whether its slot stays in use when the client leaves.
    pub fn outlives_client(&self) -> bool {
        matches!(self.claim, Claim::Slot(_)) && !self.backend.config.borrow().cancels
    }

    pub async fn send(mut self, request: &Request<Bytes>) -> Attempt {
        let backend = Rc::clone(&self.backend);
        let mut sending = pin!(backend.upstream.send(request));
        let sent = poll_fn(|context| match sending.as_mut().poll(context) {
            Poll::Ready(sent) => Poll::Ready(Ok(sent)),
            Poll::Pending => self.poll_stop(context).map(Err),
        });
        let (response, link) = match sent.await {
            Ok(Ok(answer)) => answer,
            Ok(Err(Failure::Undelivered(why))) => return Attempt::Undelivered(self.claim, why),
            Ok(Err(Failure::Broken(why))) => {
                let refusal = Cause::BackendFailed.because(format!("the backend failed: {why}"));
                self.end(End::Broken(why));
                return Attempt::Refused(refusal);
            }
            Err(refusal) => return Attempt::Refused(refusal),
        };
        let (mut head, body) = response.into_parts();
        if let Claim::Slot(ticket) = &mut self.claim {
            // A server that says so of every request, as while it loads its model, acts on none.
            let path = || backend.config.borrow().health.clone();
            if head.status == StatusCode::SERVICE_UNAVAILABLE
                && Box::pin(probe::is_unavailable(&backend.upstream, path())).await
            {
                return Attempt::Undelivered(self.claim, "it says it is unavailable".to_owned());
            }
            ticket.status = Some(head.status);
        }
        head.version = Version::HTTP_11;
        strip_hop_by_hop(&mut head.headers, head.status == StatusCode::SWITCHING_PROTOCOLS);
        let stream = Stream { exchange: self, link, body, has_ended: false, has_said_all: false };
        Attempt::Answered(Response::from_parts(head, Relay(Some(stream))))
    }

    /// Ready once it is out of time, or the policy has cut it off.
    fn poll_stop(&mut self, context: &mut Context<'_>) -> Poll<Refusal> {
        let is_up = |limit: &mut Pin<Box<Sleep>>| limit.as_mut().poll(context).is_ready();
        let refusal = match &self.claim {
            _ if self.time_limit.as_mut().is_some_and(is_up) => {
                Cause::BackendTimeout.because("the backend took too long")
            }
            Claim::Slot(ticket) => ready!(ticket.poll_cut_off(context)),
            Claim::Count(_) => return Poll::Pending,
        };
        self.end(End::Refused(refusal.cause));
        Poll::Ready(refusal)
    }

    fn end(&mut self, end: End) {
        if let Claim::Slot(ticket) = &mut self.claim {
            ticket.end = end;
        }
    }
}

struct Stream {
    exchange: Exchange,
    link: Box<Link>,
    body: Incoming,
    has_ended: bool,
    /// Whether the last event has passed, at which OpenAI's clients may hang up.
    has_said_all: bool,
}

/// An answer that cannot be finished.
#[derive(Debug, thiserror::Error)]
#[error("the answer was cut short")]
pub struct CutShort;

/// The body of a backend's answer, which holds the slot until its end.
pub struct Relay(Option<Stream>);

impl Relay {
    /// Joins the client to the backend, once both have left HTTP.
    pub async fn tunnel(mut self, client: OnUpgrade) {
        let Some(Stream { mut exchange, link, .. }) = self.0.take() else { return };
        let Ok(client) = client.await else { return };
        exchange.end(End::Answered);
        exchange.time_limit = None;
        let (backend, early) = link.into_socket().await;
        tokio::select! {
            // Either side's hanging up is an end like any other.
            _ = splice(client, backend, early) => {}
            _ = poll_fn(|context| exchange.poll_stop(context)) => {}
        }
    }
}

impl Body for Relay {
    type Data = Bytes;
    type Error = CutShort;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, CutShort>>> {
        let Some(stream) = &mut self.0 else { return Poll::Ready(Some(Err(CutShort))) };
        if stream.exchange.poll_stop(context).is_pending() {
            match ready!(stream.link.poll_frame(&mut stream.body, context)) {
                Some(Ok(frame)) => {
                    let is_last = |data: &Bytes| data.trim_ascii_end().ends_with(b"data: [DONE]");
                    stream.has_said_all = frame.data_ref().is_some_and(is_last);
                    stream.has_ended = frame.is_trailers();
                    return Poll::Ready(Some(Ok(frame)));
                }
                Some(Err(_)) => stream.exchange.end(End::Broken("it broke off an answer".into())),
                None => {
                    stream.has_ended = true;
                    return Poll::Ready(None);
                }
            }
        }
        // The error comes at the next poll, so that what came before it is sent first.
        self.0 = None;
        context.waker().wake_by_ref();
        Poll::Pending
    }

    fn is_end_stream(&self) -> bool {
        self.0.as_ref().is_some_and(|stream| stream.body.is_end_stream())
    }

    fn size_hint(&self) -> SizeHint {
        self.0.as_ref().map(|stream| stream.body.size_hint()).unwrap_or_default()
    }
}

impl Drop for Relay {
    fn drop(&mut self) {
        let Some(mut stream) = self.0.take() else { return };
        if stream.has_ended || stream.body.is_end_stream() {
            stream.exchange.backend.upstream.keep(stream.link);
            stream.exchange.end(End::Answered);
        } else if stream.has_said_all {
            stream.exchange.end(End::Answered);
        } else if stream.exchange.outlives_client() {
            tokio::task::spawn_local(stream.discard());
        }
    }
}

impl Stream {
    /// Keeps the slot until the backend has finished for nobody.
    async fn discard(mut self) {
        poll_fn(|context| {
            while self.exchange.poll_stop(context).is_pending()
                && matches!(ready!(self.link.poll_frame(&mut self.body, context)), Some(Ok(_)))
            {
            }
            Poll::Ready(())
        })
        .await;
    }
}
