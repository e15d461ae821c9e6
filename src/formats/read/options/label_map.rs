//! Weights or deadlines by label.

use super::parse::parse_deadline;
use crate::formats::read::quoted;
use crate::model::Job;

/// The tiers that `--deadline-map auto` assumes, tightest first.
pub const TIER_NAMES: [&str; 3] = ["short", "medium", "long"];

/// Numbers by label, written `high=100,low=1`. The label `*` stands for all others.
#[derive(Debug, Clone, Default)]
pub struct LabelMap {
    numbers: foldhash::HashMap<String, f64>,
    /// As they were given, without `*`.
    labels: Vec<String>,
}

impl LabelMap {
    /// Reads `high=100,low=1`.
    pub fn of_weights(text: &str) -> Result<Self, String> {
        Self::parse(text, "LABEL=WEIGHT, as in high=100,low=1", |text| {
            let job = Job::new(0.0, 0.0, text.parse().ok()?);
            Some(job.map(|job| job.weight()).map_err(|error| error.to_string()))
        })
    }

    /// Reads `gold=10m,*=2h`. The numbers are seconds, and infinite for `none`.
    pub fn of_deadlines(text: &str) -> Result<Self, String> {
        Self::parse(text, "LABEL=TIME, as in gold=10m,*=2h", |text| {
            Some(if text == "none" { Ok(f64::INFINITY) } else { parse_deadline(text) })
        })
    }

    /// Reads `auto` or `auto,short=5m`. Any other text gives `None`.
    pub fn of_assumed_tiers(text: &str) -> Result<Option<Self>, String> {
        let (first, rest) = text.split_once(',').unwrap_or((text, ""));
        if !first.trim().eq_ignore_ascii_case("auto") {
            return Ok(None);
        } else if rest.is_empty() {
            return Ok(Some(Self::default()));
        }
        let form = "TIER=TIME, as in auto,short=5m";
        let map = Self::parse(rest, form, |text| Some(parse_deadline(text)))?;
        match map.numbers.keys().all(|label| TIER_NAMES.contains(&&*label.to_lowercase())) {
            true => Ok(Some(map)),
            false => Err(format!("the tiers of auto are {}", TIER_NAMES.join(", "))),
        }
    }

    pub fn get(&self, label: &str) -> Option<f64> {
        self.own(label).or_else(|| self.numbers.get("*").copied())
    }

    /// The number of a label that the map names, and does not just cover with `*`.
    pub fn own(&self, label: &str) -> Option<f64> {
        self.numbers.get(label).or_else(|| self.numbers.get(&label.to_lowercase())).copied()
    }

    /// The labels that it names.
    pub fn labels(&self) -> impl Iterator<Item = &str> {
        self.labels.iter().map(String::as_str)
    }

    fn parse(
        text: &str,
        form: &str,
        number: impl Fn(&str) -> Option<Result<f64, String>>,
    ) -> Result<Self, String> {
        let mut numbers = foldhash::HashMap::default();
        let (mut labels, mut folded) = (Vec::new(), Vec::new());
        for pair in text.split(',') {
            let malformed = || format!("{} is not {form}", quoted(pair));
            let (label, value) = pair.rsplit_once('=').ok_or_else(malformed)?;
            let (label, value) = (label.trim(), number(value.trim()).ok_or_else(malformed)??);
            if numbers.insert(label.to_owned(), value).is_some() {
                return Err(format!("the label {} comes twice", quoted(label)));
            }
            labels.extend((label != "*").then(|| label.to_owned()));
            folded.push((label.to_lowercase(), value));
        }
        // Letter case matters only between labels that differ in nothing else.
        for (label, value) in folded {
            numbers.entry(label).or_insert(value);
        }
        Ok(Self { numbers, labels })
    }
}
