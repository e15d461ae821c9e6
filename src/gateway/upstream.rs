//! The way to one backend: connecting, and keeping connections for reuse.
//!
//! No other code opens a connection, and the address comes from the configuration alone.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use bytes::Bytes;
use hyper::body::Incoming;
use hyper::header::{HOST, HeaderValue};
use hyper::{Request, Response, Uri};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_rustls::rustls::pki_types::ServerName;
use tokio_rustls::rustls::{ClientConfig, RootCertStore};

use super::class::only_reads;
use super::limits::Gauge;
use super::link::{Failure, Link, Slices, Socket};

const CONNECT_TIME: Duration = Duration::from_secs(5);
/// Less than servers allow: gunicorn closes an idle connection after 2 s, and llama.cpp after 5 s.
const MAX_IDLE: Duration = Duration::from_secs(1);
/// Some servers close after each answer without saying so. Until a server has shown that it does
/// not, a connection rests this long before it is used again.
const FIRST_REST: Duration = Duration::from_millis(50);

pub struct Upstream {
    pub url: String,
    /// The requests that it has without a slot.
    pub unslotted: Gauge,
    host: String,
    port: u16,
    authority: HeaderValue,
    tls: Option<(TlsConnector, ServerName<'static>)>,
    /// The oldest first.
    idle: RefCell<VecDeque<(Instant, Box<Link>)>>,
    keeps_alive: Cell<bool>,
}

impl Upstream {
    pub fn new(url: &str) -> Result<Self> {
        let uri: Uri = url.parse()?;
        let authority = uri.authority().context("a backend's URL needs a host")?;
        let host = authority.host().trim_matches(['[', ']']).to_owned();
        let is_secure = uri.scheme_str() == Some("https");
        let tls = is_secure.then(|| anyhow::Ok((connector()?, host.clone().try_into()?)));
        Ok(Self {
            url: url.to_owned(),
            unslotted: Gauge::default(),
            tls: tls.transpose().with_context(|| format!("cannot use {url}"))?,
            host,
            port: authority.port_u16().unwrap_or(if is_secure { 443 } else { 80 }),
            authority: authority.as_str().parse()?,
            idle: RefCell::default(),
            keeps_alive: Cell::new(false),
        })
    }

    /// Gives the head of the answer, and the link that must be driven for its body.
    pub async fn send(
        &self,
        request: &Request<Bytes>,
    ) -> Result<(Response<Incoming>, Box<Link>), Failure> {
        if let Some(mut link) = self.reuse() {
            match link.send(self.addressed(request)).await {
                Ok(response) => {
                    self.keeps_alive.set(true);
                    return Ok((response, link));
                }
                Err(failure) => {
                    self.keeps_alive.set(false);
                    if matches!(failure, Failure::Broken(_)) && !only_reads(request.method()) {
                        return Err(failure);
                    }
                }
            }
        }
        // Boxed, as it is large and rare, and every request's state would have room for it.
        let mut link = match Box::pin(tokio::time::timeout(CONNECT_TIME, self.connect())).await {
            Ok(link) => link.map_err(|error| Failure::Undelivered(error.to_string()))?,
            Err(_) => return Err(Failure::Undelivered("connecting took too long".to_owned())),
        };
        Ok((link.send(self.addressed(request)).await?, link))
    }

    /// Takes back a link whose answer has been read to its end.
    pub fn keep(&self, link: Box<Link>) {
        if link.is_open() {
            self.idle.borrow_mut().push_back((Instant::now(), link));
        }
    }

    pub fn close_stale(&self) {
        let mut idle = self.idle.borrow_mut();
        while idle.pop_front_if(|(since, _)| since.elapsed() > MAX_IDLE).is_some() {}
    }

    fn reuse(&self) -> Option<Box<Link>> {
        let mut idle = self.idle.borrow_mut();
        loop {
            let (_, mut link) = if self.keeps_alive.get() {
                idle.pop_back()
            } else {
                idle.pop_front_if(|(since, _)| since.elapsed() > FIRST_REST)
            }?;
            if link.is_ready() {
                return Some(link);
            }
        }
    }

    fn addressed(&self, request: &Request<Bytes>) -> Request<Slices> {
        let mut copy = Request::new(Slices(request.body().clone()));
        *copy.method_mut() = request.method().clone();
        *copy.uri_mut() = request.uri().clone();
        *copy.headers_mut() = request.headers().clone();
        copy.headers_mut().insert(HOST, self.authority.clone());
        copy
    }

    async fn connect(&self) -> io::Result<Box<Link>> {
        let tcp = TcpStream::connect((self.host.as_str(), self.port)).await?;
        tcp.set_nodelay(true)?;
        let socket: Box<dyn Socket> = match &self.tls {
            Some((connector, name)) => Box::new(connector.connect(name.clone(), tcp).await?),
            None => Box::new(tcp),
        };
        Link::over(socket).await
    }
}

/// Trusts the system's authorities, or those in `SSL_CERT_FILE`.
fn connector() -> Result<TlsConnector> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    ensure!(!roots.is_empty(), "no certificate authority was found: name a file in SSL_CERT_FILE");
    #[allow(deprecated, reason = "NATS builds ring already; the other provider is a long C build")]
    let provider = tokio_rustls::rustls::crypto::ring::default_provider();
    let config = ClientConfig::builder_with_provider(Arc::new(provider))
        .with_safe_default_protocol_versions()?
        .with_root_certificates(roots)
        .with_no_client_auth();
    Ok(Arc::new(config).into())
}
