//! Watching one backend: for its return when it is down, and for changes to its models.

use std::cell::RefCell;
use std::rc::{Rc, Weak};
use std::time::{Duration, Instant};

use hyper::HeaderMap;

use super::backend::Backend;
use super::dispatcher::Dispatcher;
use super::limits::{MAX_MODELS, MAX_NAME};
use super::probe;

const WHILE_DOWN: Duration = Duration::from_millis(250);
const WHILE_UP: Duration = Duration::from_secs(5);

/// A backend that is up has its health checked only if the operator named a path for that.
pub async fn watch(dispatcher: Rc<RefCell<Dispatcher>>, backend: Weak<Backend>) {
    let mut due = Instant::now();
    while let Some(backend) = backend.upgrade() {
        let was_lost = backend.lost_at.get().is_some();
        if was_lost || Instant::now() >= due {
            let path = backend.config.borrow().health.clone();
            let is_ready = (!was_lost && path.is_none())
                || probe::is_ready(&backend.upstream, path.as_deref()).await;
            if !is_ready {
                dispatcher.borrow_mut().lost(&backend, "it fails its health check");
            } else if dispatcher.borrow().wants_models_of(&backend) {
                learn_models(&dispatcher, &backend).await;
            }
            if is_ready && was_lost {
                dispatcher.borrow_mut().found(&backend);
            }
            backend.is_new.set(false);
            due = Instant::now() + WHILE_UP;
        }
        drop(backend);
        tokio::time::sleep(WHILE_DOWN).await;
    }
}

async fn learn_models(dispatcher: &RefCell<Dispatcher>, backend: &Backend) {
    let answer = probe::ask_for_models(&backend.upstream, HeaderMap::new()).await;
    // A server may be starting, and must be asked again before it is taken to have every model.
    let Some(answer) = answer.filter(|answer| answer.status() != 503) else {
        let path = backend.config.borrow().health.clone();
        if backend.is_new.replace(false)
            && !probe::is_ready(&backend.upstream, path.as_deref()).await
        {
            dispatcher.borrow_mut().lost(backend, "it is not ready");
        }
        return;
    };
    let Some(models) = probe::models_in(&answer) else { return };
    let names = models.into_iter().map(|(name, _)| name).filter(|name| name.len() <= MAX_NAME);
    let mut names: Vec<_> = names.collect();
    names.sort_unstable();
    let names = Some(names).filter(|names| (1..=MAX_MODELS).contains(&names.len()));
    if backend.listed.replace(names.clone()) != names {
        dispatcher.borrow_mut().reroute();
    }
}
