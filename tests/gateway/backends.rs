//! Backends that refuse, stall, fail and come back.

use std::io::ErrorKind;
use std::sync::atomic::Ordering::SeqCst;

use crate::mock::Servers;
use crate::support::{Gateway, until};

#[test]
fn a_backend_that_refuses_costs_no_request_and_is_used_once_it_is_back() {
    let servers = Servers::down(2);
    servers.start(1);
    let gateway = Gateway::before(&servers, &["speed=9,model=m", "model=m"], "");
    let (_first, holder) = (gateway.post("/"), servers.next());
    assert_eq!(holder.server, 1);
    gateway.until_state(0, "down");
    let _get = gateway.get("/get", "");
    assert_eq!(servers.serve(1), ["/get"]);

    // It listens while it loads its model.
    servers.set_health(0, Some(503));
    servers.start(0);
    let _second = gateway.queue("/second", "", "{}");
    until(|| servers.all[0].checks.load(SeqCst) > 1);
    assert!(servers.have_nothing());
    servers.set_health(0, Some(200));
    assert_eq!(servers.next().server, 0);
}

#[test]
fn with_no_backend_a_request_waits_a_little_and_then_gets_503() {
    let servers = Servers::down(1);
    let gateway = Gateway::before(&servers, &["slots=1"], "");
    let mut client = gateway.post("/");
    until(|| gateway.status()["queue"][0]["why"].as_str().is_some_and(|why| why.ends_with("down")));
    assert_eq!(client.answer().error(), "503 no_backend");
    assert_eq!(gateway.get("/", "").answer().error(), "503 no_backend");
    servers.start(0);
    gateway.until_state(0, "up");
    let _client = gateway.post("/back");
    assert_eq!(servers.serve(1), ["/back"]);
}

#[test]
fn what_may_have_been_acted_on_is_never_sent_again() {
    let servers = Servers::up(2);
    let gateway = Gateway::before(&servers, &["slots=1", "slots=1"], "");
    let mut client = gateway.post("/");
    servers.next().wire.close();
    assert_eq!(client.answer().error(), "502 backend_failed");
    for status in [500, 503] {
        let mut client = gateway.post("/");
        servers.next().wire.reply(status, "its own");
        let answer = client.answer();
        assert_eq!((answer.status(), &answer.body[..]), (status, &b"its own"[..]));
    }
    assert!(servers.have_nothing());
}

#[test]
fn a_server_that_restarted_unseen_and_is_loading_costs_no_request() {
    let servers = Servers::up(2);
    let gateway = Gateway::before(&servers, &["model=m", "model=m"], "");
    let (mut client, call) = (gateway.post("/"), servers.next());
    servers.set_health(call.server, Some(503));
    call.wire.reply(503, "Loading model");
    let again = servers.next();
    again.ok();
    assert_eq!((again.server, client.answer().status()), (1 - call.server, 200));
}

#[test]
fn a_backend_that_is_slow_to_answer_its_health_check_is_busy_and_not_dead() {
    let servers = Servers::up(1);
    servers.set_health(0, Some(500));
    let gateway = Gateway::before(&servers, &["health=/health"], "");
    gateway.until_state(0, "down");
    servers.set_health(0, None);
    gateway.until_state(0, "up");
    let _client = gateway.post("/");
    assert_eq!(servers.serve(1), ["/"]);
}

#[test]
fn a_backend_that_fails_where_others_succeed_is_rested() {
    let servers = Servers::up(2);
    let gateway = Gateway::before(&servers, &["speed=9", "speed=1"], "--policy fifo");
    let served = (0..10).position(|_| {
        let (mut client, call) = (gateway.post("/"), servers.next());
        call.wire.reply([500, 200][call.server], "");
        client.answer().status() == 200
    });
    assert_eq!(served, Some(3));
}

#[test]
fn connections_are_reused_and_closing_an_idle_one_is_no_error() {
    let (servers, gateway) = Gateway::single("");
    let exchange = |closes: bool| {
        let (mut client, call) = (gateway.post("/"), servers.next());
        call.ok();
        assert_eq!(client.answer().status(), 200);
        if closes {
            call.wire.close();
        }
    };
    until(|| {
        let before = servers.all[0].connections.load(SeqCst);
        (0..5).for_each(|_| exchange(false));
        servers.all[0].connections.load(SeqCst) == before
    });
    (0..20).for_each(|_| exchange(true));
}

#[test]
fn a_death_in_mid_answer_is_no_clean_end() {
    let (servers, gateway) = Gateway::single("");
    let (mut client, call) = (gateway.post("/"), servers.next());
    call.wire.begin_events();
    call.wire.send_chunk("part");
    call.wire.close();
    assert_eq!(client.head().and_then(|_| client.chunk()).unwrap(), b"part");
    assert_eq!(client.rest().unwrap(), "");

    let (mut client, call) = (gateway.post("/"), servers.next());
    call.wire.send("HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\npart");
    call.wire.close();
    assert_eq!(client.message().unwrap_err().kind(), ErrorKind::UnexpectedEof);

    // An old client has nothing but the connection's end to go by.
    let mut client = gateway.send("POST / HTTP/1.0\r\nContent-Length: 0\r\n\r\n");
    let call = servers.next();
    call.wire.begin_events();
    call.wire.close();
    assert_eq!(client.rest().unwrap_err().kind(), ErrorKind::ConnectionReset);
    assert!(gateway.log(3).iter().all(|line| line["outcome"] == "backend_failed"));
}

#[test]
fn a_backend_that_takes_too_long_gives_up_its_slot() {
    let (servers, gateway) = Gateway::single("--timeout 1s");
    let (mut client, call) = (gateway.post("/"), servers.next());
    assert_eq!(client.answer().error(), "504 backend_timeout");
    until(|| call.is_closed.load(SeqCst) && gateway.status()["running"] == 0);
}
