//! The schedule CSV, the Evalys CSV and the Chrome trace.

use std::process::Command;

use serde_json::{Value, json};

use crate::{rows, scratch};

const REJECTING: &str = "simulate busy.csv --machines 1x2,2x1 --policy windowed --epsilon 1/3";

#[test]
fn the_schedule_keeps_every_digit_and_the_estimates() {
    let scratch = scratch();
    scratch.write("fine.csv", "id,release,size,weight,estimate\n\"a,b\",0,1,1e-9,2.5\n");
    scratch.ok("simulate fine.csv --machines 1x3 --schedule out.csv");
    let expected = "id,release,size,weight,status,machine,speed,start,end,reason,estimate\n\
                    \"a,b\",0,1,1e-9,completed,0,3,0,0.3333333333333333,,2.5\n";
    assert_eq!(scratch.read("out.csv"), expected);
}

#[test]
fn ids_that_a_spreadsheet_would_run_are_guarded_and_read_back() {
    let scratch = scratch();
    let ids = ["=1+1", "@x", "-inf", "+a", "'=y", "-5", "+1e3", "'plain", "a=b"];
    let jobs: Vec<Value> = ids.map(|id| json!({ "id": id, "release": 0, "size": 1 })).into();
    scratch.write("ids.json", Value::from(jobs).to_string());
    scratch.ok("simulate ids.json --machines 1x1 --schedule out.csv --evalys evalys.csv");
    let guarded = ["'=1+1", "'@x", "'-inf", "'+a", "''=y", "-5", "+1e3", "'plain", "a=b"];
    for (file, column) in [("out.csv", "id"), ("evalys.csv", "job_id")] {
        let rows = rows(&scratch.read(file));
        assert_eq!(rows.iter().map(|row| &row[column]).collect::<Vec<_>>(), guarded);
    }
    scratch.ok("verify out.csv --jobs ids.json --machines 1x1");
}

#[test]
fn the_evalys_file_agrees_with_the_schedule() {
    let scratch = scratch();
    scratch.ok(&format!("{REJECTING} --schedule out.csv --evalys evalys.csv"));
    let (schedule, evalys) = (rows(&scratch.read("out.csv")), rows(&scratch.read("evalys.csv")));
    assert_eq!(evalys.len(), 600);
    assert!(evalys.iter().any(|job| job["final_state"] == "REJECTED"));
    for (ours, theirs) in schedule.iter().zip(&evalys) {
        let (state, end) = match (ours["status"].as_str(), ours["start"].as_str()) {
            ("completed", _) => ("COMPLETED_SUCCESSFULLY", ours["end"].as_str()),
            (_, "") => ("REJECTED", ""),
            _ => ("COMPLETED_KILLED", ours["end"].as_str()),
        };
        let columns =
            ["job_id", "final_state", "starting_time", "finish_time", "allocated_resources"];
        assert_eq!(
            columns.map(|column| theirs[column].as_str()),
            [&ours["id"], state, &ours["start"], end, &ours["machine"]]
        );
    }
}

#[test]
#[ignore = "needs a Python with tests/report/requirements.txt, named by FLOWTIME_PYTHON"]
fn evalys_loads_the_export_and_draws_it() {
    const SCRIPT: &str = "
from evalys.jobset import JobSet
from matplotlib import pyplot
jobs = JobSet.from_csv('evalys.csv')
jobs.gantt()
pyplot.savefig('gantt.png')
print(len(jobs.df), len(pyplot.gca().patches))";
    let scratch = scratch();
    scratch.ok(&format!("{REJECTING} --evalys evalys.csv"));
    let python = std::env::var_os("FLOWTIME_PYTHON").unwrap_or("python3".into());
    let mut command = Command::new(python);
    command.args(["-c", SCRIPT]).env("MPLBACKEND", "Agg").current_dir(scratch.root());
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let jobs = rows(&scratch.read("evalys.csv"));
    let ran = jobs.iter().filter(|job| job["final_state"] != "REJECTED").count();
    assert_eq!(String::from_utf8_lossy(&output.stdout).trim(), format!("600 {ran}"));
}

fn events(trace: &str, phase: &str, fields: &[&str]) -> Value {
    let trace: Value = serde_json::from_str(trace).unwrap();
    let events =
        trace["traceEvents"].as_array().unwrap().iter().filter(|event| event["ph"] == phase);
    events
        .map(|event| fields.iter().map(|&field| event.pointer(field).cloned()).collect::<Value>())
        .collect()
}

#[test]
fn the_trace_has_a_slice_for_each_run_and_counts_the_queue() {
    let scratch = scratch();
    scratch.ok("simulate three.csv --machines 1x2 --policy fifo --trace trace.json");
    let trace = scratch.read("trace.json");
    assert_eq!(
        events(&trace, "X", &["/name", "/ts", "/dur"]),
        json!([["a", 0.0, 4e6], ["b", 4e6, 1e6], ["c", 5e6, 2e6]])
    );
    assert_eq!(
        events(&trace, "C", &["/ts", "/args/jobs"]),
        json!([[1e6, 1], [2e6, 2], [4e6, 1], [5e6, 0]])
    );
}

#[test]
fn the_trace_accounts_for_rejected_jobs_too() {
    let scratch = scratch();
    scratch.ok(&format!("{REJECTING} --trace trace.json"));
    let count = |phase| events(&scratch.read("trace.json"), phase, &[]).as_array().unwrap().len();
    assert!(count("i") > 0);
    assert_eq!(count("i") + count("X"), 600);
}
