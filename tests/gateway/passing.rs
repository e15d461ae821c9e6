//! What passes between a client and a backend.

use std::sync::atomic::Ordering::SeqCst;

use crate::mock::Servers;
use crate::support::{Gateway, until};

#[test]
fn each_event_passes_at_once_and_the_slot_is_held_to_the_end() {
    let (servers, gateway) = Gateway::single("");
    let mut client = gateway.post("/stream");
    let call = servers.next();
    call.wire.begin_events();
    assert_eq!(client.head().unwrap().headers("content-type"), ["text/event-stream"]);
    let _next = gateway.queue("/next", "", "{}");
    for event in ["data: 1\n\n", "data: 2\n\n", ""] {
        assert_eq!(gateway.status()["waiting"], 1);
        call.wire.send_chunk(event);
        assert_eq!(client.chunk().unwrap(), event.as_bytes());
    }
    assert_eq!(servers.serve(1), ["/next"]);
}

#[test]
fn a_client_that_leaves_at_the_last_event_was_served_in_full() {
    let (servers, gateway) = Gateway::single("");
    let mut client = gateway.post("/stream");
    let call = servers.next();
    call.wire.begin_events();
    call.wire.send_chunk("data: [DONE]\n\n");
    client.head().and_then(|_| client.chunk()).unwrap();
    client.close();
    assert_eq!(gateway.log(1)[0]["outcome"], "completed");
}

#[test]
fn only_the_headers_of_one_hop_change() {
    let (servers, gateway) = Gateway::single("");
    let target = "//a/../b%2Fc%zz;d?x=1&x=%20&";
    let kept = "Authorization: Bearer k\r\nAccept-Encoding: br\r\nX-Two: 1\r\nX-Two: 2\r\n";
    let hop = "Connection: x-hop\r\nX-Hop: 1\r\nKeep-Alive: 5\r\nProxy-Authorization: p\r\n";
    let claimed = "X-Forwarded-For: 192.0.2.1\r\nX-Forwarded-Proto: https\r\n";
    let mut client = gateway.post_with(target, &[kept, hop, claimed].concat(), "{ \"é\" :1 }\0");
    let call = servers.next();
    let request = &call.request;
    assert_eq!((request.target(), &request.body[..]), (target, "{ \"é\" :1 }\0".as_bytes()));
    let mut headers: Vec<_> = request.head.trim().lines().skip(1).collect();
    headers.sort_by_key(|line| line.split(':').next());
    let expected = [
        "accept-encoding: br",
        "authorization: Bearer k",
        "content-length: 12",
        &format!("host: {}", servers.all[0].address),
        "x-forwarded-for: 192.0.2.1, 127.0.0.1",
        "x-forwarded-host: front",
        "x-forwarded-proto: http",
        "x-two: 1",
        "x-two: 2",
    ];
    assert_eq!(headers, expected);

    call.wire.send("HTTP/1.1 418 Teapot\r\nSet-Cookie: a\r\nSet-Cookie: b\r\nKeep-Alive: 5\r\n");
    call.wire.send("Content-Length: 2\r\n\r\nhi");
    let answer = client.answer();
    assert!(answer.head.starts_with("HTTP/1.1 418 Teapot\r\n"), "{answer:?}");
    assert_eq!(answer.headers("set-cookie"), ["a", "b"]);
    assert_eq!((answer.head.trim().lines().count(), &answer.body[..]), (4, &b"hi"[..]));
}

#[test]
fn a_large_body_in_chunks_passes_after_100_continue() {
    let (servers, gateway) = Gateway::single("");
    let mut client = gateway.send("PUT /up HTTP/1.1\r\nHost: front\r\nExpect: 100-continue\r\n");
    client.send("Transfer-Encoding: chunked\r\n\r\n");
    assert_eq!(client.head().unwrap().status(), 100);
    let text: String = (0..400_000).map(|number| format!("{number} ")).collect();
    [&text[..7], &text[7..], ""].into_iter().for_each(|part| client.send_chunk(part));
    let call = servers.next();
    assert!(call.request.body == text.as_bytes() && call.request.headers("expect").is_empty());
    std::thread::scope(|scope| {
        scope.spawn(|| call.wire.reply(200, &text));
        assert!(client.answer().body == text.as_bytes());
    });
}

