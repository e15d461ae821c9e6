//! Batsim workloads, of versions 4 and 5: a list of jobs, and the profiles that give their work.

use anyhow::{Result, bail};
use foldhash::HashMap;
use serde::Deserialize;

use super::{Dialect, RowKind};
use crate::formats::read::cells::json::{self, Objects};
use crate::formats::read::cells::{Parsed, ReadAhead, Row, RowError, Table};
use crate::formats::read::jobs::notes::ReadNotes;
use crate::formats::read::options::ReadOptions;
use crate::formats::read::roles::{Fields, Schema, Unfinished};
use crate::formats::read::text::Text;
use crate::formats::read::values::Unit;
use crate::formats::read::{limits, quoted};

/// The column that this reader adds, for the work of each job's profile.
const SIZE: &str = "profile_size";
static SCHEMA: Schema = Schema {
    name: "Batsim workload",
    size: &[SIZE],
    kind: &["profile"],
    processors: &["res"],
    units: &[(SIZE, Unit::SECOND), ("subtime", Unit::SECOND), ("walltime", Unit::SECOND)],
    unfinished: Unfinished::Keep,
    ..Schema::UNKNOWN
};

/// Whether JSON that begins with `head` is a workload. Either of its two parts may come first.
pub fn recognises(head: &str) -> bool {
    let opens = |key: &str, bracket: char| {
        let mut after =
            head.split(key).skip(1).filter_map(|rest| rest.trim_start().strip_prefix(':'));
        after.any(|value| value.trim_start().starts_with(bracket))
    };
    let has_profiles = opens("\"profiles\"", '{');
    match opens("\"jobs\"", '[') {
        true => has_profiles || (head.contains("\"subtime\"") && head.contains("\"profile\"")),
        false => has_profiles && head.contains("\"type\"") && !head.contains("}\n{"),
    }
}

pub fn open(mut text: Text, options: &ReadOptions) -> Result<(Table, Batsim)> {
    let bookmark = text.bookmark();
    let profiles = read_profiles(&mut text)?;
    text.rewind(bookmark);
    let mut work = HashMap::default();
    // In order of name, so that the same file always gives the same error.
    for name in profiles.keys() {
        if let Err(problem) = work_of(name, &profiles, &mut work, &mut Vec::new()) {
            bail!("{}: {problem}", text.name());
        }
    }
    let Some(jobs) = json::find_member(&mut text, &["jobs"]) else {
        bail!("{}: a Batsim workload needs an array of \"jobs\"", text.name());
    };
    let mut table = Table::of_json(text, Objects::at(jobs), ReadAhead::Allowed)?;
    let batsim = Batsim {
        work,
        profile: table.key("profile"),
        resources: table.key("res"),
        size: table.key(SIZE),
        flops: options.flops,
        times_processors: options.times_processors,
        has_delays: false,
        has_flops: false,
    };
    Ok((table, batsim))
}

#[derive(Deserialize)]
struct Profile {
    #[serde(rename = "type")]
    kind: String,
    delay: Option<f64>,
    #[serde(default)]
    cpu: serde_json::Value,
    generation_strategy: Option<String>,
    #[serde(default)]
    seq: Vec<String>,
    #[serde(alias = "nb")]
    repeat: Option<f64>,
}

type Profiles = std::collections::BTreeMap<String, Profile>;

fn read_profiles(text: &mut Text) -> Result<Profiles> {
    let mut profiles = Profiles::new();
    json::enter(text, b'{', "a Batsim workload")?;
    while let Some(key) = json::next_key(text)? {
        if key != "profiles" {
            json::skip_value(text)?;
            continue;
        }
        json::enter(text, b'{', "\"profiles\"")?;
        while let Some(name) = json::next_key(text)? {
            let line = text.line_number();
            let profile = serde_json::from_str(json::value(text)?).map_err(|error| {
                text.error(line, format!("profile {}: {}", quoted(&name), json::describe(&error)))
            })?;
            profiles.insert(name, profile);
        }
    }
    Ok(profiles)
}

#[derive(Debug, Clone, Copy, Default)]
struct Work {
    seconds: f64,
    flops: f64,
    /// Further flops for each machine that the job asks for.
    flops_each: f64,
    /// How many sequences deep it is.
    depth: usize,
}

