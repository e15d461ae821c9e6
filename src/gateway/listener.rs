//! Accepting clients, and speaking HTTP to each.

use std::cell::Cell;
use std::convert::Infallible;
use std::future::poll_fn;
use std::net::SocketAddr;
use std::pin::pin;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::Poll;
use std::time::Duration;

use hyper::body::Incoming;
use hyper::header::HeaderValue;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Request, Version};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::watch;
use tokio::task::coop::unconstrained;
use tokio::task::spawn_local;
use tokio::time::{sleep, timeout};

use super::limits::{MAX_HEAD, MAX_HEADERS};
use super::proxy::Proxy;
use super::refusal::Cause;
use super::socket::ClientSocket;

const BACKLOG: u32 = 4096;
/// How long a client past the limit on connections has to ask, and be told so.
const REFUSAL_TIME: Duration = Duration::from_secs(1);

pub fn bind(address: SocketAddr) -> std::io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}

/// Serves clients until `is_draining` changes. Those that have connected by then are still served.
pub async fn accept(
    listener: TcpListener,
    proxy: Rc<Proxy>,
    mut is_draining: watch::Receiver<bool>,
) {
    let most = proxy.limits.connections() as u64;
    let for_clients = is_draining.clone();
    loop {
        let accepted = tokio::select! {
            biased;
            accepted = listener.accept() => accepted,
            _ = is_draining.changed() => return,
        };
        let Ok((stream, address)) = accepted else {
            // Out of files, most likely, until some client leaves.
            sleep(Duration::from_millis(50)).await;
            continue;
        };
        let is_welcome = proxy.connections.get() + proxy.tunnels.get() < most;
        let counted = proxy.connections.take(1);
        let (proxy, is_draining) = (Rc::clone(&proxy), for_clients.clone());
        spawn_local(async move {
            converse(stream, address, &proxy, is_welcome, is_draining).await;
            drop(counted);
        });
    }
}

async fn converse(
    stream: TcpStream,
    address: SocketAddr,
    proxy: &Proxy,
    is_welcome: bool,
    is_draining: watch::Receiver<bool>,
) {
    let client = address.ip().to_canonical().to_string();
    let client = &HeaderValue::from_str(&client).expect("an address is plain text");
    let (is_old, has_asked) = (&Arc::new(AtomicBool::new(false)), &Cell::new(false));
    let service = service_fn(|request: Request<Incoming>| async move {
        has_asked.set(true);
        is_old.store(request.version() < Version::HTTP_11, Ordering::Relaxed);
        let answer = match is_welcome {
            true => proxy.answer(request, client).await,
            false => Err(Cause::TooManyConnections.because("the gateway has too many clients")),
        };
        Ok::<_, Infallible>(answer.unwrap_or_else(|refusal| proxy.refuse(&refusal)))
    });
    let patience = if is_welcome { proxy.limits.client_time } else { REFUSAL_TIME };
    let socket = ClientSocket::new(stream, patience, Arc::clone(is_old));
    let connection = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(patience)
        .max_header_size(MAX_HEAD)
        .max_buf_size(2 * MAX_HEAD)
        .max_headers(MAX_HEADERS)
        .auto_date_header(false)
        .serve_connection(TokioIo::new(socket), service)
        .with_upgrades();
    let mut connection = pin!(connection);
    // A connection's errors are its client's to see.
    tokio::select! {
        biased;
        _ = connection.as_mut() => return,
        () = change(&is_draining) => {}
    }
    // Its first request may be on the way.
    if !has_asked.get() && timeout(REFUSAL_TIME, connection.as_mut()).await.is_ok() {
        return;
    }
    connection.as_mut().graceful_shutdown();
    let _ = connection.await;
}

/// As `changed`, which takes a lock at each poll, for a task that is polled often.
async fn change(flag: &watch::Receiver<bool>) {
    let mut own = flag.clone();
    let (mut changed, mut is_registered) = (pin!(unconstrained(own.changed())), false);
    poll_fn(|context| match std::mem::replace(&mut is_registered, true) {
        true if matches!(flag.has_changed(), Ok(false)) => Poll::Pending,
        _ => changed.as_mut().poll(context).map(drop),
    })
    .await;
}
