//! Classifying a request: its model, its kind and its urgency.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use hyper::Method;
use hyper::header::{AUTHORIZATION, CONTENT_TYPE, HeaderMap};
use hyper::http::request::Parts;
use memchr::memmem;
use percent_encoding::percent_decode_str;
use serde::Deserialize;
use serde::de::{Deserializer, IgnoredAny, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::config::{Config, Subject, parse_time};
use super::limits::MAX_NAME;
use super::refusal::{Cause, Refusal};

/// Beside requests that have deadlines, one that has none weighs as if it had this one.
const BACKGROUND: f64 = 86_400.0;

pub struct Class {
    pub method: Method,
    pub model: Option<String>,
    pub kind: String,
    /// The name of the rule that gave the deadline.
    pub tier: Option<Arc<str>>,
    pub deadline: Option<f64>,
    pub weight: f64,
    pub takes_slot: bool,
}

impl Class {
    /// The class that the operator gives. For each setting, the first rule that fits and has it
    /// decides.
    pub fn of(head: &Parts, body: &[u8], config: &Config) -> Self {
        let (method, path) = (&head.method, head.uri.path());
        let model = model(head, body).filter(|name| !name.is_empty()).map(|name| {
            let end = name.floor_char_boundary(MAX_NAME);
            if end < name.len() { format!("{}…", &name[..end]) } else { name }
        });
        let key = if config.rules.is_empty() { None } else { key(&head.headers) };
        let subject = Subject { key, path, model: model.as_deref(), method };
        let mut rules = config.rules.iter();
        let timing = rules.clone().find(|rule| rule.deadline.is_some() && rule.fits(&subject));
        let slot = rules.find_map(|rule| rule.slot.filter(|_| rule.fits(&subject)));
        let deadline = timing.and_then(|rule| rule.deadline).unwrap_or(config.deadline);

        let mut kind = String::with_capacity(64);
        kind.push_str(&path[..path.floor_char_boundary(MAX_NAME)]);
        let mut length = itoa::Buffer::new();
        for part in
            model.as_deref().into_iter().chain([length.format(body.len().next_power_of_two())])
        {
            kind.push(' ');
            kind.push_str(part);
        }
        Self {
            method: method.clone(),
            model,
            kind,
            tier: timing.map(|rule| Arc::clone(&rule.name)),
            deadline,
            weight: deadline
                .or(config.has_deadlines().then_some(BACKGROUND))
                .map_or(1.0, f64::recip),
            takes_slot: slot.unwrap_or(!only_reads(method)),
        }
    }

    /// Lets a trusted client's headers override it.
    pub fn amend(&mut self, headers: &HeaderMap) -> Result<(), Refusal> {
        let weight = header(headers, "Flowtime-Weight", |text| {
            let weight = text.parse::<f64>().ok().filter(|weight| (1e-9..=1e9).contains(weight));
            weight.ok_or_else(|| "write a number from 1e-9 to 1e9".to_owned())
        })?;
        // Where there are deadlines, they alone say what is urgent, so a weight must change one.
        let weighted = self.deadline.zip(weight).map(|(deadline, weight)| deadline / weight);
        self.weight *= weight.unwrap_or(1.0);
        if let Some(deadline) = header(headers, "Flowtime-Deadline", parse_time)?.or(weighted) {
            (self.deadline, self.weight) = (Some(deadline), deadline.recip());
            self.tier = Some("header".into());
        }
        if let Some(kind) = header(headers, "Flowtime-Kind", |text| Ok(text.to_owned()))? {
            self.kind = kind;
        }
        Ok(())
    }

    pub fn tier(&self) -> &str {
        self.tier.as_deref().unwrap_or("default")
    }
}

pub fn only_reads(method: &Method) -> bool {
    matches!(*method, Method::GET | Method::HEAD | Method::OPTIONS)
}

fn header<T>(
    headers: &HeaderMap,
    name: &str,
    parse: impl Fn(&str) -> Result<T, String>,
) -> Result<Option<T>, Refusal> {
    let value = headers.get(name).map(|value| match value.as_bytes() {
        bytes if bytes.len() > MAX_NAME => Err(format!("it is over {MAX_NAME} bytes")),
        bytes => parse(&String::from_utf8_lossy(bytes)),
    });
    value.transpose().map_err(|problem| Cause::BadRequest.because(format!("{name}: {problem}")))
}

/// The API key, where OpenAI's, Anthropic's or Azure's clients put it.
fn key(headers: &HeaderMap) -> Option<&[u8]> {
    let bearer = headers.get(AUTHORIZATION).and_then(|value| {
        let (scheme, key) = value.as_bytes().split_at_checked(7)?;
        scheme.eq_ignore_ascii_case(b"bearer ").then(|| key.trim_ascii())
    });
    bearer.or_else(|| Some(headers.get("x-api-key").or(headers.get("api-key"))?.as_bytes()))
}

/// The model that a JSON body or a form names; failing a body, the one that the URL names.
fn model(head: &Parts, body: &[u8]) -> Option<String> {
    if body.is_empty() {
        let in_query = || head.uri.query()?.split('&').find_map(|pair| pair.strip_prefix("model="));
        let name = head.uri.path().strip_prefix("/v1/models/").or_else(in_query)?;
        return Some(percent_decode_str(name).decode_utf8().ok()?.into_owned());
    }
    if body.trim_ascii_start().starts_with(b"{") {
        let raw =
            serde_json::Deserializer::from_slice(body).deserialize_map(ModelMember).ok()??;
        return serde_json::from_str(raw.get()).ok();
    }
    let form = head.headers.get(CONTENT_TYPE)?.as_bytes().get(..10)?;
    form.eq_ignore_ascii_case(b"multipart/").then(|| model_field(body))?
}

fn model_field(form: &[u8]) -> Option<String> {
    let after = |text, mark: &[u8]| Some(memmem::find(text, mark)? + mark.len());
    let names = [&b"; name=\"model\"\r\n"[..], b"; name=model\r\n"];
    let part = &form[names.into_iter().find_map(|name| after(form, name))? - 2..];
    let value = &part[after(part, b"\r\n\r\n")?..];
    let value = &value[..memchr::memchr(b'\r', value).filter(|&end| end <= MAX_NAME)?];
    String::from_utf8(value.to_vec()).ok()
}

/// A member's name, which is copied only if it has escapes.
#[derive(Deserialize)]
struct Name<'a>(#[serde(borrow)] Cow<'a, str>);

/// Finds an object's last `model`, as backends do, and builds nothing of the other values.
struct ModelMember;

impl<'a> Visitor<'a> for ModelMember {
    type Value = Option<&'a RawValue>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<M: MapAccess<'a>>(self, mut members: M) -> Result<Self::Value, M::Error> {
        let mut model = None;
        while let Some(name) = members.next_key::<Name<'a>>()? {
            if name.0 == "model" {
                model = Some(members.next_value()?);
            } else {
                members.next_value::<IgnoredAny>()?;
            }
        }
        Ok(model)
    }
}
