//! The flags, JSON fields and CSV columns that scripts depend on.

use serde_json::Value;

use crate::common::Scratch;

const FLAGS: [&str; 2] = [include_str!("flags.txt"), include_str!("second/flags.txt")];

/// Each command of a list, with the words on the indented lines below it.
fn entries(list: &str) -> Vec<(&str, Vec<&str>)> {
    let mut entries: Vec<(&str, Vec<&str>)> = Vec::new();
    for line in list.lines().filter(|line| !line.starts_with('#')) {
        match entries.last_mut().filter(|_| line.starts_with(' ')) {
            Some((_, words)) => words.extend(line.split_whitespace()),
            None => entries.push((line, Vec::new())),
        }
    }
    assert!(entries.len() > 5 && entries.iter().all(|(_, words)| !words.is_empty()));
    entries
}

fn with_inputs() -> Scratch {
    let scratch = Scratch::new();
    let job = |n: usize| format!("j{n},{},{},{}\n", n / 3, 1 + n * 7 % 11, [1, 10, 100][n % 3]);
    scratch.write(
        "jobs.csv",
        format!("id,release,size,weight\n{}", (0..60).map(job).collect::<String>()),
    );
    scratch.write("commands.txt", "true\necho done\n");
    let record = |n: usize| {
        let (start, tier) = (n * 4 + n % 3, ["low", "mid", "top"][n % 3]);
        format!("j{n},{0},{start},{1},{tier},k{2},m{2}\n", n * 4, start + 1 + n * 7 % 11, n % 4)
    };
    let records: String = (0..60).map(record).collect();
    scratch.write("log.csv", format!("id,release,start,end,tier,kind,machine\n{records}"));
    scratch
        .write("timed.csv", "id,due,size,timeout,command\na,1h,1,1h,true\nb,2h,2,1h,echo done\n");
    scratch
}

#[test]
fn every_flag_is_still_offered() {
    let scratch = Scratch::new();
    for (command, flags) in FLAGS.into_iter().flat_map(entries) {
        let help = scratch.ok(&format!("{command} --help")).stdout;
        let words: Vec<&str> =
            help.split_whitespace().map(|word| word.trim_end_matches([',', ':', ']'])).collect();
        // A flag's help, which is indented further, may name another flag.
        let is_definition = |line: &&str| line.starts_with("  -") || line.starts_with("      -");
        let definitions: Vec<&str> =
            help.lines().filter(is_definition).map(str::trim_start).collect();
        for flag in flags {
            let (name, choices) = flag.split_once('=').map_or((flag, None), |(a, b)| (a, Some(b)));
            let is_its_own = |line: &&&str| {
                line.split([' ', ',']).take(3).any(|word| word.trim_end_matches('.') == name)
            };
            let definition = definitions.iter().find(is_its_own);
            let definition = definition.unwrap_or_else(|| panic!("{command} has lost {name}"));
            let takes_a_value = definition.contains(&format!("{name} <"));
            assert_eq!(takes_a_value, choices.is_some(), "{command} {definition}");
            for choice in choices.iter().flat_map(|choices| choices.split_terminator(',')) {
                assert!(words.contains(&choice), "{command} {name} has lost {choice}");
            }
        }
    }
}

fn has(value: &Value, path: &[&str], kind: &str) -> bool {
    match path {
        ["*", rest @ ..] => {
            value.as_array().is_some_and(|all| all.iter().any(|one| has(one, rest, kind)))
        }
        [key, rest @ ..] => value.get(key).is_some_and(|inner| has(inner, rest, kind)),
        [] => match value {
            _ if kind == "any" => true,
            Value::Bool(_) => kind == "bool",
            Value::Number(_) => kind == "number",
            Value::String(_) => kind == "text",
            Value::Array(_) => kind == "list",
            _ => false,
        },
    }
}

#[test]
fn every_json_field_of_the_first_release_is_still_given() {
    check_fields(include_str!("fields.txt"));
}

#[test]
fn every_json_field_of_the_second_release_is_still_given() {
    check_fields(include_str!("second/fields.txt"));
}

fn check_fields(list: &str) {
    let scratch = with_inputs();
    for (command, fields) in entries(list) {
        let json = scratch.json(command);
        assert_eq!(json["format_version"], 1, "{command}");
        for field in fields {
            let (path, kind) = field.rsplit_once(':').unwrap();
            let path: Vec<&str> = path.split('/').collect();
            assert!(has(&json, &path, kind), "{command} has lost {field}: {json}");
        }
    }
}

#[test]
fn every_csv_still_begins_with_its_columns() {
    let scratch = with_inputs();
    let schedule = "id,release,size,weight,status,machine,speed,start,end";
    for (command, columns) in [
        ("simulate jobs.csv --machines 1x1 --schedule -", format!("{schedule},reason")),
        ("run commands.txt --schedule -", format!("{schedule},reason")),
        (
            "lookahead jobs.csv --machines 1x1",
            format!("{schedule},class,window_start,window_end,guess"),
        ),
        ("generate --jobs 1", "id,release,size,weight".to_owned()),
    ] {
        let output = scratch.ok(command).stdout;
        assert!(output.starts_with(&columns), "{command}: {output}");
    }
}
