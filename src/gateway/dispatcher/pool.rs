//! Backends that come and go, and the routes to them.

use std::rc::Rc;

use anyhow::{Result, ensure};

use super::Dispatcher;
use crate::driver::{BackendId, State};
use crate::gateway::backend::Backend;
use crate::gateway::config::BackendConfig;
use crate::gateway::console::say;
use crate::gateway::refusal::{Cause, Refusal};
use crate::gateway::routes::Routes;
use crate::gateway::upstream::Upstream;
use crate::model::{JobId, Machine};
use crate::wording::listed;

/// How long requests wait once all their backends are out of reach: enough for a quick restart.
const OUTAGE: f64 = 5.0;
/// After that a request still waits for the next check, in case one is back.
const LEAST_WAIT: f64 = 1.0;

impl Dispatcher {
    /// Makes these the backends, and gives those that are new. An error changes nothing.
    pub fn configure(&mut self, configs: &[BackendConfig]) -> Result<Vec<Rc<Backend>>> {
        ensure!(
            self.can_route() || configs.iter().all(|config| config.models == configs[0].models),
            "--policy {} cannot route by model: leave it out, or give all backends the same models",
            self.policy
        );
        let is_new =
            |config: &&BackendConfig| self.backends.iter().all(|it| it.url() != config.url);
        let new = configs.iter().filter(is_new).map(|it| Ok((it, Upstream::new(&it.url)?)));
        let new = new.collect::<Result<Vec<_>>>()?;
        for backend in &self.backends {
            let config = configs.iter().find(|config| config.url == backend.url());
            backend.is_removed.set(config.is_none());
            config.inspect(|&config| backend.config.borrow_mut().clone_from(config));
        }
        let known = self.backends.len();
        for (config, upstream) in new {
            let machine = Machine::new(config.speed)?.on_host(&config.url);
            let id = self.driver.add_backend(self.now(), machine, config.slots)?;
            self.backends.push(Rc::new(Backend::new(id, upstream, config.clone())));
        }
        let added = self.backends[known..].to_vec();
        self.reroute();
        Ok(added)
    }

    fn can_route(&self) -> bool {
        self.policy.honours_constraints()
    }

    /// Whether it would make a difference to know a backend's models.
    pub fn wants_models_of(&self, backend: &Backend) -> bool {
        self.can_route() && self.backends.len() > 1 && backend.takes_any_model()
    }

    /// Whether a backend has yet to say which models it has.
    pub fn awaits_models(&self) -> bool {
        let mut new = self.backends.iter().filter(|backend| backend.is_new.get());
        new.any(|backend| backend.lost_at.get().is_none() && self.wants_models_of(backend))
    }

    /// Brings the driver in line with the backends' settings and models.
    pub fn reroute(&mut self) {
        let now = self.now();
        if let Err(error) = self.relabel(now) {
            say(format_args!("warning: cannot route by model: {error}"));
        }
        let waiting: Vec<JobId> = self.driver.waiting().map(|(id, ..)| id).collect();
        waiting.into_iter().for_each(|id| self.redirect(now, id));
        self.decide(now);
    }

    fn relabel(&mut self, now: f64) -> Result<()> {
        let awaited = self.driver.waiting().filter_map(|(.., entry)| entry.class.model.as_deref());
        self.routes = Routes::new(&self.backends, awaited.collect())?;
        for backend in &self.backends {
            let (id, config) = (backend.id, backend.config.borrow());
            if self.routes.uses(id) {
                let machine = Machine::new(config.speed)?.on_host(&config.url);
                let machine = machine.with_labels(self.routes.labels_of(id)?);
                self.driver.update_backend(now, id, machine, config.slots)?;
            } else {
                self.driver.remove_backend(now, id);
            }
        }
        Ok(())
    }

