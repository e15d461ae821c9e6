//! The backends and the rules: all that a reload may change.

mod backend;
mod file;
mod rule;

use std::path::PathBuf;

use anyhow::{Result, bail, ensure};

pub use self::backend::BackendConfig;
pub use self::rule::{Rule, Subject};
use crate::formats::read::parse_duration;

const MAX_BACKENDS: usize = 64;

#[derive(Default, Clone)]
pub struct Config {
    pub backends: Vec<BackendConfig>,
    pub rules: Vec<Rule>,
    /// For requests that no rule gives one.
    pub deadline: Option<f64>,
    /// Whether clients may choose their own deadline, weight and kind.
    pub trusts_headers: bool,
}

impl Config {
    /// Whether any request could have a deadline.
    pub fn has_deadlines(&self) -> bool {
        self.trusts_headers
            || self.deadline.is_some()
            || self.rules.iter().any(|rule| rule.deadline.flatten().is_some())
    }
}

/// Where a configuration comes from.
pub struct Source {
    pub flags: Config,
    pub file: Option<PathBuf>,
}

impl Source {
    /// The flags' backends and then the file's. A deadline from the flags overrides the file's.
    pub fn load(&self) -> Result<Config> {
        let mut config = self.file.as_deref().map(file::read).transpose()?.unwrap_or_default();
        config.backends.splice(..0, self.flags.backends.iter().cloned());
        config.deadline = self.flags.deadline.or(config.deadline);
        config.trusts_headers = self.flags.trusts_headers;
        let backends = &config.backends;
        ensure!(
            !backends.is_empty(),
            "there is no backend: add --backend http://127.0.0.1:9001,slots=4, or a [[backend]] \
             table to the file of --config"
        );
        ensure!(backends.len() <= MAX_BACKENDS, "there are more than {MAX_BACKENDS} backends");
        for (position, backend) in backends.iter().enumerate() {
            if backends[..position].iter().any(|earlier| earlier.url == backend.url) {
                bail!(
                    "the backend {} is given twice: give it once, with all its slots",
                    backend.url
                );
            }
        }
        Ok(config)
    }
}

/// Reads a time such as `30`, `500ms` or `1h30m`, in seconds.
pub fn parse_time(text: &str) -> Result<f64, String> {
    const YEAR: f64 = 365.0 * 86_400.0;
    let seconds = parse_duration(text)?.as_secs_f64();
    let fits = (0.001..=YEAR).contains(&seconds);
    fits.then_some(seconds).ok_or_else(|| "write a time from 1ms to a year".to_owned())
}

fn parse_switch(text: &str) -> Result<bool, String> {
    text.parse().map_err(|_| "write true or false".to_owned())
}

fn parse_path(text: &str) -> Result<String, String> {
    let is_path = text.starts_with('/') && text.parse::<hyper::Uri>().is_ok();
    is_path.then(|| text.to_owned()).ok_or_else(|| "write a path that begins with /".to_owned())
}

/// Something whose settings are given by name. An error never repeats a value, which may be a key.
trait Settings {
    const NAMES: &[&str];
    /// Those that may have several values, each of which is set in turn.
    const LISTS: &[&str];

    fn set(&mut self, name: &str, value: &str) -> Result<(), String>;

    fn unknown() -> String {
        format!("there is no such setting; there are {}", Self::NAMES.join(", "))
    }
}

impl Settings for Config {
    const NAMES: &[&str] = &["deadline", "[[backend]]", "[[rule]]"];
    const LISTS: &[&str] = &[];

    fn set(&mut self, name: &str, value: &str) -> Result<(), String> {
        match name {
            "deadline" => self.deadline = Some(parse_time(value)?),
            _ => return Err(Self::unknown()),
        }
        Ok(())
    }
}
