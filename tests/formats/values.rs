//! Numbers, durations and dates, and what settles those with two readings.

use crate::{inspect, refused, releases, sizes, with_jobs};

fn with_sizes(cells: &[&str]) -> String {
    cells.iter().fold("release;size\n".to_owned(), |table, cell| format!("{table}0;{cell}\n"))
}

fn with_releases(cells: &[&str]) -> String {
    cells.iter().fold("submit;size\n".to_owned(), |table, cell| format!("{table}{cell};1\n"))
}

#[test]
fn another_value_settles_the_decimal_mark() {
    for (cells, values) in [
        (["1,234", "2,5"], [1.234, 2.5]),
        (["2,5", "1.234"], [2.5, 1234.0]),
        (["1.234", "1.234,5"], [1234.0, 1234.5]),
        (["1,234", "2.5"], [1234.0, 2.5]),
        (["1,234", "1,234,567"], [1234.0, 1_234_567.0]),
        (["1.234", "7"], [1.234, 7.0]),
        (["1\u{a0}234,5", "1'000"], [1234.5, 1000.0]),
    ] {
        assert_eq!(sizes(with_sizes(&cells), ""), values, "{cells:?}");
    }
    assert_eq!(sizes("release,size\n0,\"1,234\"\n0.5,1\n", ""), [1234.0, 1.0]);
    assert_eq!(sizes("release,size\n0,1.234\n1,\"1.234.567\"\n", ""), [1234.0, 1_234_567.0]);
}

#[test]
fn the_clue_may_be_in_the_last_row() {
    let mut cells = vec!["1.000"; 20_000];
    cells.push("0,5");
    assert_eq!(inspect(with_sizes(&cells), "")["total_work"], 20_000_000.5);
}

#[test]
fn a_mark_without_a_clue_needs_the_flag() {
    let content = with_sizes(&["7", "1,234"]);
    refused(&content, "--skip-invalid", &["line 3", "\"1,234\"", "ambiguous", "--decimal"]);
    assert_eq!(sizes(&content, "--decimal point"), [7.0, 1234.0]);
    assert_eq!(sizes(&content, "--decimal comma"), [7.0, 1.234]);
    refused(with_sizes(&["1.234", "0.5", "2,5"]), "", &["line 4", "--decimal"]);
}

#[test]
fn durations_are_seconds_whatever_the_time_unit() {
    let cells = ["90s", "1h30m", "01:30:00", "2-03:00:00", "1,5 min", "00:15.057", "250"];
    let seconds = [90.0, 5400.0, 5400.0, 183_600.0, 90.0, 15.057, 0.25];
    assert_eq!(sizes(with_sizes(&cells), "--time-unit ms"), seconds);
}

#[test]
fn a_duration_of_two_parts_needs_the_flag() {
    let content = with_sizes(&["01:30"]);
    refused(&content, "", &["\"01:30\"", "--clock"]);
    assert_eq!(sizes(&content, "--clock mm:ss"), [90.0]);
    assert_eq!(sizes(&content, "--clock hh:mm"), [5400.0]);
}

#[test]
fn dates_count_from_the_first_to_the_nanosecond() {
    let cells = ["2025-03-04 10:00:01.000000002", "2025-03-04T10:00:00.000000001"];
    assert_eq!(releases(with_releases(&cells), ""), [0.0, 1.000000001]);
    let cells = ["2025-03-04T10:00:00Z", "2025-03-04 11:00:30+01:00", "4 Mar 2025 5:01 AM -0500"];
    assert_eq!(releases(with_releases(&cells), ""), [0.0, 30.0, 60.0]);
}

#[test]
fn another_date_or_the_flag_settles_day_and_month() {
    const DAY: f64 = 86_400.0;
    let content = with_releases(&["03/04/2025", "04/04/2025"]);
    refused(&content, "", &["\"03/04/2025\"", "ambiguous", "--date-order"]);
    assert_eq!(releases(&content, "--date-order dmy"), [0.0, DAY]);
    assert_eq!(releases(&content, "--date-order mdy"), [0.0, 31.0 * DAY]);
    assert_eq!(releases(with_releases(&["03/04/2025", "13/04/2025"]), ""), [0.0, 10.0 * DAY]);
    assert_eq!(releases(with_releases(&["3/4/2025", "3/14/2025"]), ""), [0.0, 10.0 * DAY]);
    refused(with_releases(&["13/04/2025", "04/14/2025"]), "", &["line 3", "another order"]);
}

#[test]
fn dates_with_and_without_zones_need_the_flag() {
    let content = with_releases(&["2025-03-04T10:00:00Z", "2025-03-04T12:00:00"]);
    refused(&content, "", &["line 3", "--time-zone"]);
    assert_eq!(releases(&content, "--time-zone +01:00"), [0.0, 3600.0]);
}