/// A profile's work, or `None` if some of it is of a type that has no size. `path` holds the
/// sequences being added up.
fn work_of<'a>(
    name: &'a str,
    profiles: &'a Profiles,
    known: &mut HashMap<String, Option<Work>>,
    path: &mut Vec<&'a str>,
) -> Result<Option<Work>, String> {
    let too_deep = || format!("profiles nest more than {} deep, the limit", limits::NESTING);
    if let Some(&work) = known.get(name) {
        return Ok(work);
    } else if path.contains(&name) {
        return Err(format!("the profile {} includes itself", quoted(name)));
    } else if path.len() > limits::NESTING {
        return Err(too_deep());
    }
    let profile =
        profiles.get(name).ok_or_else(|| format!("there is no profile {}", quoted(name)))?;
    let named = |problem| format!("the profile {} {problem}", quoted(name));
    let work = if matches!(&*profile.kind, "composed" | "SequentialCompositionProfile") {
        let repeat = amount(profile.repeat.or(Some(1.0))).map_err(named)?;
        let mut total = Some(Work::default());
        path.push(name);
        for part in &profile.seq {
            total = total.zip(work_of(part, profiles, known, path)?).map(|(total, part)| Work {
                seconds: total.seconds + repeat * part.seconds,
                flops: total.flops + repeat * part.flops,
                flops_each: total.flops_each + repeat * part.flops_each,
                depth: total.depth.max(part.depth + 1),
            });
        }
        path.pop();
        total
    } else {
        own_work(profile).map_err(named)?
    };
    if work.is_some_and(|work| work.depth > limits::NESTING) {
        return Err(too_deep());
    }
    known.insert(name.to_owned(), work);
    Ok(work)
}

fn own_work(profile: &Profile) -> Result<Option<Work>, &'static str> {
    let flops = || match &profile.cpu {
        serde_json::Value::Null => Ok(0.0),
        serde_json::Value::Array(each) => each.iter().map(|flops| amount(flops.as_f64())).sum(),
        flops => amount(flops.as_f64()),
    };
    let is_spread = profile.generation_strategy.as_deref() == Some("DefinedAmountsSpreadUniformly");
    let mut work = Work::default();
    match &*profile.kind {
        "delay" | "DelayProfile" => work.seconds = amount(profile.delay)?,
        "parallel_homogeneous" | "msg_par_hg" | "ParallelTaskHomogeneousProfile" if !is_spread => {
            work.flops_each = flops()?;
        }
        "parallel" | "msg_par" | "ParallelTaskProfile" => work.flops = flops()?,
        "parallel_homogeneous_total" | "msg_par_hg_tot" | "ParallelTaskHomogeneousProfile" => {
            work.flops = flops()?;
        }
        _ => return Ok(None),
    }
    Ok(Some(work))
}

fn amount(value: Option<f64>) -> Result<f64, &'static str> {
    value.filter(|&value| value >= 0.0).ok_or("needs a number of zero or more for its amount")
}

pub struct Batsim {
    work: HashMap<String, Option<Work>>,
    profile: usize,
    resources: usize,
    size: usize,
    flops: Option<f64>,
    times_processors: bool,
    has_delays: bool,
    has_flops: bool,
}

impl Dialect for Batsim {
    fn schema(&self) -> &'static Schema {
        &SCHEMA
    }

    fn screen(&mut self, row: &mut Row, fields: &Fields) -> Parsed<RowKind> {
        // A walltime of -1 is no limit.
        if let Some(estimate) = fields.estimate.filter(|at| row.cell(at.column).starts_with('-')) {
            row.set(estimate.column, "");
        }
        if row.damage.is_some() || fields.times.size_column() != self.size {
            return Ok(RowKind::Job);
        }
        let work = self.work.get(row.cell(self.profile));
        let work =
            work.ok_or_else(|| RowError::in_cell(self.profile, "is not among the profiles"))?;
        let Some(work) = work else {
            return Ok(RowKind::Skip("of a profile type without a size"));
        };
        let resources: f64 = match row.cell(self.resources) {
            "" => 1.0,
            cell => {
                cell.parse().map_err(|_| RowError::in_cell(self.resources, "is not a number"))?
            }
        };
        let mut flops = work.flops + resources * work.flops_each;
        if fields.has_widths {
            flops /= resources.max(1.0);
        }
        self.has_delays |= work.seconds > 0.0;
        self.has_flops |= flops > 0.0;
        let mut seconds = work.seconds;
        if self.times_processors {
            // Flops are already those of all the job's machines, so only a delay is multiplied.
            seconds *= resources;
            row.set(self.resources, "1");
        }
        row.set(self.size, &format!("{:e}", seconds + flops / self.flops.unwrap_or(1.0)));
        Ok(RowKind::Job)
    }

    fn finish(self, notes: &mut ReadNotes) -> Result<()> {
        const ADVICE: &str =
            "give a SimGrid platform as --machines, or the flop/s of speed 1 as --flops";
        match (self.has_flops, self.flops) {
            (false, _) => {}
            (true, Some(flops)) => notes.remarks.push(format!(
                "a job's flops, over all its machines, are read as seconds at {flops:e} flop/s"
            )),
            (true, None) if self.has_delays => {
                bail!("{} has work both in seconds and in flops; {ADVICE}", notes.source)
            }
            (true, None) => notes.warnings.push(format!(
                "sizes are in flops, so the pool's speeds are taken as flop/s; otherwise {ADVICE}"
            )),
        }
        if self.has_delays {
            let note = "a delay is shorter on a faster machine here, though not in Batsim";
            notes.remarks.push(note.to_owned());
        }
        Ok(())
    }
}
