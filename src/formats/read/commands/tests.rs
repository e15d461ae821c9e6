use std::io::Write;
use std::os::fd::AsRawFd;

use super::*;

fn outcomes(content: impl AsRef<[u8]>) -> Vec<Result<Command, String>> {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(content.as_ref()).unwrap();
    let reader = CommandReader::open(file.path(), Deadlines::default()).unwrap();
    reader.map(|outcome| outcome.map_err(|error| error.to_string())).collect()
}

fn texts(content: &str) -> Vec<String> {
    outcomes(content).into_iter().map(|command| command.unwrap().command).collect()
}

#[test]
fn plain_lines_are_shell_text() {
    for line in [
        "echo a,command",
        "cut -d, -f1 \"a b\" | sort; id",
        "\"my tool\" --flag 'open",
        "command -v ls",
        "./cmd",
        "[ -f x ] && echo {\"a\":1}",
        "{ \"ls\"; }",
        ":",
    ] {
        assert_eq!(texts(&format!("#!/bin/sh\r\n\r\n{line}\r\ntrue")), [line, "true"]);
    }
}

#[test]
fn tables_and_json_give_every_field() {
    let expected = Command {
        command: "echo \"a,b\"; true".into(),
        id: Some("x".into()),
        release: Some(1.5),
        options: JobOptions {
            size: Some(90.0),
            weight: Some(10.0),
            kind: Some("test".into()),
            timeout: Some(3600.0),
            ..JobOptions::default()
        },
        line: 4,
    };
    for content in [
        "\n\nid,release,size,estimate,weight,kind,timeout,command\n\
         x,1.5,90,,10,test,1h,\"echo \"\"a,b\"\"; true\"\n",
        "sep=;\nNightly jobs\nCommand;ID;Submit;Duration (min);Priority;Kind;Timeout\n\
         \"echo \"\"a,b\"\"; true\"; x ;1,5;1,5;10;test;01:00:00\n",
        "\n\n[\n{\"command\": \"echo \\\"a,b\\\"; true\", \"id\": \"x\", \"release\": 1.5,\n\
         \"size\": \"90s\", \"weight\": 10, \"kind\": \"test\", \"timeout\": 3600}]",
    ] {
        assert_eq!(outcomes(content), [Ok(expected.clone())], "{content}");
    }
    assert_eq!(texts("command\n\"my tool\" a,b\n\"echo 1,2\"\n"), ["\"my tool\" a,b", "echo 1,2"]);
    assert_eq!(texts("command,size\n:,\n"), [":"]);
}

#[test]
fn a_bad_row_names_its_line_and_spoils_no_other() {
    for (row, word) in [
        ("echo a,b,1,1", "4 cells"),
        ("true,-1,1", "\"-1\""),
        ("true,1,0", "\"weight\""),
        (",1,1", "missing"),
        ("true,01:30,1", "write it plainly"),
        ("a\0b,1,1", "NUL"),
    ] {
        let found = outcomes(format!("command,size,weight\n{row}\ntrue,1,1\n"));
        let error = found[0].as_ref().unwrap_err();
        assert!(error.contains("line 2") && error.contains(word), "{error}");
        assert_eq!(found[1].as_ref().unwrap().line, 3);
    }
}

#[test]
fn what_might_run_as_something_else_is_refused() {
    let found = outcomes("id,release,size\na,0,1\n");
    assert!(matches!(&found[..], [Err(error)] if error.contains("no \"command\" column")));
    assert!(outcomes(b"rm caf\xe9\n")[0].as_ref().unwrap_err().contains("UTF-8"));
}

#[test]
fn each_command_comes_as_soon_as_its_line_has() {
    for lines in [
        ["w\n", "ls\n"],
        ["w\r", "\nls\r"],
        ["size;command\n1.234;w\n", "2;ls\n"],
        ["{\"command\":\"w\"}\n", "{\"weight\":2,\"command\":\"ls\"}\n"],
    ] {
        let (pipe, mut writer) = std::io::pipe().unwrap();
        let path = format!("/dev/fd/{}", pipe.as_raw_fd());
        let reader = CommandReader::open(Path::new(&path), Deadlines::default()).unwrap();
        let (sender, commands) = std::sync::mpsc::channel();
        std::thread::spawn(move || reader.for_each(|command| _ = sender.send(command)));
        for (line, expected) in lines.into_iter().zip(["w", "ls"]) {
            writer.write_all(line.as_bytes()).unwrap();
            let command = commands.recv_timeout(std::time::Duration::from_secs(30));
            assert_eq!(command.unwrap().unwrap().command, expected);
        }
    }
}
