//! A job on its way into the journal, and the key by which the journal knows it a second time.

use std::collections::HashMap;

use crate::model::Job;
use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::job::Environment;
use crate::formats::read::commands::{JobOptions, MAX_SECONDS};

/// Linux passes at most 128 KiB in one argument.
pub const MAX_COMMAND_BYTES: usize = 128 * 1024 - 1;
const MAX_NAME_BYTES: usize = 1024;

/// A job as a user describes it.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct JobSpec {
    pub id: Option<String>,
    pub command: String,
    pub directory: Option<String>,
    /// Seconds from the start of the run, or from the submission, to the job's release.
    pub delay: f64,
    pub environment: Option<Environment>,
    #[serde(flatten)]
    pub options: JobOptions,
}

/// What a user has said of a job, by flags or in a row. The rest stays as it is.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Changes {
    #[serde(flatten)]
    pub options: JobOptions,
    pub environment: Option<Environment>,
}

impl Changes {
    pub fn applied_to(&self, spec: JobSpec) -> JobSpec {
        let mut options = self.options.clone().or(&spec.options);
        // Dispatchers of earlier releases require a weight, and know no other way to be given one.
        options.weight = Some(options.weight());
        JobSpec { options, environment: self.environment.clone().or(spec.environment), ..spec }
    }
}

impl From<JobOptions> for Changes {
    fn from(options: JobOptions) -> Self {
        Self { options, environment: None }
    }
}

impl JobSpec {
    /// All that a row can say of how its job is scheduled, in a form to store and compare.
    pub fn fingerprint(&self) -> String {
        let JobOptions { deadline, size, timeout, retries, .. } = &self.options;
        let (weight, no_restart) = (self.options.weight(), !self.options.may_restart());
        let older = json!([weight, deadline, size, self.kind(), timeout, retries, no_restart]);
        self.options.newer().map_or_else(|| older.to_string(), |it| json!([older, it]).to_string())
    }

    /// Whether it has nothing that version 0.1 did not know.
    pub fn is_basic(&self) -> bool {
        let JobOptions { weight, size, timeout, kind, .. } = self.options.clone();
        let basic = JobOptions { weight, size, timeout, kind, ..JobOptions::default() };
        self.options == basic && self.environment.is_none()
    }

    pub fn check(&self) -> Result<()> {
        ensure!(!self.command.trim().is_empty(), "the command is empty");
        ensure!(self.id.as_deref() != Some(""), "the id is empty");
        for (field, text, limit) in [
            ("command", Some(&self.command), MAX_COMMAND_BYTES),
            ("id", self.id.as_ref(), MAX_NAME_BYTES),
            ("kind", self.options.kind.as_ref(), MAX_NAME_BYTES),
        ] {
            let text = text.map_or("", String::as_str);
            ensure!(text.len() <= limit, "the {field} is over the limit of {limit} bytes");
            ensure!(!text.contains('\0'), "the {field} holds a NUL byte");
        }
        Job::new(0.0, self.options.size.unwrap_or(0.0), self.options.weight())?
            .with_slots(self.options.slots())?;
        self.options.needs()?;
        ensure!(
            (0.0..=MAX_SECONDS).contains(&self.delay),
            "release must be from 0 to {MAX_SECONDS:e} seconds after the start, not {}",
            self.delay
        );
        if let Some(timeout) = self.options.timeout {
            ensure!(
                timeout > 0.0 && timeout <= MAX_SECONDS,
                "timeout must be above zero and at most {MAX_SECONDS:e} seconds, not {timeout}"
            );
        }
        Ok(())
    }

    /// The kind that was given, or else the name of the command's program.
    pub fn kind(&self) -> String {
        self.options.kind.clone().unwrap_or_else(|| program(&self.command))
    }
}

