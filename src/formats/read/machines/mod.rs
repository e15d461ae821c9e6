//! A pool of machines: `2x4,4x2`, a table, or a SimGrid platform.

mod simgrid;

use std::path::Path;

use crate::model::{Labels, Machine, ModelError, Pool};
use anyhow::{Context, Result, bail};

use super::cells::{Parsed, Row, RowError, Summary, Syntax, Table};
use super::roles::Role;
use super::text::{Source, Text};
use super::values::{DecimalMark, Notation, labels};
use super::{listed, quoted};

const NAME: Role = Role::new("name", &["name"]).or(&[
    "machine",
    "host",
    "hostname",
    "node",
    "type",
    "group",
    "id",
    "machinename",
    "nodename",
    "machinetype",
]);
const SPEED: Role = Role::new("speed", &["speed", "relativespeed", "speedup", "speedfactor"])
    .or(&["machinespeed", "nodespeed", "cpuspeed"]);
#[rustfmt::skip]
const COUNT: Role = Role::new("count", &["count", "slots", "machines", "quantity", "qty"]).or(&[
    "machinecount", "nodecount", "hostcount", "instancecount", "servercount", "numberofmachines",
    "numberofnodes", "nummachines", "numnodes", "instances", "nodes", "number", "cores", "cpus",
    "n",
]);
const HOST: Role = Role::new("host", &["host", "hostname"]);
const LABELS: Role = Role::new("labels", &["labels", "label"]);
const ENV: Role = Role::new("env", &["env", "environment"]);
const PREFIX: Role = Role::new("prefix", &["prefix"]);

/// Machines that are alike.
#[derive(Debug, Clone, PartialEq)]
pub struct Group {
    /// As the file gives it, or `COUNTxSPEED`.
    pub name: String,
    pub count: usize,
    pub speed: f64,
    /// Variables for the commands that run there.
    pub env: Vec<(String, String)>,
    /// Shell text that goes before those commands.
    pub prefix: Option<String>,
    pub host: Option<String>,
    pub labels: Labels,
}

impl Group {
    fn new(name: Option<&str>, count: usize, speed: f64) -> Self {
        let name = name.map_or_else(|| format!("{count}x{speed}"), str::to_owned);
        Self { name, count, speed, env: Vec::new(), prefix: None, host: None, labels: Labels::NONE }
    }
}

#[derive(Debug, Clone)]
pub struct Machines {
    /// Fastest first, and otherwise as given, so that they follow the pool's numbering.
    groups: Vec<Group>,
    pool: Pool,
    /// For a platform, the flop/s of speed 1, which is its slowest machine.
    pub flops: Option<f64>,
    /// What was understood of a file.
    pub remarks: Vec<String>,
    /// A warning about the columns of a file that mean nothing here.
    pub ignored: Option<String>,
}

impl Machines {
    fn new(mut groups: Vec<Group>) -> Result<Self, ModelError> {
        let pool = pool_of(&groups, 1.0)?;
        groups.retain(|group| group.count > 0);
        groups.sort_by(|a, b| b.speed.total_cmp(&a.speed));
        Ok(Self { groups, pool, flops: None, remarks: Vec::new(), ignored: None })
    }

    pub fn pool(&self) -> &Pool {
        &self.pool
    }

    /// The groups, in the order in which the pool numbers their machines.
    pub fn groups(&self) -> &[Group] {
        &self.groups
    }

    /// The pool, with a platform's speeds counted in units of `flops`.
    pub fn pool_relative_to(&self, flops: Option<f64>) -> Result<Pool, ModelError> {
        let scale = self.flops.zip(flops).map_or(1.0, |(own, unit)| own / unit);
        pool_of(&self.groups, scale)
    }
}

fn pool_of(groups: &[Group], scale: f64) -> Result<Pool, ModelError> {
    let plain = Pool::new(groups.iter().map(|group| (group.count, group.speed * scale)))?;
    if groups.iter().all(|group| group.host.is_none() && group.labels.is_empty()) {
        return Ok(plain);
    }
    let mut machines = Vec::new();
    for Group { count, speed, host, labels, .. } in groups {
        let machine = Machine::new(speed * scale)?.on_host(host.as_deref().unwrap_or_default());
        machines.extend(std::iter::repeat_n(machine.with_labels(*labels), *count));
    }
    Pool::of_machines(machines)
}

