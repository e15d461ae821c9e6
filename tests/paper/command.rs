//! `flowtime lookahead`.

use serde_json::json;

use crate::common::Scratch;

fn scratch() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("jobs.csv", "id,release,size,weight\na,100,6,1\nb,100,8,1\n=c,105,0.5,16\n");
    scratch
}

#[test]
fn it_prints_the_pieces_and_says_that_they_ignore_release_times() {
    let finished = scratch().ok("lookahead jobs.csv --machines 1x1 --epsilon 1/2 --optimum 8");
    let expected = "\
id,release,size,weight,status,machine,speed,start,end,class,window_start,window_end,guess
a,100,6,1,placed,0,1,100,104,0,100,164,8
a,100,6,1,placed,0,1,104.5,106.5,0,100,164,8
b,100,8,1,rejected,,,,,0,100,164,8
'=c,105,0.5,16,placed,0,1,104,104.5,4,104,108,8
";
    assert_eq!(finished.stdout, expected);
    let note = finished.stderr.replace('\n', " ");
    assert!(note.contains("Algorithm A") && note.contains("ignore release times"), "{note}");
}

#[test]
fn its_json_has_each_guess_of_c() {
    let json = scratch().json("lookahead jobs.csv --machines 1x1 --epsilon 0.5");
    assert_eq!(json["algorithm"], "C");
    assert_eq!(
        json["guesses"],
        json!([
            {"value": 6.0, "since": 100.0, "cause": null},
            {"value": 54.0, "since": 106.0, "cause": "=c"},
        ])
    );
    assert_eq!(json["rejected"], json!(["b"]));
    assert_eq!(json["pieces"][1], json!({"id": "=c", "machine": 0, "start": 106.0, "end": 106.5}));
}

#[test]
fn bad_settings_are_refused_with_their_cause() {
    let scratch = scratch();
    for command in ["lookahead", "simulate --policy windowed"] {
        let refused = |flags, words| {
            scratch.refused(&format!("{command} jobs.csv --machines 1x1 {flags}"), words);
        };
        refused("--optimum 1", &["job \"=c\"", "no room"]);
        refused("--optimum 0", &["--optimum", "above zero"]);
        refused("--epsilon 0.15", &["1/6 and 1/7"]);
    }
}
