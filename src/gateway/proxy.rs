//! The way of a request: read, classified, queued, and sent to a backend.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;

use bytes::Bytes;
use http_body_util::{Either, Full};
use hyper::body::Incoming;
use hyper::header::HeaderValue;
use hyper::upgrade::OnUpgrade;
use hyper::{Method, Request, Response, StatusCode};
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use tokio::task::spawn_local;

use super::class::Class;
use super::config::Config;
use super::dispatcher::{Dispatcher, Ticket};
use super::exchange::{Attempt, Claim, Exchange, Relay};
use super::limits::{Gauge, Limits};
use super::probe::MODELS_PATH;
use super::refusal::{Cause, Refusal};
use super::{body, headers, models};

/// How often one request may fail to be delivered, beyond once for each backend.
const SPARE_ATTEMPTS: usize = 3;

pub type Answer = Response<Either<Relay, Full<Bytes>>>;

pub struct Proxy {
    pub dispatcher: Rc<RefCell<Dispatcher>>,
    pub config: RefCell<Config>,
    pub limits: Limits,
    pub held_bytes: Gauge,
    pub connections: Gauge,
    /// Connections that were upgraded, such as WebSockets.
    pub tunnels: Gauge,
    /// How often the gateway has answered with each of its own errors.
    pub refusals: Family<[(&'static str, &'static str); 1], Counter>,
}

fn own_answer(response: Response<Bytes>) -> Answer {
    response.map(|bytes| Either::Right(Full::new(bytes)))
}

impl Proxy {
    pub fn refuse(&self, refusal: &Refusal) -> Answer {
        self.refusals.get_or_create(&[("code", refusal.cause.code())]).inc();
        own_answer(refusal.response())
    }

    /// If the client leaves, this is dropped, and with it the request's place or its slot.
    pub async fn answer(
        &self,
        request: Request<Incoming>,
        client: &HeaderValue,
    ) -> Result<Answer, Refusal> {
        let (mut head, body) = request.into_parts();
        if head.method == Method::CONNECT {
            return Err(Cause::Tunnel.because("this gateway reaches only its own backends"));
        }
        if headers::has_unknown_coding(&head.headers) {
            return Err(Cause::BadRequest.because("the only transfer coding here is chunked"));
        }
        let (body, _held) = body::read(body, &self.limits, &self.held_bytes).await?;
        let upgrade = head.extensions.remove::<OnUpgrade>().filter(|_| headers::is_upgrade(&head));
        let mut class = Class::of(&head, &body, &self.config.borrow());
        let is_trusted = self.config.borrow().trusts_headers;
        if is_trusted {
            class.amend(&head.headers)?;
        }
        headers::forward(&mut head, body.len(), client, is_trusted);
        if head.method == Method::GET && head.uri.path() == MODELS_PATH {
            let backends = self.dispatcher.borrow().candidates(None)?;
            if !matches!(&backends[..], [only] if only.takes_any_model()) {
                return Box::pin(models::merge(&backends, head.headers)).await.map(own_answer);
            }
        }
        while class.model.is_some() && self.dispatcher.borrow().awaits_models() {
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
        let request = Request::from_parts(head, body);
        let response = if class.takes_slot {
            self.queue(&request, class).await?
        } else {
            self.pass(&request, class.model.as_deref()).await?
        };
        if response.status() != StatusCode::SWITCHING_PROTOCOLS {
            return Ok(response.map(Either::Left));
        }
        let upgrade =
            upgrade.ok_or(Cause::BackendFailed.because("the backend left HTTP unasked"))?;
        let ((head, relay), counted) = (response.into_parts(), self.tunnels.take(1));
        spawn_local(async move {
            relay.tunnel(upgrade).await;
            drop(counted);
        });
        Ok(own_answer(Response::from_parts(head, Bytes::new())))
    }

    /// Sends a request once it has a slot.
    async fn queue(
        &self,
        request: &Request<Bytes>,
        class: Class,
    ) -> Result<Response<Relay>, Refusal> {
        let mut ticket = Ticket::take(&self.dispatcher, class)?;
        let attempts = self.config.borrow().backends.len() + SPARE_ATTEMPTS;
        for _ in 0..attempts {
            let backend = ticket.turn().await?;
            let exchange = Exchange::new(backend, Claim::Slot(ticket), self.limits.backend_time);
            let attempt = if exchange.outlives_client() {
                let request = request.clone();
                let task = spawn_local(async move { exchange.send(&request).await });
                task.await.expect("an exchange is never aborted")
            } else {
                exchange.send(request).await
            };
            match attempt {
                Attempt::Answered(response) => return Ok(response),
                Attempt::Refused(refusal) => return Err(refusal),
                Attempt::Undelivered(claim, why) => {
                    let Claim::Slot(returned) = claim else { unreachable!("it had a slot") };
                    ticket = returned;
                    ticket.requeue(&why);
                }
            }
        }
        Err(ticket.refuse(Cause::BackendFailed.because("no backend would take this request")))
    }

    /// Sends a request that needs no slot.
    async fn pass(
        &self,
        request: &Request<Bytes>,
        model: Option<&str>,
    ) -> Result<Response<Relay>, Refusal> {
        let backends = self.dispatcher.borrow().candidates(model)?;
        for backend in backends {
            let claim = Claim::Count(backend.upstream.unslotted.take(1));
            let exchange = Exchange::new(Rc::clone(&backend), claim, self.limits.backend_time);
            match exchange.send(request).await {
                Attempt::Answered(response) => return Ok(response),
                Attempt::Refused(refusal) => return Err(refusal),
                Attempt::Undelivered(_, why) => self.dispatcher.borrow_mut().lost(&backend, &why),
            }
        }
        Err(Cause::NoBackend.because("no backend can be reached"))
    }
}
