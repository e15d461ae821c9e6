//! Routing by model.

use serde_json::json;

use crate::mock::Servers;
use crate::support::Gateway;

fn naming(model: &str) -> String {
    json!({"prompt": "hello", "model": model}).to_string()
}

fn server_for(servers: &Servers, gateway: &Gateway, headers: &str, body: &str) -> usize {
    let (mut client, call) = (gateway.post_with("/", headers, body), servers.next());
    call.ok();
    client.answer();
    call.server
}

#[test]
fn a_request_waits_for_a_backend_with_its_model_and_holds_up_no_other() {
    let servers = Servers::up(2);
    let gateway = Gateway::before(&servers, &["model=a,model=both", "model=b,model=both"], "");
    let (_first, holder) = (gateway.post_with("/", "", &naming("b")), servers.next());
    assert_eq!(holder.server, 1);
    let _second = gateway.queue("/second", "", &naming("b"));
    assert_eq!(gateway.status()["queue"][0]["why"], "no free slot has their model");
    for body in [naming("a"), naming("both"), "{}".to_owned()] {
        assert_eq!(server_for(&servers, &gateway, "", &body), 0);
    }
    holder.ok();
    assert_eq!(servers.next().server, 1);
    for unknown in ["c", &"long".repeat(100)] {
        let answer = gateway.post_with("/", "", &naming(unknown)).answer();
        assert_eq!(answer.error(), "404 model_not_found");
    }
}

#[test]
fn backends_are_asked_for_their_models_and_a_name_that_none_lists_goes_to_any() {
    let servers = Servers::up(2);
    servers.set_models(0, &["a"]);
    servers.set_models(1, &["b:latest"]);
    let gateway = Gateway::before(&servers, &["speed=9", "speed=1"], "");
    for (model, server) in [("b", 1), ("b:latest", 1), ("a", 0)] {
        assert_eq!(server_for(&servers, &gateway, "", &naming(model)), server, "{model}");
    }
    let form = "--x\r\nContent-Disposition: form-data; name=\"model\"\r\n\r\nb\r\n--x--\r\n";
    let header = "Content-Type: multipart/form-data; boundary=x\r\n";
    assert_eq!(server_for(&servers, &gateway, header, form), 1);
    let mut client = gateway.post_with("/", "", &naming("gpt-4"));
    servers.serve(1);
    assert_eq!(client.answer().status(), 200);
}

#[test]
fn a_lone_backend_is_asked_for_its_models_once_a_second_joins() {
    let servers = Servers::up(2);
    servers.set_models(0, &["a"]);
    servers.set_models(1, &["b"]);
    let first = format!("[[backend]]\nurl = '{}'\nspeed = 9\n", servers.url(0));
    let gateway = Gateway::configured(&first);
    assert_eq!(server_for(&servers, &gateway, "", &naming("b")), 0);
    gateway.reload(&format!("{first}[[backend]]\nurl = '{}'", servers.url(1)));
    assert_eq!(server_for(&servers, &gateway, "", &naming("b")), 1);
}

#[test]
fn the_lists_of_models_are_merged_for_those_whom_the_backends_let_in() {
    let servers = Servers::down(3);
    for (server, models) in [&["a", "both"], &["both", "b"]].into_iter().enumerate() {
        servers.set_models(server, models);
        servers.start(server);
    }
    let gateway = Gateway::before(&servers, &["slots=1", "slots=1", "model=c"], "");
    let list = gateway.get("/v1/models", "").answer().json();
    let names: Vec<_> = list["data"].as_array().unwrap().iter().map(|it| &it["id"]).collect();
    assert_eq!(names, ["a", "both", "b", "c"]);
    assert_eq!(list["data"][2], json!({"id": "b", "on": 1}));
    assert_eq!(gateway.get("/v1/models", "Authorization: Bearer wrong\r\n").answer().status(), 401);
}

#[test]
fn waiting_requests_keep_to_their_model_through_a_reload() {
    let servers = Servers::up(2);
    let config =
        |at, model| format!("[[backend]]\nurl = '{}'\nmodels = '{model}'", servers.url(at));
    let gateway = Gateway::configured(&config(0, "old"));
    let (_first, holder) = (gateway.post_with("/", "", &naming("old")), servers.next());
    let mut accepted = gateway.queue("/accepted", "", &naming("old"));
    gateway.reload(&config(1, "new"));
    assert_eq!(gateway.post_with("/", "", &naming("old")).answer().error(), "404 model_not_found");
    assert_eq!(server_for(&servers, &gateway, "", "{}"), 1);
    holder.ok();
    let call = servers.next();
    call.ok();
    assert_eq!((call.server, accepted.answer().status()), (0, 200));
    crate::support::until(|| gateway.status()["backends"].as_array().unwrap().len() == 1);
}
