//! The flags that say how to read jobs.

use encoding_rs::Encoding;
use jiff::tz::{Offset, TimeZone};

use crate::formats::read::jobs::{Format, Options, WeightMap};
use crate::formats::read::parse_duration;
use crate::formats::read::value::{Clock, Conventions, DateOrder, DecimalMark, Unit};

#[derive(clap::Args)]
#[command(next_help_heading = "Input")]
pub struct InputArgs {
    /// The format of the jobs [default: recognised from the content]
    #[arg(long, ignore_case = true, hide_short_help = true)]
    format: Option<Format>,
    /// Name the columns of a file that has no header
    #[arg(long, value_name = "A,B,C", value_delimiter = ',')]
    columns: Option<Vec<String>>,
    /// The column of ids, or none to number the rows
    #[arg(long, value_name = "NAME")]
    id_column: Option<String>,
    /// The column of release times
    #[arg(long, value_name = "NAME")]
    release_column: Option<String>,
    /// The column of sizes: run times on a machine of speed 1
    #[arg(long, value_name = "NAME")]
    size_column: Option<String>,
    /// The column of weights, or of labels for --weight-map, or none
    #[arg(long, value_name = "NAME")]
    weight_column: Option<String>,
    /// The column of the sizes that the policy is told, or none
    #[arg(long, value_name = "NAME")]
    estimate_column: Option<String>,
    /// Weights by label, such as high=100,low=1; *=1 covers all other labels
    #[arg(long, value_name = "LABEL=W,...", allow_hyphen_values = true)]
    weight_map: Option<WeightMap>,
    /// Weigh each job by 1/size, so that its weighted flow time is its stretch
    #[arg(long, conflicts_with_all = ["weight_column", "weight_map"])]
    stretch: bool,
    /// With --stretch: shorter jobs weigh as much as one of this size [default: 1s]
    #[arg(long, value_name = "TIME", requires = "stretch", value_parser = parse_floor)]
    stretch_floor: Option<f64>,
    /// The unit of bare numbers: ns, us, ms, s, m, h or d [default: s]
    #[arg(long, value_name = "UNIT")]
    time_unit: Option<Unit>,
    /// Scale the gaps between releases, so that work arrives at this share of the pool's capacity
    #[arg(long, value_name = "SHARE", value_parser = parse_load)]
    pub(super) load: Option<f64>,
    /// Skip and count invalid rows, instead of stopping at the first
    #[arg(long)]
    skip_invalid: bool,
    /// Keep only the jobs that ran on one processor
    #[arg(long, conflicts_with = "times_processors")]
    serial_only: bool,
    /// Take processors × run time as a job's size
    #[arg(long)]
    times_processors: bool,
    /// Tell the policy sizes that are wrong by up to this factor, either way
    #[arg(long, value_name = "FACTOR", value_parser = parse_factor)]
    #[arg(conflicts_with = "estimate_column")]
    pub(super) size_error: Option<f64>,
    /// The seed of --size-error
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub(super) seed: u64,
    #[command(flatten)]
    notation: NotationArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Where the input is ambiguous")]
struct NotationArgs {
    /// The decimal mark, which settles 1,234 and 1.234
    #[arg(long, value_name = "MARK", hide_short_help = true)]
    decimal: Option<DecimalMark>,
    /// The order of a date's fields, which settles 03/04/2025, 25/03/14 and 20250314
    #[arg(long, value_name = "ORDER", hide_short_help = true)]
    date_order: Option<DateOrder>,
    /// What the parts of a duration such as 01:30 are
    #[arg(long, value_name = "PARTS", hide_short_help = true)]
    clock: Option<Clock>,
    /// The zone of dates that name none, such as Europe/Paris or +01:00 [default: UTC]
    #[arg(long, value_name = "ZONE", value_parser = parse_zone, hide_short_help = true)]
    #[arg(allow_hyphen_values = true)]
    time_zone: Option<TimeZone>,
    /// The unit of the release column, where it is not --time-unit
    #[arg(long, value_name = "UNIT", hide_short_help = true)]
    release_unit: Option<Unit>,
    /// The jobs' encoding, such as shift_jis [default: UTF-8, UTF-16 or Windows-1252]
    #[arg(long, value_name = "NAME", value_parser = parse_encoding, hide_short_help = true)]
    encoding: Option<&'static Encoding>,
    /// For a Batsim workload in flops: the flop/s of speed 1, where the pool is not a platform
    #[arg(long, value_name = "RATE", value_parser = parse_positive, hide_short_help = true)]
    flops: Option<f64>,
}

impl InputArgs {
    pub fn decimal(&self) -> Option<DecimalMark> {
        self.notation.decimal
    }

