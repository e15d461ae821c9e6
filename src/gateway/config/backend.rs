//! What the operator says of one backend.

use std::str::FromStr;

use hyper::Uri;

use super::{Settings, parse_path, parse_switch};
use crate::gateway::limits::MAX_NAME;

const MAX_SLOTS: u32 = 10_000;

#[derive(Debug, Clone, PartialEq)]
pub struct BackendConfig {
    /// The scheme and the authority, which name the backend.
    pub url: String,
    pub slots: u32,
    pub speed: f64,
    /// With none, the backend is asked.
    pub models: Vec<String>,
    /// Whether it stops work on a request when the connection closes.
    pub cancels: bool,
    /// The path that tells whether it is ready, if not the usual one.
    pub health: Option<String>,
}

impl Default for BackendConfig {
    fn default() -> Self {
        let (url, models) = Default::default();
        Self { url, slots: 1, speed: 1.0, models, cancels: true, health: None }
    }
}

impl Settings for BackendConfig {
    const NAMES: &[&str] = &["url", "slots", "speed", "models", "cancels", "health"];
    const LISTS: &[&str] = &["models"];

    fn set(&mut self, name: &str, value: &str) -> Result<(), String> {
        match name {
            "url" => self.url = parse_url(value)?,
            "slots" => {
                let slots = value.parse().ok().filter(|slots| (1..=MAX_SLOTS).contains(slots));
                self.slots = slots.ok_or(format!("write a whole number from 1 to {MAX_SLOTS}"))?;
            }
            "speed" => {
                let speed = value.parse().ok().filter(|speed| (1e-6..=1e6).contains(speed));
                self.speed = speed.ok_or("write a number from 0.000001 to 1000000")?;
            }
            "models" | "model" if (1..=MAX_NAME).contains(&value.len()) => {
                self.models.push(value.to_owned());
            }
            "models" | "model" => return Err(format!("a name has from 1 to {MAX_NAME} bytes")),
            "cancels" => self.cancels = parse_switch(value)?,
            "health" => self.health = Some(parse_path(value)?),
            _ => return Err(Self::unknown()),
        }
        Ok(())
    }
}

/// Reads `URL,slots=N,speed=S`.
impl FromStr for BackendConfig {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut parts = text.split(',').map(str::trim);
        let mut backend = Self { url: parse_url(parts.next().unwrap_or(""))?, ..Self::default() };
        for part in parts {
            let (name, value) = (part.split_once('=').filter(|(name, _)| *name != "url"))
                .ok_or_else(|| {
                    format!("{part:?} is not a setting such as slots=4 or model=NAME")
                })?;
            backend.set(name, value).map_err(|problem| format!("{name}: {problem}"))?;
        }
        Ok(backend)
    }
}

fn parse_url(text: &str) -> Result<String, String> {
    const FORM: &str = "write a URL such as http://127.0.0.1:9001 or https://gpu.example.com";
    let uri: Uri = text.parse().map_err(|_| FORM)?;
    let (Some(scheme @ ("http" | "https")), Some(authority)) = (uri.scheme_str(), uri.authority())
    else {
        return Err(FORM.to_owned());
    };
    if authority.as_str().contains('@') {
        return Err("a backend's URL takes no login: each client's own is passed on".to_owned());
    }
    let has_port = authority.as_str() != authority.host();
    if authority.host().is_empty() || (has_port && authority.port_u16().unwrap_or(0) == 0) {
        return Err(format!("{FORM}, with a port from 1 to 65535"));
    }
    let url = format!("{scheme}://{}", authority.as_str().to_ascii_lowercase());
    if uri.path() != "/" || uri.query().is_some() {
        return Err(format!("each request keeps its own path, so write just {url}"));
    }
    Ok(url)
}