fn program(command: &str) -> String {
    let is_assignment = |word: &str| {
        word.split_once('=').is_some_and(|(name, _)| {
            !name.is_empty() && name.chars().all(|c| c == '_' || c.is_ascii_alphanumeric())
        })
    };
    let mut rest = command;
    // In `cd build && make`, it is `make` that takes the time.
    while let Some(after) = rest.trim_start().strip_prefix("cd ")
        && let Some((_, next)) = after.split_once("&&").or_else(|| after.split_once(';'))
    {
        rest = next;
    }
    let word = shlex::Shlex::new(rest).find(|word| !is_assignment(word)).unwrap_or_default();
    let path = word.split([';', '|', '&', '<', '>', '(']).find(|part| !part.is_empty());
    path.and_then(|path| path.rsplit('/').next()).unwrap_or("sh").chars().take(200).collect()
}

/// A checked [`JobSpec`] and its key. To offer the journal one twice is to offer it once.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Submission {
    pub spec: JobSpec,
    pub key: u128,
    /// Whether it is from `run`'s list of commands, which a resumed run reads again.
    pub listed: bool,
    /// Added to its number to make its id, if it has none, so as to pass the ids that follow it.
    pub id_offset: u32,
}

/// Gives keys to the jobs of one input.
///
/// A listed job's key comes from its id and command, or else from its command and how often that
/// came before. So a list may be reordered or edited between runs. Other keys are new each time.
pub struct KeyMaker {
    listed: bool,
    next: u128,
    /// How often each id, and each listed command without one, has come.
    seen: HashMap<u128, u64>,
}

impl KeyMaker {
    pub fn for_run() -> Self {
        Self { listed: true, next: 0, seen: HashMap::new() }
    }

    pub fn for_submit() -> Self {
        // Consecutive keys fill the journal's index page by page, however large it has grown.
        Self { listed: false, next: u128::from(super::unique_number()) << 64, seen: HashMap::new() }
    }

    pub fn admit(&mut self, spec: JobSpec) -> Result<Submission> {
        spec.check()?;
        let command = spec.command.as_bytes();
        if let Some(id) = &spec.id {
            let uses = self.count(digest(&[b"id", id.as_bytes()]));
            ensure!(uses == 1, "the id {id:?} is used by more than one job");
        }
        let key = match &spec.id {
            _ if !self.listed => {
                self.next += 1;
                self.next
            }
            Some(id) => listed_key(id, &spec.command),
            None => {
                let repeat = self.count(digest(&[b"line", command]));
                digest(&[b"line", command, repeat.to_string().as_bytes()])
            }
        };
        Ok(Submission { spec, key, listed: self.listed, id_offset: 0 })
    }

    fn count(&mut self, what: u128) -> u64 {
        *self.seen.entry(what).and_modify(|count| *count += 1).or_insert(1)
    }
}

/// The key of a listed job that has an id of its own.
pub fn listed_key(id: &str, command: &str) -> u128 {
    digest(&[b"id", id.as_bytes(), command.as_bytes()])
}

/// 128-bit FNV-1a of NUL-ended parts. Journals hold its values, so it must never change.
pub fn digest(parts: &[&[u8]]) -> u128 {
    const OFFSET: u128 = 0x6c62_272e_07bb_0142_62b8_2175_6295_c58d;
    const PRIME: u128 = (1 << 88) + 0x13b;
    let bytes = parts.iter().flat_map(|part| part.iter().chain(&[0]));
    bytes.fold(OFFSET, |hash, &byte| (hash ^ u128::from(byte)).wrapping_mul(PRIME))
}

#[cfg(test)]
mod tests {
    use super::program;

    #[test]
    fn the_default_kind_is_the_name_of_the_program() {
        for (command, kind) in [
            ("sleep 1", "sleep"),
            ("  /usr/bin/ffmpeg -i a.mov", "ffmpeg"),
            ("A=1 B='x y' ./train --rate=3", "train"),
            ("cd build && make -j1", "make"),
            ("'/opt/my tools/fit' x", "fit"),
            ("true;false", "true"),
            ("(tar c . | gzip)", "tar"),
            ("'unclosed", "sh"),
        ] {
            assert_eq!(program(command), kind, "{command}");
        }
    }
}
