//! Logs with the traits that invite a silent misreading.

use std::collections::HashMap;

use serde_json::Value;

use crate::{assert_says, inspect, log, read, refused, releases, said, sizes, with_jobs};

type Case = HashMap<String, String>;

fn file(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/formats/misreads/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn is_right(found: &Value, case: &Case) -> bool {
    let number = |field: &str| found[field].as_f64().unwrap();
    let mut fields =
        ["jobs", "total_work", "release_span", "total_weight", "parallel_jobs"].into_iter();
    fields.all(|field| {
        let got = match field {
            "release_span" => number("last_release") - number("first_release"),
            _ => number(field),
        };
        case[field].is_empty() || (got / case[field].parse::<f64>().unwrap() - 1.0).abs() < 1e-3
    })
}

/// The flags that an error advises, if it gives some to try.
fn advised(error: &str, flags: &str) -> Option<String> {
    let command = error.lines().find_map(|line| line.trim().strip_prefix("flowtime inspect jobs "));
    let skipping = error.contains("--skip-invalid").then(|| format!("{flags} --skip-invalid"));
    command.map(|flags| flags.replace('\'', "")).or(skipping)
}

#[test]
fn each_log_is_read_right_or_warned_of_or_refused_and_so_is_the_advice() {
    let cases = file("cases.csv");
    let cases: Vec<Case> = csv::Reader::from_reader(&cases[..]).deserialize().flatten().collect();
    assert_eq!(cases.len(), 12);
    for case in &cases {
        let (name, scratch) = (&case["file"], with_jobs(file(&case["file"])));
        let mut flags = Some(case["first"].clone());
        for _ in 0..4 {
            let Some(tried) = flags.take() else { break };
            let finished = scratch.run(&format!("inspect jobs --json {tried}"));
            match serde_json::from_str::<Value>(&finished.stdout) {
                Ok(found) => {
                    assert!(is_right(&found, case) || found["warnings"][0].is_string(), "{name}")
                }
                Err(_) => flags = advised(&finished.stderr, &tried),
            }
        }
        let flags = if case["flags"] == "unaided" { &case["first"] } else { &case["flags"] };
        let found = scratch.json(&format!("inspect jobs {flags}"));
        assert!(is_right(&found, case), "{name}: {found}");
    }
}

#[test]
fn where_no_guess_fits_the_candidates_are_shown_with_their_values() {
    let log = file("times-in-an-inner-list.json");
    refused(
        &log,
        "",
        &[
            "--start-column and --end-column",
            "\"status.runs[0].started\": \"2025-05-06T08:03:18Z\"",
        ],
    );
}

#[test]
fn one_of_several_lists_can_be_chosen_although_its_key_has_a_dot() {
    let log = file("a-list-for-each-step.json");
    assert_says(&log, "", &[r"--list 'calls.flow\.align'"]);
    assert!(inspect(&log, r"--list calls.flow\.align")["jobs"].as_u64() < Some(12));
}

#[test]
fn deadlines_are_read_unasked_only_where_the_weights_are_one_over_them() {
    let has_deadlines =
        |rows| log(format!("release,size,weight,deadline\n{rows}"), &[]).has_deadlines();
    assert!(has_deadlines("0,1,0.25,4\n1,1,0.01,\n") && !has_deadlines("0,1,2,4\n1,1,1,9\n"));
}

#[test]
fn skipping_warns_of_a_whole_class_and_of_much_work() {
    assert_says(
        file("one-label-among-numbers.csv"),
        "--skip-invalid",
        &["all 4 rows with the label \"E\""],
    );
    assert_says(
        file("array-shares-an-id.csv"),
        "--skip-invalid",
        &["drops 11 jobs with other times"],
    );
    let valid = "0,1,lint\n".repeat(9);
    let lost_kind = format!("submit,size,kind\n{valid}{}", "0,?,test\n".repeat(3));
    assert_says(lost_kind, "--skip-invalid", &["warning: all 3 rows with the label \"test\""]);
    assert_says(
        format!("submit,size,kind\n{valid}?,91,lint\n"),
        "--skip-invalid",
        &["91% of the work"],
    );
    assert!(
        !said(format!("submit,size,kind\n{valid}?,1,lint\n"), "--skip-invalid").contains("warning")
    );
}

#[test]
fn a_date_and_its_time_of_day_are_one_moment() {
    for (log, flags) in [
        ("submit_date,submit_time,size\n2025-05-06,23:59:30,60\n2025-05-07,00:00:10,120\n", ""),
        (
            "Day,Hour,size\n14.05.2025,11:59:30 PM,60\n15.05.2025,12:00:10 AM,120\n",
            "--release-column Day",
        ),
        (
            "Date,Queued,Start,End\n2025-05-06,8:00:00,8:00:05,8:01:05\n2025-05-06,8:00:40,8:02:00,8:04:00\n",
            "",
        ),
    ] {
        assert_eq!((releases(log, flags), sizes(log, flags)), (vec![0.0, 40.0], vec![60.0, 120.0]));
    }
    let lengths = "submit_date,run_time\n2025-05-06,0:01:00\n2025-05-07,0:02:00\n";
    assert_eq!(
        (releases(lengths, ""), sizes(lengths, "")),
        (vec![0.0, 86_400.0], vec![60.0, 120.0])
    );
}

#[test]
fn a_job_that_was_running_when_the_log_began_is_not_said_never_to_have_started() {
    let found = inspect("submit,start,end\n,,50\n5,6,9\n7,,\n", "");
    let reasons = [0, 1].map(|at| found["skipped_by_reason"][at]["reason"].as_str().unwrap());
    assert_eq!(reasons, ["that began before the log", "that never started"]);
}

#[test]
fn kubernetes_jobs_keep_their_namespaces_and_fields_that_come_late() {
    let job = |name: &str, namespace: &str, status: &str| {
        format!(
            r#"{{"metadata":{{"name":"{name}","namespace":"{namespace}","creationTimestamp":"2025-05-06T08:00:00Z"}},"status":{{"startTime":"2025-05-06T08:00:00Z"{status}}}}}"#
        )
    };
    let mut items: Vec<_> =
        (0..1100).map(|number| job(&format!("running{number}"), "a", "")).collect();
    items.extend(
        ["a", "b"].map(|it| job("backup", it, r#","completionTime":"2025-05-06T08:01:00Z""#)),
    );
    let jobs = read(format!(r#"{{"items":[{}]}}"#, items.join(",")), "");
    assert_eq!(jobs, crate::jobs(&[("backup", 0.0, 60.0, 1.0), ("b/backup", 0.0, 60.0, 1.0)]));
}

#[test]
fn tasks_that_were_called_off_did_not_run() {
    let task = |id, status| {
        let times = r#""enqueued_at":"2025-05-06T08:00:00Z","start":"2025-05-06T08:00:01Z","end":"2025-05-06T08:00:02Z""#;
        format!(
            r#""{id}":{{"id":{id},"original_command":"make","status":{{"Done":"{status}"}},{times}}}"#
        )
    };
    let pueue =
        format!(r#"{{"tasks":{{{},{}}}}}"#, task(0, "Success"), task(1, "DependencyFailed"));
    let flower =
        "uuid,state,received,started,runtime\na,SUCCESS,1,2,3\nb,REVOKED,1,2,1\n".to_owned();
    for log in [pueue, flower] {
        let found = inspect(&log, "");
        assert_eq!((&found["jobs"], &found["skipped"]), (&1.into(), &1.into()), "{log}");
    }
}
