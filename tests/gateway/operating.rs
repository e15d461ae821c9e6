//! Starting, reloading and stopping; the access log and the metrics.

use std::net::TcpStream;

use nix::sys::signal::Signal;

use crate::common::Scratch;
use crate::mock::Servers;
use crate::support::{Gateway, until};

fn backend(servers: &Servers, index: usize, slots: u32) -> String {
    format!("[[backend]]\nurl = '{}'\nslots = {slots}\n", servers.url(index))
}

#[test]
fn sigterm_finishes_what_was_accepted_and_takes_no_more() {
    let (servers, mut gateway) = Gateway::single("");
    let mut idle = gateway.get("/idle", "");
    servers.serve(1);
    idle.answer();
    let (mut running, holder) = (gateway.post("/"), servers.next());
    let mut waiting = gateway.queue("/", "", "{}");
    gateway.signal(Signal::SIGTERM);
    assert_eq!(idle.rest().unwrap(), "");
    until(|| TcpStream::connect(&gateway.address).is_err());
    holder.ok();
    servers.serve(1);
    assert_eq!([running.answer().status(), waiting.answer().status()], [200; 2]);
    assert_eq!((gateway.exit_code(), gateway.log(2).len()), (Some(0), 2));
}

#[test]
fn a_second_signal_stops_it_at_once() {
    let (servers, mut gateway) = Gateway::single("");
    let (mut client, _holder) = (gateway.post("/"), servers.next());
    gateway.signal(Signal::SIGTERM);
    gateway.signal(Signal::SIGINT);
    assert!(gateway.exit_code() == Some(1) && client.message().is_err());
}

#[test]
fn a_removed_backend_finishes_what_it_has_and_the_queue_goes_to_the_new_one() {
    let servers = Servers::up(2);
    let gateway = Gateway::configured(&backend(&servers, 0, 1));
    let (mut running, holder) = (gateway.post("/"), servers.next());
    let _waiting = gateway.queue("/", "", "{}");
    gateway.reload(&backend(&servers, 1, 1));
    assert_eq!(servers.next().server, 1);
    gateway.until_state(0, "draining");
    holder.ok();
    assert_eq!(running.answer().status(), 200);
    assert_eq!(gateway.status()["backends"][0]["url"], servers.url(1));
}

#[test]
fn a_reload_counts_the_requests_that_a_backend_has() {
    let servers = Servers::up(1);
    let gateway = Gateway::configured(&backend(&servers, 0, 1));
    let (_first, _holder) = (gateway.post("/"), servers.next());
    let _waiting = [0; 2].map(|_| gateway.queue("/", "", "{}"));
    gateway.reload(&(backend(&servers, 0, 2) + "speed = 3"));
    let _second = servers.next();
    let status = gateway.status();
    assert!(status["waiting"] == 1 && status["backends"][0]["speed"] == 3.0, "{status}");
}

#[test]
fn a_bad_file_changes_nothing_and_its_error_shows_no_key() {
    let servers = Servers::up(2);
    let gateway = Gateway::configured(&backend(&servers, 0, 1));
    for (rest, words) in [
        ("[[rule]]\nkey = 'sk-secret\n", "line 5"),
        ("[[rule]]\nkey = 'sk-secret'\n", "line 4: this rule sets neither"),
        ("[[rule]]\ndeadline = 'sk-secret'\n", "line 5: deadline"),
        ("sped = 2\n", "line 4: sped: there is no such setting"),
        (&backend(&servers, 1, 2), "given twice"),
    ] {
        let said = gateway.reload(&(backend(&servers, 1, 1) + rest));
        assert!(said.contains(words) && !said.contains("secret"), "{said}");
    }
    let _client = gateway.post("/");
    assert_eq!(servers.next().server, 0);
}

