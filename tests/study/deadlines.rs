//! Results in terms of deadlines.

use crate::common::Scratch;
use crate::{assert_says, rows_of, text};

const FLAGS: &str = "jobs.csv --machines 1 --deadline-column tier";

/// Under `fifo` these end at 60, 70 and 80. Under `priority`, `c` ends at 70 and `b` at 80.
fn scratch() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("jobs.csv", "id,release,size,tier\na,0,60,bulk\nb,1,10,bulk\nc,21,10,gold\n");
    scratch
}

#[test]
fn the_share_met_is_given_for_each_tier_under_its_own_name() {
    let (scratch, flags) = (scratch(), format!("{FLAGS} --deadline-map gold=49s,*=2m"));
    let run = scratch.json(&format!("simulate {flags} --policy fifo"));
    assert_eq!(run["deadlines_met_share"], 2.0 / 3.0);
    for (tier, name, met) in [(0, "gold", 0.0), (1, "bulk", 1.0)] {
        let tier = &run["tiers"][tier];
        assert_eq!((&tier["name"], &tier["deadlines_met_share"]), (&name.into(), &met.into()));
    }
    let said = text(&scratch, &format!("simulate {flags} --policy fifo"));
    assert_says(
        &said,
        &["66.7% (1 missed)", "1.20× (job c) deadline 49 s, waited 49 s", "gold 49 s 1 0"],
    );

    // 49 × (1 / 49) is not 1 in floats, and ending on the deadline meets it.
    let said = text(&scratch, &format!("compare {flags} --policy fifo,priority"));
    assert_says(
        &said,
        &[
            "every deadline is met by priority.",
            "gold (deadline 49 s): 1 job priority 39 s 39 s 39 s 0 100%",
        ],
    );
}

#[test]
fn a_miss_never_reads_as_one() {
    let command = format!("simulate {FLAGS} --deadline-map gold=58.9s,*=2m --policy fifo");
    assert_says(&text(&scratch(), &command), &["1.01× (job c)"]);
}

#[test]
fn what_no_scheduler_could_do_is_said() {
    let (scratch, claim) = (scratch(), "No scheduler could meet every deadline on this pool");
    let crowded = format!("{FLAGS} --deadline-map *=1m");
    assert_says(&text(&scratch, &format!("compare {crowded}")), &[claim, "flowtime capacity"]);
    assert_says(&text(&scratch, &format!("bound {crowded}")), &[claim]);
    let impossible = format!("compare {FLAGS} --deadline-map gold=5s,*=2m --report out.html");
    assert_says(&text(&scratch, &impossible), &[claim, "1 job would be late even with no wait"]);
    assert_eq!(scratch.json(&impossible)["pools"][0]["impossible_jobs"], 1);
    assert!(scratch.read("out.html").contains("Jobs that no machine could finish in time"));
    assert!(!text(&scratch, &format!("compare {FLAGS} --deadline-map *=2m")).contains(claim));
}

#[test]
fn a_rejected_job_misses_its_deadline() {
    let flags =
        "--deadline-map *=1h --policy fifo --budget 50% --work-budget 50% --shed-after 0.015";
    let comparison = scratch().json(&format!("compare {FLAGS} {flags}"));
    let rows = rows_of(&comparison["results"], "fifo");
    let shedding = rows.iter().find(|row| row["rejected"] == 1).unwrap();
    assert_eq!(shedding["deadlines_met_share"], 2.0 / 3.0);
}

#[test]
fn without_deadlines_there_is_no_share() {
    assert!(scratch().json("simulate jobs.csv --machines 1")["deadlines_met_share"].is_null());
}

#[test]
fn a_label_stays_text() {
    let scratch = Scratch::new();
    scratch.write("jobs.csv", "release,size,tier\n0,1,<i>\u{1b}[2J\n");
    let said = text(&scratch, &format!("compare {FLAGS} --deadline-map *=1m --report out.html"));
    assert!(said.contains(r"<i>\u{1b}[2J") && !scratch.read("out.html").contains("<i>"), "{said}");
}

#[test]
fn policies_rank_by_their_misses_unless_the_aim_is_the_worst_job() {
    // `sjf` saves the three short jobs at the cost of the long one, and `fifo` does the opposite.
    let scratch = Scratch::new();
    scratch.write("jobs.csv", "release,size,due\n0,10,10\n0,1,10\n0,1,10\n0,1,10\n0,9,100\n");
    let command = "compare jobs.csv --machines 1 --deadline-column due --policy fifo,sjf,adaptive";
    let comparison = scratch.json(command);
    let results = comparison["results"].as_array().unwrap();
    assert!(results.is_sorted_by_key(|row| row["avoidable_misses"].as_u64()));
    let misses = |policy| &rows_of(&comparison["results"], policy)[0]["avoidable_misses"];
    assert_eq!((misses("sjf"), misses("fifo")), (&1.into(), &3.into()));
    assert_eq!(comparison["pools"][0]["avoidable_misses_at_least"], 1);

    let by_worst = scratch.json(&format!("{command} --aim worst"));
    let results = by_worst["results"].as_array().unwrap();
    assert!(results.is_sorted_by_key(|row| row["max_weighted_flow"].as_f64()));
    assert_eq!(rows_of(&by_worst["results"], "adaptive")[0]["aim"], "worst");
    assert_eq!(
        (&comparison["ranked_by"], &by_worst["ranked_by"]),
        (&"deadlines".into(), &"worst".into())
    );
    scratch.refused("compare jobs.csv --policy fifo --aim worst", &["--aim"]);
}

#[test]
fn impossible_jobs_and_background_work_are_counted_apart() {
    let scratch = Scratch::new();
    scratch.write("jobs.csv", "id,release,size,due\na,0,20,10\nb,0,1,10\nc,0,500,\nd,600,1,10\n");
    let flags = "jobs.csv --deadline-column due --policy fifo";
    let run = scratch.json(&format!("simulate {flags} --machines 1"));
    assert_eq!(run["deadlines_met_share"], 1.0 / 3.0);
    assert_eq!((&run["impossible_jobs"], &run["avoidable_misses"]), (&1.into(), &1.into()));
    assert_eq!(run["worst_overrun"], 2.1);
    assert!(run["tiers"][1]["deadlines_met_share"].is_null());
    let sized = scratch.json(&format!("capacity {flags} --met-possible 100%"));
    assert_eq!(
        (&sized["allowed_misses"], &sized["results"][0]["machines"]),
        (&1.into(), &2.into())
    );
}

#[test]
fn earliest_due_first_is_listed_only_where_jobs_have_deadlines() {
    let rows = |flags| {
        let comparison = scratch().json(&format!("compare {flags}"));
        rows_of(&comparison["results"], "edf").len()
    };
    assert_eq!((rows(format!("{FLAGS} --deadline-map *=2m")), rows("jobs.csv".to_owned())), (1, 0));
}