#[test]
fn answers_without_a_body_leave_the_connection_fit_for_the_next() {
    let (servers, gateway) = Gateway::single("");
    let mut client = gateway.send("HEAD /a HTTP/1.1\r\nHost: front\r\n\r\n");
    servers.next().wire.send("HTTP/1.1 200 OK\r\nContent-Length: 7\r\n\r\n");
    assert_eq!(client.head().unwrap().headers("content-length"), ["7"]);
    client.send("DELETE /b HTTP/1.1\r\nHost: front\r\n\r\n");
    servers.next().wire.send("HTTP/1.1 204 No Content\r\n\r\n");
    assert_eq!(client.answer().status(), 204);
    client.send("POST /c HTTP/1.1\r\nHost: front\r\n\r\n");
    let call = servers.next();
    call.wire.send("HTTP/1.0 200 OK\r\n\r\nuntil the end");
    call.wire.close();
    assert_eq!(client.answer().body, b"until the end");
    assert!(gateway.log(2).iter().all(|line| line["outcome"] == "completed"));
}

#[test]
fn a_websocket_passes_both_ways_and_takes_no_slot() {
    let (servers, gateway) = Gateway::single("");
    let upgrade = "Connection: Upgrade\r\nUpgrade: websocket\r\n";
    let mut client = gateway.get("/ws", &format!("{upgrade}Sec-WebSocket-Key: k\r\n"));
    let mut call = servers.next();
    assert_eq!(call.request.headers("sec-websocket-key"), ["k"]);
    call.wire.send(format!("HTTP/1.1 101 Switching Protocols\r\n{upgrade}\r\nhello"));
    assert_eq!(client.head().unwrap().headers("upgrade"), ["websocket"]);
    assert_eq!(client.bytes(5).unwrap(), b"hello");
    let _other = gateway.post("/other");
    assert_eq!(servers.serve(1), ["/other"]);
    client.send("bye");
    client.close();
    assert_eq!(call.wire.rest().unwrap(), "bye");
}

#[test]
fn a_client_that_leaves_while_served_closes_the_backends_connection() {
    let (servers, gateway) = Gateway::single("");
    for has_begun in [false, true] {
        let mut client = gateway.post("/left");
        let call = servers.next();
        if has_begun {
            call.wire.begin_events();
            client.head().unwrap();
        }
        client.close();
        until(|| call.is_closed.load(SeqCst));
    }
    assert!(gateway.log(2).iter().all(|line| line["outcome"] == "client_left"));
}

#[test]
fn a_backend_that_works_on_regardless_keeps_its_slot_until_it_has_answered() {
    for has_begun in [false, true] {
        let servers = Servers::up(1);
        let gateway = Gateway::before(&servers, &["cancels=false"], "");
        let mut client = gateway.post("/left");
        let call = servers.next();
        if has_begun {
            call.wire.begin_events();
            client.head().unwrap();
        }
        client.close();
        until(|| gateway.page("/metrics").body.windows(15).any(|it| it == b"_connections 0."));
        let _next = gateway.queue("/next", "", "{}");
        if !has_begun {
            call.wire.begin_events();
        }
        call.wire.send_chunk("for nobody");
        assert!(gateway.status()["waiting"] == 1 && !call.is_closed.load(SeqCst));
        call.wire.send_chunk("");
        assert_eq!(servers.serve(1), ["/next"]);
    }
}

#[test]
fn it_reaches_only_its_backends_whatever_a_request_names() {
    let servers = Servers::up(2);
    let gateway = Gateway::before(&servers, &["slots=1"], "");
    let other = servers.all[1].address;
    for target in [format!("http://{other}/a"), format!("//{other}/a"), "/a".to_owned()] {
        let mut client = gateway.send(format!("GET {target} HTTP/1.1\r\nHost: {other}\r\n\r\n"));
        let call = servers.next();
        assert!(call.server == 0 && call.request.target().starts_with('/'));
        call.wire.send(format!("HTTP/1.1 307 There\r\nLocation: http://{other}/\r\n"));
        call.wire.send("Content-Length: 0\r\n\r\n");
        assert_eq!(client.answer().status(), 307);
    }
    let mut client = gateway.send(format!("CONNECT {other} HTTP/1.1\r\nHost: {other}\r\n\r\n"));
    assert_eq!(client.answer().error(), "405 method_not_allowed");
    assert_eq!(servers.all[1].connections.load(SeqCst), 0);
}
