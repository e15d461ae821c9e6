//! A small HTTP server for Prometheus and for status pages.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, anyhow};
use bytes::Bytes;
use http_body_util::Full;
use hyper::header::{CONTENT_TYPE, HeaderValue};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Request, Response, StatusCode};
use hyper_util::rt::{TokioIo, TokioTimer};
use prometheus_client::encoding::text::encode;
use prometheus_client::registry::Registry;
use tokio::net::TcpListener;
use tokio::sync::Semaphore;
use tokio::task::spawn_blocking;

/// Further connections wait for a turn, so that scrapers cannot use up the process's files.
const MAX_CONNECTIONS: usize = 32;
const TEXT: &str = "text/plain; charset=utf-8";

/// An answer.
pub struct Page {
    status: StatusCode,
    content_type: &'static str,
    text: String,
}

impl Page {
    pub fn metrics(registry: &Registry) -> Self {
        let mut text = String::new();
        encode(&mut text, registry).expect("writing to a string cannot fail");
        let content_type = "application/openmetrics-text; version=1.0.0; charset=utf-8";
        Self { status: StatusCode::OK, content_type, text }
    }

    pub fn json(value: &serde_json::Value) -> Self {
        let text = format!("{value:#}\n");
        Self { status: StatusCode::OK, content_type: "application/json", text }
    }

    /// `known` names the pages that there are.
    pub fn not_found(known: &str) -> Self {
        Self { status: StatusCode::NOT_FOUND, content_type: TEXT, text: format!("see {known}\n") }
    }

    pub fn unavailable(why: &str) -> Self {
        let text = format!("{why}\n");
        Self { status: StatusCode::SERVICE_UNAVAILABLE, content_type: TEXT, text }
    }

    fn into_response(self) -> Response<Full<Bytes>> {
        let mut response = Response::new(self.text.into());
        *response.status_mut() = self.status;
        response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(self.content_type));
        response
    }
}

type Pages = dyn Fn(&str) -> Page + Send + Sync;

pub struct Server {
    listener: std::net::TcpListener,
    url: String,
}

impl Server {
    pub fn bind(address: &str) -> Result<Self> {
        let listener = std::net::TcpListener::bind(address).map_err(|error| {
            anyhow!("cannot serve metrics on {address:?}: {error}; write it as in 127.0.0.1:9464")
        })?;
        listener.set_nonblocking(true)?;
        Ok(Self { url: format!("http://{}/metrics", listener.local_addr()?), listener })
    }

    pub fn url(&self) -> &str {
        &self.url
    }

    /// Answers from a thread of its own. `pages` is given each path, and may block.
    pub fn serve(self, pages: impl Fn(&str) -> Page + Send + Sync + 'static) {
        let pages: Arc<Pages> = Arc::new(pages);
        std::thread::spawn(move || {
            let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
            runtime.block_on(accept(self.listener, pages))
        });
    }
}

async fn accept(listener: std::net::TcpListener, pages: Arc<Pages>) -> std::io::Result<()> {
    let listener = TcpListener::from_std(listener)?;
    let turns = Arc::new(Semaphore::new(MAX_CONNECTIONS));
    while let Ok(turn) = Arc::clone(&turns).acquire_owned().await {
        let Ok((stream, _)) = listener.accept().await else {
            tokio::time::sleep(Duration::from_millis(100)).await;
            continue;
        };
        let pages = Arc::clone(&pages);
        let service = service_fn(move |request: Request<_>| {
            let pages = Arc::clone(&pages);
            spawn_blocking(move || pages(request.uri().path()).into_response())
        });
        let connection = http1::Builder::new()
            .timer(TokioTimer::new())
            .keep_alive(false)
            .half_close(true)
            .serve_connection(TokioIo::new(stream), service);
        tokio::spawn(async move {
            // A scraper that hung up will ask again.
            let _ = connection.await;
            drop(turn);
        });
    }
    Ok(())
}