#[test]
fn epoch_times_keep_their_origin_and_short_jobs_their_length() {
    let content = "release,size\n1700000000,1e-9\n1700000005.5,1e-9\n";
    assert_eq!(releases(content, ""), [1_700_000_000.0, 1_700_000_005.5]);
    let result = with_jobs(content).json("simulate jobs --machines 1x1 --policy fifo");
    assert!((result["max_weighted_flow"].as_f64().unwrap() - 1e-9).abs() < 1e-14);
}

#[test]
fn epoch_milliseconds_need_their_unit() {
    let content = "timestamp,duration\n1700000000000,500\n1700000000250,500\n";
    refused(content, "", &["milliseconds", "--time-unit"]);
    assert_eq!(releases(content, "--time-unit ms"), [1_700_000_000.0, 1_700_000_000.25]);
    assert_eq!(sizes(content, "--time-unit ms"), [0.5, 0.5]);
    assert_eq!(sizes(content, "--release-unit ms"), [500.0, 500.0]);
}

#[test]
fn a_heading_may_state_its_unit() {
    for heading in [
        "duration_ms",
        "durationMs",
        "Duration (ms)",
        "run time [milliseconds]",
        "Duration in ms",
        "durationInMillis",
        "Duration (in ms)",
    ] {
        assert_eq!(sizes(format!("submit,{heading}\n0,1500\n"), ""), [1.5], "{heading}");
    }
}

#[test]
fn a_start_and_an_end_give_the_size() {
    let content = "submit,start,end\n2025-01-01 23:00,2025-01-01 23:59,2025-01-02 00:01\n";
    assert_eq!(sizes(content, ""), [120.0]);
    refused("submit,start,end\n0,5,4\n", "", &["\"end\"", "before the start"]);
}

#[test]
fn numbers_before_a_unit_follow_the_files_decimal_mark() {
    for flags in ["", "--decimal comma"] {
        assert_eq!(sizes(with_sizes(&["1.500 s", "2.000,5 s"]), flags), [1500.0, 2000.5]);
        assert_eq!(sizes(with_sizes(&["2.000,5 s", "1.500 s"]), flags), [2000.5, 1500.0]);
        assert_eq!(sizes(with_sizes(&["1.500s", "1m2,5s"]), flags), [1500.0, 62.5]);
    }
    assert_eq!(sizes(with_sizes(&["1.500 s"]), "--decimal comma"), [1500.0]);
    assert_eq!(sizes(with_sizes(&["1.500 s"]), ""), [1.5]);
}

#[test]
fn a_year_of_two_digits_may_come_first() {
    const DAY: f64 = 86_400.0;
    for mark in ["/", "-"] {
        let content = with_releases(&["25/03/14 10:00", "25/03/15 10:00"]).replace('/', mark);
        refused(&content, "", &["line 2", "ambiguous", "--date-order ymd"]);
        assert_eq!(releases(&content, "--date-order ymd"), [0.0, DAY]);
        assert_eq!(releases(&content, "--date-order dmy"), [0.0, 365.0 * DAY]);
    }
    for (cells, flags, gap) in [
        (["25/03/14 10:00", "25/03/14 10:01"], "", 60.0),
        (["03/12/25", "03/13/25"], "", DAY),
        (["10/03/25", "9/03/25"], "--date-order dmy", DAY),
        (["14.03.25", "15.03.25"], "", DAY),
        (["14-Mar-25", "15-Mar-25"], "", DAY),
        (["25.03.14", "25.03.15"], "--date-order ymd", DAY),
    ] {
        assert_eq!(releases(with_releases(&cells), flags), [0.0, gap], "{cells:?}");
    }
    refused(with_releases(&["25/03/14", "2025-03-15"]), "", &["line 2", "ambiguous"]);
}

#[test]
fn dates_without_marks_are_pointed_out_and_read_on_request() {
    let days = with_releases(&["20250331", "20250401"]);
    assert!(inspect(&days, "")["warnings"][0].as_str().unwrap().contains("--date-order ymd"));
    assert_eq!(releases(&days, "--date-order ymd"), [0.0, 86_400.0]);
    let seconds = with_releases(&["20250314235959", "20250315000001"]);
    refused(&seconds, "", &["looks like a date", "--date-order ymd"]);
    assert_eq!(releases(&seconds, "--date-order ymd"), [0.0, 2.0]);
    assert_eq!(releases(with_releases(&["20250314T235959Z", "20250315T0100+01"]), ""), [0.0, 1.0]);
}

#[test]
fn one_huge_release_is_enough_to_ask_for_the_unit() {
    refused(with_releases(&["0", "1700000000000"]), "", &["1700000000000", "--time-unit"]);
}

#[test]
fn a_heading_may_say_how_its_values_are_written() {
    for release in ["Submit Time (UTC)", "submit_utc", "Submitted (YYYY-MM-DD hh:mm)"] {
        let content = format!("{release},Duration (hh:mm:ss)\n2025-03-14 10:00,00:01:30\n");
        assert_eq!(sizes(content, ""), [90.0], "{release}");
    }
    refused("submit,Size (MB)\n0,1\n", "", &["--size-column"]);
}
