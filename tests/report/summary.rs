//! The summary that `simulate` prints.

use serde_json::json;

use crate::{scratch, squeezed};

#[test]
fn the_summary_names_the_worst_job_and_sums_up_each_weight_and_speed() {
    let text = squeezed(&scratch().ok("simulate three.csv --machines 1x2 --policy fifo").stdout);
    for expected in [
        "fifo on 1 machine (1x2), with no budget 3 jobs: 3 completed, 0 rejected",
        "Worst weighted flow time 40 (job b) weight 10, waited 3 s, ran 1 s on machine 0 (speed 2)",
        "10 1 0 4 s 4 s 4 s 4 s 40 1 2 0 4 s 5 s 5 s 5 s 5",
        "2 1 3 100%",
    ] {
        assert!(text.contains(expected), "{expected:?} is not in: {text}");
    }
}

#[test]
fn json_has_the_documented_figures() {
    let result = scratch().json("simulate three.csv --machines 1x2 --policy fifo");
    let expected = json!({
        "format_version": 1, "policy": "fifo", "jobs": 3, "skipped": 0, "machines": 1,
        "max_weighted_flow": 40.0, "rejected_weight_share": 0.0, "rejected_work_share": 0.0,
        "weighted_mean_flow": 49.0 / 12.0, "makespan": 7.0, "budget": null, "guarantee": null,
        "worst_job": {
            "id": "b", "release": 1.0, "size": 2.0, "weight": 10.0,
            "machine": 0, "start": 4.0, "end": 5.0,
        },
        "speeds": [{ "speed": 2.0, "machines": 1, "jobs": 3, "utilization": 1.0 }],
    });
    for (field, value) in expected.as_object().unwrap() {
        assert_eq!(result.get(field), Some(value), "{field}");
    }
}

#[test]
fn windowed_adds_its_guess_its_proved_bound_and_its_reasons() {
    let (scratch, command) = (scratch(), "simulate busy.csv --machines 1x2,2x1 --policy windowed");
    let text = scratch.ok(command).stdout;
    for expected in ["ε = 1/10", "Final guess", "Proved bound", "longest_in_window"] {
        assert!(text.contains(expected), "{expected:?} is not in: {text}");
    }
    let result = scratch.json(command);
    assert!(result["max_weighted_flow"].as_f64().unwrap() <= result["guarantee"].as_f64().unwrap());
    let by_reason = result["rejected_by_reason"].as_object().unwrap().values();
    let rejected: u64 = by_reason.map(|reason| reason["jobs"].as_u64().unwrap()).sum();
    assert_eq!(result["rejected"], rejected);
}

#[test]
fn an_id_cannot_steer_the_terminal() {
    let scratch = scratch();
    scratch.write("odd.csv", "id,release,size,weight\na\u{1b}[2Jb,0,1,1\n");
    let text = scratch.ok("simulate odd.csv --machines 1x1").stdout;
    assert!(text.contains(r"a\u{1b}[2Jb") && !text.contains('\u{1b}'), "{text}");
}
