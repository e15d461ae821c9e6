//! Batsim's workloads and results.

use serde_json::{Value, json};

use crate::{inspect, jobs, read, refused, sizes, with_jobs};

/// A workload with a job on two machines for each profile.
fn workload(profiles: Value) -> String {
    let job = |(id, name)| json!({"id": id, "subtime": id, "res": 2, "profile": name});
    let jobs: Vec<_> = profiles.as_object().unwrap().keys().enumerate().map(job).collect();
    format!("{:#}", json!({"nb_res": 2, "jobs": jobs, "profiles": profiles}))
}

#[test]
fn both_versions_give_each_profiles_work() {
    let version_4 = json!({
        "a": {"type": "delay", "delay": 3},
        "b": {"type": "parallel", "cpu": [100, 300], "com": [0, 0, 0, 0]},
        "c": {"type": "parallel_homogeneous", "cpu": 500},
        "d": {"type": "parallel_homogeneous_total", "cpu": 500},
        "e": {"type": "composed", "repeat": 2, "seq": ["a", "c", "a"]},
        "f": {"type": "smpi", "trace": "t"},
        "g": {"type": "composed", "seq": ["f"]},
    });
    let spread = "DefinedAmountsSpreadUniformly";
    let version_5 = json!({
        "a": {"type": "DelayProfile", "delay": 3},
        "b": {"type": "ParallelTaskProfile", "cpu": [100, 300]},
        "c": {"type": "ParallelTaskHomogeneousProfile", "cpu": 500},
        "d": {"type": "ParallelTaskHomogeneousProfile", "cpu": 500, "generation_strategy": spread},
        "e": {"type": "SequentialCompositionProfile", "repeat": 2, "seq": ["a", "c", "a"]},
        "f": {"type": "TraceReplayProfile"},
        "g": {"type": "SequentialCompositionProfile", "seq": ["f"]},
    });
    for content in [workload(version_4), workload(version_5)] {
        assert_eq!(sizes(&content, "--flops 100"), [3.0, 4.0, 10.0, 5.0, 32.0]);
        assert_eq!(sizes(&content, "--flops 100 --times-processors"), [6.0, 4.0, 10.0, 5.0, 44.0]);
        assert_eq!(inspect(&content, "--flops 100")["skipped"], 2);
        refused(&content, "--machines 1x1", &["seconds", "flops", "--flops"]);
    }
}

#[test]
fn flops_go_with_a_platforms_speeds() {
    let scratch = with_jobs(workload(json!({"a": {"type": "parallel", "cpu": [8e9]}})));
    scratch
        .write("p", r#"<platform><host id="a" speed="1Gf"/><host id="b" speed="4Gf"/></platform>"#);
    assert_eq!(scratch.json("simulate jobs --machines p --policy fifo")["max_weighted_flow"], 2.0);
    let found = scratch.json("inspect jobs --machines 1x4e9");
    assert!(found["warnings"][0].as_str().unwrap().contains("flop/s"));
}

#[test]
fn profiles_that_loop_nest_deeply_or_are_missing_are_refused() {
    let sequence = |part: String| json!({"type": "composed", "seq": [part, part]});
    refused(
        workload(json!({"a": sequence("b".into()), "b": sequence("a".into())})),
        "",
        &["itself"],
    );
    refused(workload(json!({"a": sequence("b".into())})), "", &["no profile \"b\""]);
    let chain = |depth: usize| {
        let links = (0..depth).map(|link| (link.to_string(), sequence((link + 1).to_string())));
        let end = (depth.to_string(), json!({"type": "delay", "delay": 1}));
        workload(links.chain([end]).collect())
    };
    assert_eq!(sizes(chain(60), "")[0], 2f64.powi(60));
    refused(chain(500), "", &["nest", "limit"]);
}

#[test]
fn results_are_jobs_too() {
    let results = "\
job_id,submission_time,requested_number_of_resources,requested_time,starting_time,execution_time,finish_time
a,1,1,99,2,5,7
b,2,1,99,,,
";
    assert_eq!(read(results, ""), jobs(&[("a", 1.0, 5.0, 1.0)]));
    assert_eq!(inspect(results, "")["skipped"], 1);
}