    /// Gives a waiting request the route that its model has now.
    pub(super) fn redirect(&mut self, now: f64, id: JobId) {
        let Some(entry) = self.driver.payload(id) else { return };
        let route = self.routes.of_accepted(entry.class.model.as_deref());
        if route.backends.is_empty() || self.driver.set_needs(now, id, route.needs).is_err() {
            self.turn_away(now, id, self.unknown_model());
        }
    }

    pub(super) fn unknown_model(&self) -> Refusal {
        let models: Vec<_> = self.routes.models().map(str::to_owned).collect();
        let message = format!("no backend has that model; there are {}", listed(&models, 20));
        Cause::UnknownModel.because(message)
    }

    /// The backends for a request that takes no slot: the sound and the least busy first.
    pub fn candidates(&self, model: Option<&str>) -> Result<Vec<Rc<Backend>>, Refusal> {
        let mut backends = self.routes.get(model).backends.clone();
        backends.sort_by_key(|backend| {
            let load = u64::from(self.driver.load(backend.id)) + backend.upstream.unslotted.get();
            let is_out = self.driver.state(backend.id) != State::Up;
            (is_out, (load << 16) / u64::from(backend.config.borrow().slots))
        });
        if backends.is_empty() { Err(self.unknown_model()) } else { Ok(backends) }
    }

    /// Leaves a backend out until it is [found](Self::found) again.
    pub fn lost(&mut self, backend: &Backend, why: &str) {
        let now = self.now();
        self.mark_down(now, backend, why);
        self.decide(now);
    }

    pub(super) fn mark_down(&mut self, now: f64, backend: &Backend, why: &str) {
        if backend.lost_at.get().is_none() {
            backend.lost_at.set(Some(now));
            say(format_args!("{} is down: {why}", backend.url()));
        }
        self.driver.mark_down(now, backend.id);
    }

    pub fn found(&mut self, backend: &Backend) {
        let now = self.now();
        self.driver.mark_up(now, backend.id);
        self.decide(now);
    }

    /// The upkeep that is due a few times a second.
    pub fn tidy(&mut self) {
        if self.routes.has_leftovers() {
            self.reroute();
        }
        self.end_hopeless_waits();
        self.backends.iter().for_each(|backend| backend.upstream.close_stale());
        if let Some(log) = &mut self.log {
            log.flush();
        }
    }

    fn end_hopeless_waits(&mut self) {
        let now = self.now();
        let is_gone =
            |backend: &Rc<Backend>| backend.lost_at.get().is_some_and(|at| now - at > OUTAGE);
        if !self.backends.iter().any(is_gone) {
            return;
        }
        let hopeless = self.driver.waiting().filter(|(_, job, entry)| {
            let route = self.routes.of_accepted(entry.class.model.as_deref());
            now - job.release() > LEAST_WAIT && route.backends.iter().all(is_gone)
        });
        for id in hopeless.map(|(id, ..)| id).collect::<Vec<_>>() {
            self.turn_away(now, id, Cause::NoBackend.because("no backend can be reached"));
        }
        self.decide(now);
    }

    pub(super) fn backend(&self, id: BackendId) -> &Rc<Backend> {
        let found = self.backends.iter().find(|backend| backend.id == id);
        found.expect("a backend is kept until it is drained")
    }

    pub(super) fn on_health(&mut self, now: f64, id: BackendId, state: State) {
        let backend = self.backend(id);
        match state {
            // It may have been lost again since.
            State::Up if self.driver.state(id) == State::Up => {
                backend.lost_at.set(None);
                say(format_args!("{} is up", backend.url()));
            }
            State::Down { until } if until.is_finite() => {
                let (url, pause) = (backend.url(), until - now);
                say(format_args!("{url} fails where others do not, and rests for {pause:.0} s"));
            }
            _ => {}
        }
    }

    pub(super) fn on_drained(&mut self, id: BackendId) {
        if let Some(at) = self.backends.iter().position(|backend| backend.id == id) {
            say(format_args!("{} is drained", self.backends.remove(at).url()));
        }
    }
}