/// Reads a count, `COUNTxSPEED,...`, or the file that `spec` names.
pub fn read(spec: &str) -> Result<Machines> {
    read_with(spec, None)
}

/// As [`read`], where `decimal` settles what the file alone does not.
pub fn read_with(spec: &str, decimal: Option<DecimalMark>) -> Result<Machines> {
    // A list such as `4,2,1` is more likely speeds than counts, so only a lone number is a count.
    let is_count = !spec.is_empty() && spec.trim().bytes().all(|byte| byte.is_ascii_digit());
    let is_count = is_count && !Path::new(spec).is_file();
    match if is_count { format!("{spec}x1").parse() } else { spec.parse::<Pool>() } {
        Ok(pool) => Ok(of_pool(&pool)?),
        Err(_) if spec == "-" || Path::new(spec).exists() => read_file(spec, decimal),
        Err(error @ ModelError::PoolSyntax(_)) => {
            bail!("--machines {}: there is no such file, and {error}", quoted(spec))
        }
        Err(error) => bail!("--machines {}: {error}", quoted(spec)),
    }
}

fn of_pool(pool: &Pool) -> Result<Machines, ModelError> {
    Machines::new(pool.groups().map(|(count, speed)| Group::new(None, count, speed)).collect())
}

fn read_file(path: &str, decimal: Option<DecimalMark>) -> Result<Machines> {
    let mut text = Text::new(Source::open(Path::new(path), None)?, None)?;
    const SHORT: usize = 4096;
    let head = text.peek(SHORT)?;
    if head.trim_start().starts_with('<') {
        return simgrid::read(text);
    }
    if let (true, Ok(pool)) = (head.len() < SHORT, head.trim().parse()) {
        return Ok(of_pool(&pool)?);
    }
    let is_known = |heading: &str| [NAME, SPEED, COUNT].iter().any(|role| role.answers_to(heading));
    read_table(Table::open(text, Syntax::SPREADSHEET, &["machines"], &is_known)?, decimal)
}

struct Columns {
    name: Option<usize>,
    speed: usize,
    count: Option<usize>,
    env: Option<usize>,
    prefix: Option<usize>,
    host: Option<usize>,
    labels: Option<usize>,
}

impl Columns {
    fn of(table: &Table) -> Result<Self> {
        Ok(Self {
            name: NAME.find(table)?,
            speed: SPEED.require(table)?,
            count: COUNT.find(table)?,
            env: ENV.find(table)?,
            prefix: PREFIX.find(table)?,
            host: HOST.find(table)?,
            labels: LABELS.find(table)?,
        })
    }

    fn describe(&self, table: &Table) -> String {
        let headings = table.columns();
        let count = self.count.map_or("one machine a row".to_owned(), |column| {
            format!("count from {}", quoted(&headings[column]))
        });
        let mut text =
            format!("{}: speed from {}, {count}", table.name(), quoted(&headings[self.speed]));
        for (role, column) in [
            ("host", self.host),
            ("labels", self.labels),
            ("env", self.env),
            ("prefix", self.prefix),
        ] {
            text.extend(column.map(|at| format!(", {role} from {}", quoted(&headings[at]))));
        }
        text.extend(self.ignored(table).map(|ignored| format!("; ignored: {ignored}")));
        if table.commented_rows() > 0 {
            text += &format!("; rows commented out with #: {}", table.commented_rows());
        }
        text
    }

    /// The headings of the columns that have no use, if there are any.
    fn ignored(&self, table: &Table) -> Option<String> {
        let Self { name, speed, count, env, prefix, host, labels } = *self;
        let used = [name, Some(speed), count, env, prefix, host, labels];
        let all = table.columns().iter().enumerate();
        let unused = all.filter(|(at, heading)| !used.contains(&Some(*at)) && !heading.is_empty());
        Some(listed(unused.map(|(_, heading)| heading))).filter(|list| !list.is_empty())
    }

