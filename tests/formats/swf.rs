//! The Standard Workload Format.

use crate::{gzip, inspect, jobs, read, refused, sizes, weights};

fn row(id: u32, submit: &str, run: &str, processors: i32, status: i32) -> String {
    let queue = id % 2;
    format!(
        " {id} {submit} -0.0 {run}\t{processors} -1 -1 2 600 -1 {status} 1 1 -1 {queue} 1 -1 -1\r\n"
    )
}

fn log() -> String {
    let header = "; Version: 2.2\n;\n; Note: id, submit, run time\n".to_owned();
    let rows = [
        row(1, "10.5", "7", 1, -1),
        row(2, "-0.0", "0", 4, 3).replace('\r', " extra"),
        row(3, "20", "-1", 1, 5),
        "; a comment among the jobs\n".to_owned(),
        row(4, "-1", "9", 1, 1),
        row(5, "30", "5", -1, 0),
    ];
    header + &rows.concat()
}

#[test]
fn jobs_of_every_status_are_read_and_unknown_times_are_counted() {
    let expected = jobs(&[("2", 0.0, 0.0, 1.0), ("1", 10.5, 7.0, 1.0), ("5", 30.0, 5.0, 1.0)]);
    assert_eq!(read(gzip(log()), ""), expected);
    let found = inspect(log(), "");
    assert_eq!((&found["rows"], &found["skipped"]), (&5.into(), &2.into()));
    assert!(found["notes"].to_string().contains("--serial-only"));
}

#[test]
fn parallel_jobs_can_be_scaled_or_left_out() {
    assert_eq!(sizes(log(), "--times-processors"), [0.0, 7.0, 10.0]);
    assert_eq!(sizes(log(), "--serial-only"), [7.0]);
}

#[test]
fn other_fields_are_columns() {
    assert_eq!(weights(log(), "--weight-column queue --weight-map 0=5,1=2"), [5.0, 2.0, 2.0]);
    assert_eq!(weights(log(), "--weight-column requested_time"), [600.0; 3]);
}

#[test]
fn pieces_of_a_job_count_once() {
    let with_summary = [row(1, "0", "9", 1, 1), row(1, "0", "4", 1, 2), row(1, "-1", "5", 1, 3)];
    let pieces_alone = [row(7, "1", "2", 1, 2), row(7, "-1", "4", 1, 4)];
    let summary_last = [row(3, "2", "1", 1, 2), row(3, "2", "8", 1, 0)];
    let content = with_summary.concat() + &pieces_alone.concat() + &summary_last.concat();
    assert_eq!(sizes(content, ""), [9.0, 6.0, 8.0]);
    refused(row(1, "0", "9", 1, 1).repeat(2), "", &["line 2", "repeated"]);
}

#[test]
fn a_cut_row_is_refused() {
    refused(log() + "6 40 0 1", "", &["line 10", "18 fields"]);
}