    fn conventions(&self) -> Conventions {
        let NotationArgs { decimal, date_order, clock, ref time_zone, .. } = self.notation;
        Conventions { decimal, date_order, clock, time_zone: time_zone.clone() }
    }

    /// The options that do not depend on the pool.
    pub(super) fn options(&self) -> Options {
        let trimmed =
            |names: &Vec<String>| names.iter().map(|name| name.trim().to_owned()).collect();
        Options {
            format: self.format,
            encoding: self.notation.encoding,
            columns: self.columns.as_ref().map(trimmed),
            id_column: self.id_column.clone(),
            release_column: self.release_column.clone(),
            size_column: self.size_column.clone(),
            weight_column: self.weight_column.clone(),
            estimate_column: self.estimate_column.clone(),
            conventions: self.conventions(),
            time_unit: self.time_unit,
            release_unit: self.notation.release_unit,
            weight_map: self.weight_map.clone(),
            stretch: self.stretch.then(|| self.stretch_floor.unwrap_or(1.0)),
            serial_only: self.serial_only,
            times_processors: self.times_processors,
            skip_invalid: self.skip_invalid,
            flops: self.notation.flops,
            work_rate: None,
        }
    }
}

fn positive(number: Option<f64>) -> Result<f64, &'static str> {
    number.filter(|number| (1e-30..=1e30).contains(number)).ok_or("write a number above zero")
}

fn parse_positive(text: &str) -> Result<f64, &'static str> {
    positive(text.trim().parse().ok())
}

/// Reads `0.8` or `80%`.
pub fn parse_share(text: &str) -> Result<f64, &'static str> {
    let (digits, whole) = text.strip_suffix('%').map_or((text, 1.0), |digits| (digits, 100.0));
    let number = digits.trim().parse::<f64>().map_err(|_| "write a share, such as 0.8 or 80%")?;
    Ok(number / whole)
}

fn parse_load(text: &str) -> Result<f64, &'static str> {
    positive(parse_share(text).ok())
}

fn parse_factor(text: &str) -> Result<f64, &'static str> {
    let factor = parse_positive(text).ok().filter(|factor| (1.0..=1e6).contains(factor));
    factor.ok_or("write a factor from 1 to 1e6: with 2, estimates are from half to twice the size")
}

fn parse_floor(text: &str) -> Result<f64, String> {
    let floor = parse_duration(text)?.as_secs_f64();
    if floor > 0.0 { Ok(floor) } else { Err("the floor must be above zero".to_owned()) }
}

fn parse_zone(text: &str) -> Result<TimeZone, &'static str> {
    let offset = |format| jiff::fmt::strtime::parse(format, text).ok()?.offset();
    let fixed = offset("%:z").or_else(|| offset("%z"));
    let fixed = fixed.or(text.eq_ignore_ascii_case("UTC").then_some(Offset::UTC));
    let zone = fixed.map(TimeZone::fixed).or_else(|| TimeZone::get(text).ok());
    zone.ok_or("write a zone that this system knows, such as Europe/Paris, or an offset: +01:00")
}

fn parse_encoding(text: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(text.as_bytes())
        .ok_or("write a name such as utf-8, windows-1251, gbk, shift_jis or euc-kr")
}
