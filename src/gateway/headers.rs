//! The few headers that a proxy must change.

use hyper::header::{
    CONNECTION, CONTENT_LENGTH, EXPECT, HOST, HeaderMap, HeaderName, HeaderValue,
    PROXY_AUTHENTICATE, PROXY_AUTHORIZATION, TE, TRANSFER_ENCODING, UPGRADE,
};
use hyper::http::request::Parts;
use hyper::{Method, Uri};

const FORWARDED_FOR: HeaderName = HeaderName::from_static("x-forwarded-for");
const FORWARDED_HOST: HeaderName = HeaderName::from_static("x-forwarded-host");
const FORWARDED_PROTO: HeaderName = HeaderName::from_static("x-forwarded-proto");

/// The headers that are about one connection, whether or not `Connection` names them.
static HOP_BY_HOP: [HeaderName; 8] = [
    CONNECTION,
    HeaderName::from_static("keep-alive"),
    HeaderName::from_static("proxy-connection"),
    PROXY_AUTHENTICATE,
    PROXY_AUTHORIZATION,
    TE,
    TRANSFER_ENCODING,
    UPGRADE,
];

/// The items of a header that is a list.
fn items<'a>(
    headers: &'a HeaderMap,
    name: &HeaderName,
) -> impl Iterator<Item = &'a [u8]> + use<'a> {
    let lines = headers.get_all(name).into_iter();
    lines.flat_map(|line| line.as_bytes().split(|&byte| byte == b',')).map(<[u8]>::trim_ascii)
}

fn lists(headers: &HeaderMap, name: &HeaderName, word: &str) -> bool {
    items(headers, name).any(|item| item.eq_ignore_ascii_case(word.as_bytes()))
}

/// Whether a request asks for another protocol. HTTP/2 is not on offer: requests inside it would
/// pass the queue unseen. Nor can a POST skip the queue by asking.
pub fn is_upgrade(head: &Parts) -> bool {
    head.method == Method::GET
        && head.headers.contains_key(UPGRADE)
        && lists(&head.headers, &CONNECTION, "upgrade")
        && !lists(&head.headers, &UPGRADE, "h2c")
}

/// Whether the body has a transfer coding that would be lost with the header that names it.
pub fn has_unknown_coding(headers: &HeaderMap) -> bool {
    items(headers, &TRANSFER_ENCODING).any(|coding| !coding.eq_ignore_ascii_case(b"chunked"))
}

/// Leaves what is meant for the far end, and the headers of an upgrade if this is one.
pub fn strip_hop_by_hop(headers: &mut HeaderMap, is_upgrade: bool) {
    if !headers.keys().any(|name| HOP_BY_HOP.contains(name)) {
        return;
    }
    let protocol = headers.get(UPGRADE).filter(|_| is_upgrade).cloned();
    let named = items(headers, &CONNECTION).filter_map(|name| HeaderName::from_bytes(name).ok());
    let mut doomed: Vec<_> = named.collect();
    // Chunks override a length.
    doomed.extend(headers.contains_key(TRANSFER_ENCODING).then_some(CONTENT_LENGTH));
    for name in doomed.iter().chain(&HOP_BY_HOP) {
        headers.remove(name);
    }
    if let Some(protocol) = protocol {
        headers.insert(CONNECTION, HeaderValue::from_static("upgrade"));
        headers.insert(UPGRADE, protocol);
    }
}

/// Makes a client's request into one for any backend, which sets `Host`. Only with `is_trusted`
/// may the client say what host and scheme an earlier proxy was asked for.
pub fn forward(head: &mut Parts, body_length: usize, client: &HeaderValue, is_trusted: bool) {
    let is_upgrade = is_upgrade(head);
    // A whole URL names a host, which must have no say in where the request goes.
    if head.uri.authority().is_some() {
        head.uri = head.uri.path_and_query().cloned().map_or_else(Uri::default, Uri::from);
    }
    let headers = &mut head.headers;
    let has_body = body_length > 0 || headers.contains_key(TRANSFER_ENCODING);
    let takes_trailers = lists(headers, &TE, "trailers");
    strip_hop_by_hop(headers, is_upgrade);
    if takes_trailers {
        headers.insert(TE, HeaderValue::from_static("trailers"));
        headers.append(CONNECTION, HeaderValue::from_static("te"));
    }
    if has_body {
        headers.entry(CONTENT_LENGTH).or_insert_with(|| body_length.into());
    }
    // The body is here already.
    headers.remove(EXPECT);

    let chain = headers.contains_key(FORWARDED_FOR).then(|| {
        let hops: Vec<_> = items(headers, &FORWARDED_FOR).chain([client.as_bytes()]).collect();
        HeaderValue::from_bytes(&hops.join(&b", "[..])).expect("its parts are header values")
    });
    headers.insert(FORWARDED_FOR, chain.unwrap_or_else(|| client.clone()));
    let own = [
        (FORWARDED_HOST, headers.get(HOST).cloned()),
        (FORWARDED_PROTO, Some(HeaderValue::from_static("http"))),
    ];
    for (name, value) in own {
        if !(is_trusted && headers.contains_key(&name)) {
            match value {
                Some(value) => headers.insert(name, value),
                None => headers.remove(name),
            };
        }
    }
}
