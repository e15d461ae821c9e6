//! The flags that give weights, a load and estimates.

use crate::{inspect, refused, releases, weights, with_jobs};

const QUEUES: &str = "submit,duration,queue\n0,0.5,High\n10,4,low\n20,35.5,debug\n";

#[test]
fn labels_map_to_weights() {
    assert_eq!(weights(QUEUES, "--weight-map high=100,low=1,debug=5"), [100.0, 1.0, 5.0]);
    assert_eq!(weights(QUEUES, "--weight-map low=2,*=9 --weight-column queue"), [9.0, 2.0, 9.0]);
}

#[test]
fn every_label_left_out_is_listed() {
    refused(QUEUES, "--weight-map low=1", &["--weight-map", "\"High\", \"debug\""]);
    refused(QUEUES, "--weight-map low=0", &["above zero"]);
}

#[test]
fn stretch_weights_have_a_floor() {
    assert_eq!(weights(QUEUES, "--stretch"), [1.0, 0.25, 1.0 / 35.5]);
    assert_eq!(weights(QUEUES, "--stretch --stretch-floor 10s"), [0.1, 0.1, 1.0 / 35.5]);
}

#[test]
fn load_scales_the_gaps_between_releases() {
    assert_eq!(releases(QUEUES, "--load 0.5"), [0.0, 40.0, 80.0]);
    assert_eq!(inspect(QUEUES, "--machines 2x4,2x1 --load 80%")["load"], 0.8);
    refused(QUEUES, "--load 0.5", &["--load needs --machines"]);
    refused("release,size\n1,1\n1,1\n", "--machines 1x1 --load 1", &["--load", "release time"]);
}

#[test]
fn size_errors_are_seeded_and_fill_their_range() {
    let scratch = with_jobs("release,size\n".to_owned() + &"0,8\n".repeat(400));
    let estimates = |seed: u64| -> Vec<f64> {
        let flags = format!("--size-error 4 --seed {seed} --schedule out.csv");
        scratch.ok(&format!("simulate jobs --machines 1x1 --policy fifo {flags}"));
        let last_cell = |line: &str| line.rsplit(',').next().unwrap().parse().unwrap();
        scratch.read("out.csv").lines().skip(1).map(last_cell).collect()
    };
    let drawn = estimates(1);
    assert_eq!(drawn, estimates(1));
    assert_ne!(drawn, estimates(2));
    for quarter in [2.0..4.0, 4.0..8.0, 8.0..16.0, 16.0..32.0] {
        let inside = drawn.iter().filter(|estimate| quarter.contains(*estimate)).count();
        assert!((70..130).contains(&inside), "{inside} in {quarter:?}");
    }
    assert!(drawn.iter().all(|estimate| (2.0..=32.0).contains(estimate)));
}
