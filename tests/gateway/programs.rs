//! The gateway with other people's programs.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use crate::common::Scratch;
use crate::support::{Gateway, Process};

/// Runs one of the repository's Python programs on the built command.
fn python(script: &str) -> String {
    let mut command = Command::new(std::env::var_os("FLOWTIME_PYTHON").unwrap_or("python3".into()));
    command.current_dir(env!("CARGO_MANIFEST_DIR")).args(["-B", script]);
    let output = command.args(["--flowtime", env!("CARGO_BIN_EXE_flowtime")]).output().unwrap();
    let [said, errors] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
    assert!(output.status.success(), "{said}{errors}");
    said
}

#[test]
#[ignore = "needs a Python with tests/gateway/requirements.txt, named by FLOWTIME_PYTHON"]
fn the_openai_sdk_is_served_while_a_server_is_killed_and_started_again() {
    assert!(python("tests/gateway/sdk.py").contains("no other request failed"));
}

#[test]
#[ignore = "needs Python"]
fn the_example_runs() {
    let said = python("examples/gateway/demo.py");
    assert!(said.contains("chat: 12 answers") && said.contains("batch: 24 answers"), "{said}");
}

#[test]
#[ignore = "needs openssl"]
fn an_https_backend_is_used_only_if_its_certificate_is_trusted() {
    let certify = |scratch: &Scratch| {
        let mut command = Command::new("openssl");
        command.current_dir(scratch.root()).args(["req", "-x509", "-nodes", "-subj", "/CN=mock"]);
        command.args([
            "-newkey",
            "ec",
            "-pkeyopt",
            "ec_paramgen_curve:P-256",
            "-keyout",
            "key.pem",
        ]);
        command.args(["-addext", "subjectAltName=IP:127.0.0.1", "-out", "trusted.pem"]);
        command.args(["-addext", "basicConstraints=critical,CA:FALSE"]);
        assert!(command.output().unwrap().status.success());
    };
    let folders = [Scratch::new(), Scratch::new()];
    folders.iter().for_each(certify);
    let mut command = Command::new("openssl");
    command.current_dir(folders[0].root()).args(["s_server", "-www", "-accept", "127.0.0.1:0"]);
    command.args(["-cert", "trusted.pem", "-key", "key.pem"]);
    let mut server = Process(command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap());
    let mut lines = BufReader::new(server.0.stdout.as_mut().unwrap()).lines().map(Result::unwrap);
    let address = lines.find_map(|line| Some(line.strip_prefix("ACCEPT ")?.to_owned())).unwrap();
    for (scratch, status) in folders.into_iter().zip([200, 503]) {
        let gateway = Gateway::start(scratch, &format!("--backend https://{address}"));
        assert_eq!(gateway.get("/", "").head().unwrap().status(), status);
    }
}