#[test]
fn bad_flags_are_refused_with_their_cause() {
    let (scratch, servers) = (Scratch::new(), Servers::up(2));
    let (url, other) = (servers.url(0), servers.url(1));
    for (flags, words) in [
        (String::new(), "there is no backend"),
        (format!("--backend {}", servers.all[0].address), "write a URL"),
        (format!("--backend {url}/v1"), &*format!("write just {url}")),
        (format!("--backend {url},slots=0"), "slots: write a whole number"),
        (format!("--backend {url},slot=1"), "no such setting"),
        (format!("--backend {url} --access-log no/log"), "cannot write to no/log"),
        (format!("--backend {url} --listen {}", servers.all[1].address), "cannot listen on"),
        (format!("--backend {url},model=a --backend {other} --policy guarded"), "cannot route"),
        ("--config none.toml".to_owned(), "cannot read none.toml"),
    ] {
        scratch.refused(&format!("serve {flags}"), &[words]);
    }
}

#[test]
fn the_access_log_is_a_workload_with_no_key_and_no_prompt() {
    let servers = Servers::up(1);
    let gateway = Gateway::before(&servers, &["speed=4"], "--trust-headers --max-queue 0");
    let body = r#"{"model": "m", "prompt": "secret"}"#;
    for deadline in ["", "Flowtime-Deadline: 1m\r\n", "Flowtime-Deadline: 1h\r\n"].repeat(4) {
        let headers = format!("Authorization: Bearer secret\r\n{deadline}");
        let (mut client, call) =
            (gateway.post_with("/v1?key=secret", &headers, body), servers.next());
        assert_eq!(gateway.post("/").answer().status(), 429);
        call.ok();
        client.answer();
    }
    let (line, scratch) = (&gateway.log(24)[3], &gateway.scratch);
    assert!(!scratch.read("access.jsonl").contains("secret"));
    assert!(line["kind"] == "/v1 m 64" && line["deadline"] == 60.0, "{line}");
    let number = |name: &str| line[name].as_f64().unwrap();
    assert!((number("size") - 4.0 * (number("end") - number("start"))).abs() < 1e-4, "{line}");

    let read = scratch.json("inspect access.jsonl");
    assert!(read["jobs"] == 12 && read["skipped"] == 12, "{read}");
    let has_deadlines =
        read["columns"].as_array().unwrap().iter().any(|it| it["role"] == "deadline");
    assert!(has_deadlines && read["warnings"][0].is_null(), "{read}");
    scratch.ok("compare access.jsonl");
    scratch.ok("capacity access.jsonl");
}

#[test]
fn a_log_without_deadlines_is_read_too_and_sighup_begins_a_new_file() {
    let (servers, gateway) = Gateway::single("");
    let (scratch, _first) = (&gateway.scratch, gateway.post("/"));
    servers.serve(1);
    gateway.log(1);
    std::fs::rename(scratch.path("access.jsonl"), scratch.path("old.jsonl")).unwrap();
    gateway.reload("");
    let _second = gateway.post("/");
    servers.serve(1);
    assert_eq!(gateway.log(1).len(), 1);
    let read = scratch.json("inspect old.jsonl access.jsonl");
    assert!(read["jobs"] == 2 && read["total_weight"] == 2.0, "{read}");
    scratch.ok("compare old.jsonl access.jsonl");
    scratch.ok("capacity old.jsonl access.jsonl");
}

#[test]
fn metrics_count_by_tier_and_by_backend() {
    let servers = Servers::up(1);
    let rule = "[[rule]]\nname = 'a \"b\"'\ndeadline = '1h'";
    let gateway = Gateway::configured(&(backend(&servers, 0, 2) + rule));
    let _client = gateway.post("/");
    servers.serve(1);
    gateway.log(1);
    gateway.send("POST / HTTP/1.1\r\nContent-Length: 1000000000\r\n\r\n").answer();
    let text = String::from_utf8(gateway.page("/metrics").body).unwrap();
    for line in [
        r#"flowtime_requests_total{tier="a \"b\"",outcome="completed"} 1"#,
        r#"flowtime_deadlines_total{tier="a \"b\"",result="met"} 1"#,
        r#"flowtime_wait_seconds_count{tier="a \"b\""} 1"#,
        &format!("flowtime_backend_slots{{backend=\"{}\"}} 2.0", servers.url(0)),
        "flowtime_queue_length 0.0",
        r#"flowtime_refusals_total{code="body_too_large"} 1"#,
    ] {
        assert!(text.lines().any(|own| own == line), "{line} is not in {text}");
    }
    assert_eq!(gateway.page("/other").status(), 404);
}
