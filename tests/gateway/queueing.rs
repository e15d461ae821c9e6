//! Who waits, and who goes first.

use crate::mock::Servers;
use crate::support::{Gateway, until};

/// The order in which requests with these headers are served, once the one slot is free.
fn order(flags: &str, headers: &[&str]) -> String {
    let (servers, gateway) = Gateway::single(flags);
    let (_first, holder) = (gateway.post("/"), servers.next());
    let queue = |(place, headers): (usize, &&str)| gateway.queue(&format!("/{place}"), headers, "");
    let _clients: Vec<_> = headers.iter().enumerate().map(queue).collect();
    holder.ok();
    servers.serve(headers.len()).concat()
}

#[test]
fn only_trusted_headers_make_a_request_urgent() {
    for claim in ["Flowtime-Deadline: 1m\r\n", "Flowtime-Weight: 100\r\n"] {
        for deadline in ["", "--deadline 1h"] {
            let trusted = order(&format!("{deadline} --trust-headers"), &["", claim]);
            assert_eq!(trusted, "/1/0", "{claim} {deadline}");
            assert_eq!(order(deadline, &["", claim]), "/0/1", "{claim} {deadline}");
        }
    }
}

#[test]
fn a_bad_trusted_header_is_refused_by_name() {
    let (_servers, gateway) = Gateway::single("--trust-headers");
    let long = format!("Kind: {}", "k".repeat(257));
    for header in ["Deadline: soon", "Deadline: 0", "Weight: NaN", "Weight: -1", &long] {
        let answer = gateway.post_with("/", &format!("Flowtime-{header}\r\n"), "").answer();
        assert_eq!(answer.error(), "400 bad_request");
        let name = header.split(':').next().unwrap();
        assert!(answer.json()["error"]["message"].as_str().unwrap().contains(name));
    }
}

#[test]
fn the_first_rule_that_fits_gives_the_deadline() {
    let servers = Servers::up(1);
    let gateway = Gateway::configured(&format!(
        "deadline = '1h'
         backend = [{{ url = '{}' }}]
         rule = [
           {{ name = 'gold', key = ['k1', 'k2'], deadline = '1m' }},
           {{ name = 'chat', path = '/chat', deadline = '2m' }},
           {{ model = 'big', deadline = 'none' }},
         ]",
        servers.url(0)
    ));
    let cases = [
        ("/chat", "Authorization: Bearer k2\r\n", "{}", "\"gold\" 60.0"),
        ("/", "X-Api-Key: k1\r\n", "{}", "\"gold\" 60.0"),
        ("/chat/more", "Authorization: Bearer k3\r\n", "{}", "\"chat\" 120.0"),
        ("/chat/../batch", "", "{}", "\"default\" 3600.0"),
        ("/", "", r#"{"messages": [{"model": "small"}], "model": "big"}"#, "\"rule 3\" null"),
    ];
    for (done, (target, headers, body, expected)) in cases.into_iter().enumerate() {
        let _client = gateway.post_with(target, headers, body);
        servers.serve(1);
        let line = &gateway.log(done + 1)[done];
        assert_eq!(format!("{} {}", line["tier"], line["deadline"]), expected);
    }
}

#[test]
fn a_get_takes_no_slot_unless_a_rule_says_so() {
    let servers = Servers::up(1);
    let gateway = Gateway::configured(&format!(
        "backend = [{{ url = '{}' }}]
         rule = [{{ path = '/speak', slot = true }}, {{ path = '/tokenize', slot = false }}]",
        servers.url(0)
    ));
    let (_first, holder) = (gateway.post("/"), servers.next());
    let _speak = gateway.get("/speak", "");
    until(|| gateway.status()["waiting"] == 1);
    let _get = gateway.get("/props", "");
    assert_eq!(servers.serve(1), ["/props"]);
    let _post = gateway.post("/tokenize");
    assert_eq!(servers.serve(1), ["/tokenize"]);
    holder.ok();
    assert_eq!(servers.serve(1), ["/speak"]);
}

#[test]
fn a_client_that_leaves_while_it_waits_leaves_the_queue() {
    let (servers, gateway) = Gateway::single("");
    let (_first, holder) = (gateway.post("/"), servers.next());
    gateway.queue("/left", "", &"long ".repeat(200_000)).close();
    until(|| gateway.status()["waiting"] == 0);
    let _next = gateway.queue("/next", "", "{}");
    holder.ok();
    assert_eq!(servers.serve(1), ["/next"]);
    let line = &gateway.log(1)[0];
    assert!(line["outcome"] == "client_left" && line["start"].is_null(), "{line}");
}

#[test]
fn a_full_queue_answers_429_as_openai_does() {
    let (servers, gateway) = Gateway::single("--max-queue 1");
    let (_first, holder) = (gateway.post("/"), servers.next());
    let _second = gateway.queue("/second", "", "{}");
    let answer = gateway.post("/third").answer();
    assert_eq!(answer.error(), "429 queue_full");
    assert_eq!(answer.json()["error"]["type"], "rate_limit_error");
    let advice =
        ["retry-after", "retry-after-ms", "x-should-retry"].map(|it| answer.headers(it)[0]);
    assert_eq!(advice, ["1", "1000", "true"]);
    holder.ok();
    assert_eq!(servers.serve(1), ["/second"]);
}

#[test]
fn what_the_policy_sheds_is_not_to_be_tried_again() {
    let (servers, gateway) = Gateway::single("--policy fifo --budget 50% --shed-after 0.05");
    let (_first, _holder) = (gateway.post("/"), servers.next());
    let answer = gateway.post("/shed").answer();
    assert_eq!(answer.error(), "429 rejected");
    assert_eq!(answer.headers("x-should-retry"), ["false"]);
}

#[test]
fn requests_spread_over_equal_servers_and_never_pass_their_slots() {
    let servers = Servers::up(2);
    let gateway = Gateway::before(&servers, &["slots=3", "slots=3"], "");
    let (mut held, mut loads) = (Vec::new(), [0_u32; 2]);
    for _ in 0..6 {
        let (client, call) = (gateway.post("/"), servers.next());
        loads[call.server] += 1;
        assert!(loads[0].abs_diff(loads[1]) <= 1, "{loads:?}");
        held.push((client, call));
    }
    let _seventh = gateway.queue("/", "", "{}");
    let status = gateway.status();
    assert_eq!(status["queue"][0]["why"], "the slots are busy, or other requests go first");
    assert!(status["backends"][1]["busy"] == 3 && servers.have_nothing());
}

#[test]
fn measured_speed_stands_beside_declared_speed() {
    let servers = Servers::up(2);
    let gateway = Gateway::before(&servers, &["slots=1", "slots=1"], "--policy fifo");
    for _ in 0..3 {
        let _clients = [gateway.post("/"), gateway.post("/")];
        let mut calls = [servers.next(), servers.next()];
        calls.sort_by_key(|call| call.server);
        for (call, left) in calls.iter().zip([1, 0]) {
            call.ok();
            until(|| gateway.status()["running"] == left);
            std::thread::sleep(std::time::Duration::from_millis(300 * left));
        }
    }
    let status = gateway.status();
    let speeds = |name| [0, 1].map(|at| status["backends"][at][name].as_f64().unwrap());
    assert_eq!(speeds("speed"), [1.0, 1.0]);
    assert!(speeds("measured_speed")[0] > speeds("measured_speed")[1], "{status}");
}
