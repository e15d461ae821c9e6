//! A client that asks too much is refused, and told why.

use std::io::Write;

use crate::support::{Gateway, until};

#[test]
fn a_body_past_the_limit_gets_413_however_it_is_sent() {
    let (servers, gateway) = Gateway::single("--max-body 1k");
    let mut asking = gateway.send("POST / HTTP/1.1\r\nExpect: 100-continue\r\n");
    asking.send("Content-Length: 1025\r\n\r\n");
    let chunked = gateway.send("POST / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n");
    (0..2).for_each(|_| chunked.send_chunk(&"x".repeat(513)));
    let heedless = gateway.post_with("/", "", &"x".repeat(8 << 20));
    assert_eq!(asking.answer().error(), "413 body_too_large");
    for mut client in [chunked, heedless] {
        assert_eq!(client.answer().error(), "413 body_too_large");
    }
    let _largest = gateway.post_with("/largest", "", &"x".repeat(1024));
    assert_eq!(servers.serve(1), ["/largest"]);
}

#[test]
fn the_bodies_in_memory_are_bounded_together() {
    let (servers, gateway) = Gateway::single("--max-held 1k");
    let body = "x".repeat(600);
    let (mut first, holder) = (gateway.post_with("/", "", &body), servers.next());
    assert_eq!(gateway.post_with("/", "", &body).answer().error(), "429 memory_full");
    holder.ok();
    first.answer();
    let _later = gateway.post_with("/later", "", &body);
    assert_eq!(servers.serve(1), ["/later"]);
}

#[test]
fn headers_past_the_limits_or_malformed_reach_no_backend() {
    let (servers, gateway) = Gateway::single("");
    for (headers, status) in [
        (format!("X-Long: {}\r\n", "x".repeat(66_000)), 431),
        ("X-Many: 1\r\n".repeat(100), 431),
        ("Content-Length: 1\r\nContent-Length: 2\r\n".to_owned(), 400),
        ("Transfer-Encoding: gzip, chunked\r\n".to_owned(), 400),
        ("no colon\r\n".to_owned(), 400),
    ] {
        assert_eq!(gateway.get("/", &headers).answer().status(), status);
    }
    assert!(servers.have_nothing());
}

#[test]
fn a_client_that_stalls_is_dropped_and_holds_no_slot() {
    let (servers, gateway) = Gateway::single("--client-timeout 1s");
    let mut headless = gateway.send("POST / HTTP/1.1\r\nHost:");
    let mut bodiless = gateway.send("POST / HTTP/1.1\r\nContent-Length: 9\r\n\r\npart");
    let (_deaf, call) = (gateway.post("/deaf"), servers.next());
    let _next = gateway.queue("/next", "", "{}");
    call.wire.send("HTTP/1.1 200 OK\r\nContent-Length: 1000000000\r\n\r\n");
    until(|| call.wire.stream().write_all(&[0; 1 << 20]).is_err());
    assert_eq!(servers.serve(1), ["/next"]);
    assert_eq!(bodiless.answer().error(), "408 request_timeout");
    assert_eq!(headless.rest().unwrap(), "");
}