    fn group(&self, row: &Row, notation: &mut Notation, is_json: bool) -> Parsed<Group> {
        let speed = notation.number(row, self.speed)?;
        Pool::new([(1, speed)]).map_err(|error| RowError::out_of_range(self.speed, &error))?;
        let count = match self.count.filter(|&column| !(is_json && row.cell(column).is_empty())) {
            Some(column) => match notation.number(row, column)? {
                count if count >= 0.0 && count.fract() == 0.0 => count as usize,
                _ => return Err(RowError::in_cell(column, "must be a whole number, zero or more")),
            },
            None => 1,
        };
        let mut group = Group::new(row.filled(self.name), count, speed);
        group.prefix = row.filled(self.prefix).map(str::to_owned);
        group.host = row.filled(self.host).map(str::to_owned);
        if let Some(column) = self.labels {
            let out_of_range = |error| RowError::out_of_range(column, &error);
            group.labels = labels(row.cell(column)).map_err(out_of_range)?;
        }
        if let Some(column) = self.env {
            group.env = variables(row.cell(column)).ok_or_else(|| {
                RowError::in_cell(column, "must be NAME=value, with spaces between several")
            })?;
        }
        Ok(group)
    }
}

fn read_table(mut table: Table, decimal: Option<DecimalMark>) -> Result<Machines> {
    let (mut columns, mut width) = (Columns::of(&table)?, table.columns().len());
    let mut notation = Notation::beside_jobs(&table, decimal);
    notation.columns = columns.count.into_iter().chain([columns.speed]).collect();
    let is_json = table.separator().is_none();
    let (mut groups, mut total, mut row) = (Vec::new(), 0usize, Row::default());
    let mut are_named = true;
    while table.read(&mut row)? {
        if width != table.columns().len() {
            (columns, width) = (Columns::of(&table)?, table.columns().len());
        }
        let group = notation
            .parse_row(&mut table, &row, |notation| columns.group(&row, notation, is_json))?;
        let group = group.map_err(|error| table.error(&row, &error))?;
        let is_unnamed = row.filled(columns.name).is_none();
        let adds_up = is_unnamed && are_named && groups.len() > 1 && group.count == total;
        are_named &= !is_unnamed;
        if (Summary::of(&row, columns.name).is_some() && !groups.is_empty())
            || (adds_up && table.is_at_foot(columns.name)?)
        {
            return Err(table.text().error(row.line, "this looks like a row of totals; remove it"));
        }
        total = total.saturating_add(group.count);
        if total > Pool::MAX_MACHINES {
            let error = ModelError::TooMany { what: "machines", limit: Pool::MAX_MACHINES };
            return Err(table.text().error(row.line, error));
        }
        groups.extend((group.count > 0).then_some(group));
    }
    let mut machines = Machines::new(groups).with_context(|| table.name().to_owned())?;
    let mut remark = columns.describe(&table);
    remark.extend(notation.remarks().flat_map(|remark| ["; ", remark]));
    machines.remarks.push(remark);
    machines.ignored = columns.ignored(&table).map(|ignored| {
        format!("{}: ignored: {ignored}; the columns are name, speed, count, host, labels, env and prefix", table.name())
    });
    Ok(machines)
}

/// Reads `A=1 B="two words"` as a shell would, or a JSON object of the same.
fn variables(cell: &str) -> Option<Vec<(String, String)>> {
    let pairs: Vec<(String, String)> = if cell.starts_with('{') {
        let object: serde_json::Map<_, _> = serde_json::from_str(cell).ok()?;
        let text = |value: serde_json::Value| value.as_str().map_or(value.to_string(), Into::into);
        object.into_iter().map(|(name, value)| (name, text(value))).collect()
    } else {
        let pair = |word: &String| word.split_once('=').map(|(a, b)| (a.to_owned(), b.to_owned()));
        shlex::split(cell)?.iter().map(pair).collect::<Option<_>>()?
    };
    let is_valid = |(name, value): &(String, String)| {
        name.starts_with(|letter: char| !letter.is_ascii_digit())
            && name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_')
            && !value.contains('\0')
    };
    pairs.iter().all(is_valid).then_some(pairs)
}
