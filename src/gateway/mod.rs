//! An HTTP gateway: requests wait here, and the policy gives each a slot of some backend.
//!
//! It runs on one thread, so that nothing is locked and no request passes between threads.

mod access_log;
mod backend;
mod body;
mod class;
pub mod config;
mod console;
mod counters;
mod dispatcher;
mod exchange;
mod headers;
mod limits;
mod link;
mod listener;
mod models;
mod monitor;
mod probe;
mod proxy;
mod record;
mod refusal;
mod routes;
mod socket;
mod upstream;

use std::cell::RefCell;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::registry::Registry;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use tokio::runtime::{Builder, LocalOptions};
use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};
use tokio::sync::watch;
use tokio::task::spawn_local;

use self::config::{Config, Source};
use self::console::say;
use self::dispatcher::Dispatcher;
pub use self::limits::Limits;
use self::proxy::Proxy;
use crate::metrics::{self, Page};
use crate::policy::Settings;
use crate::wording::counted;

const UPKEEP: Duration = Duration::from_millis(100);

pub struct Options {
    pub listen: SocketAddr,
    pub source: Source,
    pub settings: Settings,
    pub limits: Limits,
    pub access_log: Option<PathBuf>,
    pub metrics: Option<String>,
}

/// What other threads ask of the gateway.
enum Event {
    Reload,
    Stop,
    Page(String, mpsc::Sender<Page>),
}

/// Serves until it is told to stop. Says whether all that it had accepted was finished.
pub fn serve(options: &Options) -> Result<bool> {
    let runtime = Builder::new_current_thread().enable_all().build_local(LocalOptions::default())?;
    let result = runtime.block_on(run(options));
    // The process is about to end. To unwind the tasks would hand their slots to one another.
    std::mem::forget(runtime);
    result
}

async fn run(options: &Options) -> Result<bool> {
    let config = options.source.load()?;
    let Options { settings, limits, listen, .. } = options;
    let mut dispatcher = Dispatcher::new(settings, limits.queue, options.access_log.as_deref())?;
    dispatcher.is_watched = options.metrics.is_some();
    let proxy = Rc::new(Proxy {
        dispatcher: Rc::new(RefCell::new(dispatcher)),
        config: RefCell::default(),
        limits: *limits,
        held_bytes: Default::default(),
        connections: Default::default(),
        tunnels: Default::default(),
        refusals: Default::default(),
    });
    let backends = configure(&proxy, config)?;
    let mut events = events(options.metrics.as_deref())?;
    let listener = listener::bind(*listen).with_context(|| format!("cannot listen on {listen}"))?;
    say(format_args!("listening on http://{}, with {backends}", listener.local_addr()?));
    let (drain, is_draining) = watch::channel(false);
    spawn_local(Dispatcher::keep_time(Rc::clone(&proxy.dispatcher)));
    let accepting = spawn_local(listener::accept(listener, Rc::clone(&proxy), is_draining));

    let mut upkeep = tokio::time::interval(UPKEEP);
    upkeep.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
    let mut last_busy = Instant::now();
    let is_finished = loop {
        tokio::select! {
            _ = upkeep.tick() => proxy.dispatcher.borrow_mut().tidy(),
            Some(event) = events.recv() => match event {
                Event::Reload => reload(&proxy, &options.source),
                Event::Page(path, reply) => drop(reply.send(page(&proxy, &path))),
                Event::Stop if drain.send_replace(true) => break false,
                Event::Stop => say("finishing what was accepted; a second signal stops at once"),
            },
        }
        let dispatcher = proxy.dispatcher.borrow();
        if dispatcher.fault.is_some() {
            drain.send_replace(true);
        }
        if !accepting.is_finished() || proxy.connections.get() > 0 {
            last_busy = Instant::now();
        } else if match proxy.tunnels.get() {
            0 => dispatcher.is_idle(),
            // A tunnel may never end by itself.
            _ => last_busy.elapsed() > limits.client_time,
        } {
            break true;
        }
    };
    let mut dispatcher = proxy.dispatcher.borrow_mut();
    dispatcher.log.take().map_or(Ok(()), |log| log.close())?;
    dispatcher.fault.take().map_or(Ok(is_finished), |fault| Err(fault.into()))
}

fn events(metrics: Option<&str>) -> Result<UnboundedReceiver<Event>> {
    let (sender, events) = unbounded_channel();
    if let Some(address) = metrics {
        let (server, sender) = (metrics::Server::bind(address)?, sender.clone());
        say(format_args!("metrics are at {}, beside /status", server.url()));
        server.serve(move |path| {
            let (reply, page) = mpsc::channel();
            let asked = sender.send(Event::Page(path.to_owned(), reply)).ok();
            asked.and_then(|()| page.recv().ok()).unwrap_or(Page::unavailable("it has stopped"))
        });
    }
    let mut signals = Signals::new([SIGHUP, SIGINT, SIGTERM])?;
    std::thread::spawn(move || {
        let event = |signal| if signal == SIGHUP { Event::Reload } else { Event::Stop };
        signals.forever().all(|signal| sender.send(event(signal)).is_ok())
    });
    Ok(events)
}

/// Puts a configuration in force, and describes its backends.
fn configure(proxy: &Proxy, config: Config) -> Result<String> {
    for backend in proxy.dispatcher.borrow_mut().configure(&config.backends)? {
        spawn_local(monitor::watch(Rc::clone(&proxy.dispatcher), Rc::downgrade(&backend)));
    }
    let slots = config.backends.iter().map(|backend| backend.slots as usize).sum();
    let backends = counted(config.backends.len(), "backend");
    proxy.config.replace(config);
    Ok(format!("{backends} and {}", counted(slots, "slot")))
}

fn reload(proxy: &Proxy, source: &Source) {
    if let Some(Err(error)) = proxy.dispatcher.borrow_mut().log.as_mut().map(|log| log.reopen()) {
        say(format_args!("warning: {error:#}; the access log goes on in its old file"));
    }
    match source.load().and_then(|config| configure(proxy, config)) {
        Ok(backends) => say(format_args!("reloaded, with {backends}")),
        Err(error) => say(format_args!("warning: {error:#}; the configuration is unchanged")),
    }
}

fn page(proxy: &Proxy, path: &str) -> Page {
    let dispatcher = proxy.dispatcher.borrow();
    match path {
        "/status" => Page::json(&dispatcher.status()),
        "/metrics" => {
            let mut registry = Registry::with_prefix("flowtime");
            dispatcher.register(&mut registry);
            for (name, help, gauge) in [
                ("connections", "Clients that are connected", &proxy.connections),
                ("tunnels", "Connections that were upgraded", &proxy.tunnels),
                ("held_bytes", "The bodies of requests in memory", &proxy.held_bytes),
            ] {
                registry.register(name, help, ConstGauge::new(gauge.get() as f64));
            }
            registry.register("refusals", "The gateway's own errors", proxy.refusals.clone());
            Page::metrics(&registry)
        }
        _ => Page::not_found("/metrics or /status"),
    }
}
