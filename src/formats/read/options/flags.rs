//! Every option, as one table from which the command makes its flags.

use super::flag::{Flag, choice, name, store, switch, value};
use super::label_map::LabelMap;
use super::parse::{
    parse_encoding, parse_factor, parse_floor, parse_load, parse_positive, parse_zone,
};
use super::{Condition, Format};
use crate::formats::read::values::{Clock, DateOrder, DecimalMark};

#[rustfmt::skip]
pub static FLAGS: &[Flag] = &[
    choice("format", "FORMAT", "The format of the jobs [default: recognised from the content]",
        &[
            (&["csv", "tsv", "table"],
                "A table with commas, semicolons, bars, tabs or spaces between its cells"),
            (&["json", "jsonl", "ndjson"], "JSON Lines, or an array of objects"),
            (&["swf"], "The Standard Workload Format"),
            (&["sacct", "slurm"], "The output of Slurm's sacct"),
            (&["batsim"], "A Batsim workload"),
            (&["parquet"], "Apache Parquet"),
            (&["xlsx", "excel"], "An Excel workbook"),
        ],
        |options, at| {
            use Format::{Batsim, Csv, Json, Sacct, Swf};
            let texts = [Csv, Json, Swf, Sacct, Batsim];
            options.format = texts.get(at).copied();
            options.binary_format = at.checked_sub(texts.len());
        }),
    value("columns", "A,B,C", "Name the columns of a file that has no header",
        |options, text| {
            let names = text.split(',').map(|name| name.trim().to_owned());
            options.columns.get_or_insert_default().extend(names);
            Ok(())
        })
        .repeatable(),
    value("where", "COLUMN=VALUE",
        "Keep only these rows, or with != the others; repeat it for more values or more columns",
        |options, text| {
            options.conditions.push(Condition::parse(text)?);
            Ok(())
        })
        .repeatable(),
    name("id-column", "The column of ids, or none to number the rows",
        |options| &mut options.id_column),
    name("release-column", "The column of release times",
        |options| &mut options.release_column),
    name("size-column", "The column of sizes (run times at speed 1), or none for end - start",
        |options| &mut options.size_column),
    name("start-column", "The column of the times when jobs really started, or none",
        |options| &mut options.start_column),
    name("end-column", "The column of the times when jobs really ended, or none",
        |options| &mut options.end_column),
    name("kind-column", "The column that says which jobs are alike, for learning sizes, or none",
        |options| &mut options.kind_column),
    name("processors-column", "The column of each job's count of processors or GPUs, or none",
        |options| &mut options.processors_column),
    name("slots-column", "The column of how many machines each job takes at once, or none",
        |options| &mut options.slots_column)
        .conflicts(&["times-processors"]),
    name("needs-column", "The column of the labels that each job's machines must have, or none",
        |options| &mut options.needs_column),
    name("weight-column", "The column of weights, or of labels for --weight-map, or none",
        |options| &mut options.weight_column),
    name("estimate-column", "The column of the sizes that the policy is told, or none",
        |options| &mut options.estimate_column),
    value("weight-map", "LABEL=W,...",
        "Weights by label, such as high=100,low=1; *=1 covers all other labels",
        |options, text| store(&mut options.weight_map, LabelMap::of_weights(text))),
    name("deadline-column",
        "The column of the flow time allowed to each job, or of labels for --deadline-map",
        |options| &mut options.deadline_column)
        .conflicts(&["weight-column", "weight-map", "stretch"]),
    name("due-column", "The column of the moments by which jobs should end, on the release's clock",
        |options| &mut options.due_column)
        .conflicts(&["deadline-column", "deadline-map", "weight-column", "weight-map", "stretch"]),
    value("deadline-map", "LABEL=TIME,...",
        "Deadlines by label, such as gold=10m,bulk=none,*=2h. auto assumes the tiers short, medium \
         and long from the kinds of job, and auto,short=5m changes a tier's deadline",
        |options, text| {
            options.assumed_deadlines = LabelMap::of_assumed_tiers(text)?;
            let is_given = options.assumed_deadlines.is_none();
            options.deadline_map = is_given.then(|| LabelMap::of_deadlines(text)).transpose()?;
            Ok(())
        })
        .conflicts(&["weight-map", "stretch"]),
    switch("stretch", "Weigh each job by 1/size, so that its weighted flow time is its stretch",
        |options| &mut options.stretch)
        .conflicts(&["weight-column", "weight-map"]),
    value("stretch-floor", "TIME",
        "With --stretch: shorter jobs weigh as much as one of this size [default: 1s]",
        |options, text| store(&mut options.stretch_floor, parse_floor(text)))
        .requires("stretch"),
    value("time-unit", "UNIT", "The unit of bare numbers: ns, us, ms, s, m, h or d [default: s]",
        |options, text| store(&mut options.time_unit, text.parse())),
    value("load", "SHARE",
        "Scale the gaps between releases, so that work arrives at this share of the pool's \
         capacity",
        |options, text| store(&mut options.load, parse_load(text))),
    switch("skip-invalid", "Skip and count invalid rows, instead of stopping at the first",
        |options| &mut options.skip_invalid),
    switch("serial-only", "Keep only the jobs that ran on one processor",
        |options| &mut options.serial_only)
        .conflicts(&["times-processors"]),
    switch("times-processors", "Take processors × run time as a job's size",
        |options| &mut options.times_processors),
    value("size-error", "FACTOR",
        "Tell the policy sizes that are wrong by up to this factor, either way",
        |options, text| store(&mut options.size_error, parse_factor(text)))
        .conflicts(&["estimate-column"]),
    value("seed", "N", "The seed of --size-error [default: 0]",
        |options, text| {
            options.seed = text.parse().map_err(|error| format!("{error}"))?;
            Ok(())
        }),
    choice("decimal", "MARK", "The decimal mark, which settles 1,234 and 1.234",
        &[(&["point"], "1,234.5"), (&["comma"], "1.234,5")],
        |options, at| {
            options.conventions.decimal = Some([DecimalMark::Point, DecimalMark::Comma][at]);
        })
        .for_ambiguity(),
    choice("date-order", "ORDER",
        "The order of a date's fields, which settles 03/04/2025, 25/03/14 and 20250314",
        &[
            (&["dmy", "day-first"], "Day, month, year"),
            (&["mdy", "month-first"], "Month, day, year"),
            (&["ymd", "year-first"], "Year, month, day, also without marks, as in 20250314"),
        ],
        |options, at| {
            use DateOrder::{Dmy, Mdy, Ymd};
            options.conventions.date_order = Some([Dmy, Mdy, Ymd][at]);
        })
        .for_ambiguity(),
    choice("clock", "PARTS", "What the parts of a duration such as 01:30 are",
        &[(&["mm:ss"], ""), (&["hh:mm"], "")],
        |options, at| {
            options.conventions.clock = Some([Clock::MinutesSeconds, Clock::HoursMinutes][at]);
        })
        .for_ambiguity(),
    value("time-zone", "ZONE",
        "The zone of dates that name none, such as Europe/Paris or +01:00 [default: UTC]",
        |options, text| store(&mut options.conventions.time_zone, parse_zone(text)))
        .for_ambiguity(),
    value("release-unit", "UNIT", "The unit of releases, starts and ends, if not --time-unit",
        |options, text| store(&mut options.release_unit, text.parse()))
        .for_ambiguity(),
    value("size-unit", "UNIT", "The unit of the size column, where it is not --time-unit",
        |options, text| store(&mut options.size_unit, text.parse()))
        .for_ambiguity(),
    value("list", "PATH", "Where the jobs are in JSON, such as data.jobs; * stands for every key",
        |options, text| store(&mut options.list, Ok::<_, String>(text.to_owned())))
        .for_ambiguity(),
    name("sheet", "The sheet of a workbook that holds the jobs", |options| &mut options.sheet)
        .for_ambiguity(),
    value("encoding", "NAME",
        "The jobs' encoding, such as shift_jis [default: UTF-8, UTF-16 or Windows-1252]",
        |options, text| store(&mut options.encoding, parse_encoding(text)))
        .for_ambiguity(),
    value("flops", "RATE",
        "For a Batsim workload in flops: the flop/s of speed 1, where the pool is not a platform",
        |options, text| store(&mut options.flops, parse_positive(text)))
        .for_ambiguity(),
];
