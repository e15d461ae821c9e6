//! The configuration file. Its errors name a line and never quote one, since it may hold keys.

use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::{BackendConfig, Config, Rule, Settings};
use crate::wording::abridged;

const MAX_BYTES: u64 = 4 << 20;

/// An offset in the file, and what is wrong there.
type Problem = (usize, String);

pub fn read(path: &Path) -> Result<Config> {
    let mut text = String::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(MAX_BYTES + 1).read_to_string(&mut text))
        .with_context(|| format!("cannot read {}", path.display()))?;
    ensure!(text.len() as u64 <= MAX_BYTES, "{} is over 4 MiB", path.display());
    parse(&text).map_err(|(offset, problem)| {
        let line = 1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
        anyhow!("{}, line {line}: {problem}", path.display())
    })
}

fn parse(text: &str) -> Result<Config, Problem> {
    let root = DeTable::parse(text)
        .map_err(|error| (error.span().map_or(0, |span| span.start), error.message().to_owned()))?;
    let mut config = Config::default();
    for (name, value) in root.get_ref() {
        match name.get_ref().as_ref() {
            "backend" => {
                for (offset, backend) in tables::<BackendConfig>("backend", value)? {
                    if backend.url.is_empty() {
                        return Err((offset, "this backend has no url".to_owned()));
                    }
                    config.backends.push(backend);
                }
            }
            "rule" => {
                for (offset, mut rule) in tables::<Rule>("rule", value)? {
                    if rule.deadline.is_none() && rule.slot.is_none() {
                        return Err((
                            offset,
                            "this rule sets neither deadline nor slot".to_owned(),
                        ));
                    }
                    if rule.name.is_empty() {
                        rule.name = format!("rule {}", config.rules.len() + 1).into();
                    }
                    config.rules.push(rule);
                }
            }
            name => set(&mut config, name, value)?,
        }
    }
    Ok(config)
}

/// Each `[[name]]`, with its offset.
fn tables<T: Settings + Default>(
    name: &str,
    value: &Spanned<DeValue<'_>>,
) -> Result<Vec<(usize, T)>, Problem> {
    let misshapen = || (value.span().start, format!("begin each {name} with a line [[{name}]]"));
    let mut all = Vec::new();
    for table in value.get_ref().as_array().ok_or_else(misshapen)?.iter() {
        let mut one = T::default();
        for (name, value) in table.get_ref().as_table().ok_or_else(misshapen)? {
            set(&mut one, name.get_ref(), value)?;
        }
        all.push((table.span().start, one));
    }
    Ok(all)
}

fn set<T: Settings>(
    target: &mut T,
    name: &str,
    value: &Spanned<DeValue<'_>>,
) -> Result<(), Problem> {
    let located = |problem| (value.span().start, format!("{}: {problem}", abridged(name, 16)));
    if !T::NAMES.contains(&name) {
        return Err(located(T::unknown()));
    }
    let values = match value.get_ref() {
        DeValue::Array(values) if T::LISTS.contains(&name) => &values[..],
        _ => std::slice::from_ref(value),
    };
    if values.is_empty() {
        return Err(located("the list is empty".to_owned()));
    }
    values.iter().try_for_each(|value| {
        let text = match value.get_ref() {
            DeValue::String(text) => text.to_string(),
            DeValue::Integer(number) => number.to_string(),
            DeValue::Float(number) => number.to_string(),
            DeValue::Boolean(switch) => switch.to_string(),
            _ => return Err(located("write one text, number or truth value".to_owned())),
        };
        target.set(name, &text).map_err(located)
    })
}
