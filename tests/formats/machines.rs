//! Machine tables and SimGrid platforms.

use crate::common::Scratch;
use crate::{gzip, utf16, with_jobs};

fn with_machines(content: impl AsRef<[u8]>) -> Scratch {
    let scratch = with_jobs("release,size\n");
    scratch.write("machines", content);
    scratch
}

#[track_caller]
fn pool(content: impl AsRef<[u8]>) -> serde_json::Value {
    with_machines(content).json("inspect jobs --machines machines")["pool"].take()
}

#[track_caller]
fn refused(content: impl AsRef<[u8]>, words: &[&str]) {
    with_machines(content).refused("inspect jobs --machines machines", words);
}

fn platform(body: &str) -> String {
    let document_type = r#"<!DOCTYPE platform SYSTEM "simgrid.dtd">"#;
    format!("\n<?xml version='1.0'?>\n{document_type}\n<platform><zone>{body}</zone></platform>")
}

#[test]
fn tables_in_every_form_give_one_pool() {
    let clean = "name,speed,count\nold,1,1200\nnew,2.5,2\nspare,9,0\n";
    for content in [
        clean.into(),
        gzip(clean),
        utf16(&format!("\u{feff}{}", clean.replace(',', "\t")), u16::to_le_bytes),
        b"Our pool\r\rHost;Count;Speed;Rack\rv\xe9tuste;1.200;1;a\rnew; 2 ;2,5;b".into(),
        br#"[{"speed": 1, "count": 1200}, {"speed": 2.5}, {"speed": 2.5}]"#.into(),
        b"1200x1,2x2.5\n".into(),
    ] {
        assert_eq!(pool(&content), "2x2.5,1200x1", "{content:?}");
    }
    assert_eq!(pool("speed\n1\n2\n"), "1x2,1x1");
}

#[test]
fn an_ambiguous_speed_needs_the_flag() {
    let scratch = with_machines("speed;count\n1,250;2\n");
    scratch.refused("inspect jobs --machines machines", &["line 2", "--decimal"]);
    assert_eq!(scratch.json("inspect jobs --machines machines --decimal comma")["pool"], "2x1.25");
}

#[test]
fn bad_tables_name_their_place() {
    refused("speed,count\n0,1\n", &["line 2", "\"speed\"", "above zero"]);
    refused("speed,count\n1,1.5\n", &["line 2", "\"count\"", "whole"]);
    refused("speed,env\n1,GPU\n", &["line 2", "NAME=value"]);
    refused("name,speed,count\na,1,1\nTotal,1,1\n", &["line 3", "totals"]);
    refused("name,count\na,1\n", &["\"speed\""]);
    refused("speed,count\n", &["at least one machine"]);
    refused("speed,count\n1,1e18\n", &["line 2", "limit"]);
}

#[test]
fn a_bad_spec_is_refused() {
    let scratch = with_machines("");
    scratch.refused("inspect jobs --machines 99999999999x1", &["limit"]);
    scratch.refused("inspect jobs --machines pool.csv", &["no such file", "COUNTxSPEED"]);
}

#[test]
fn a_platform_gives_each_core_relative_to_the_slowest() {
    let body = r#"
        <host id="master_host" speed="1f"/>
        <host id="disk" speed="1f"><prop id="role" value="storage"/></host>
        <!-- <host id="gone" speed="1f"/> -->
        <host id="a" speed="9Gf, 4.7E9f, 1f" pstate="1" core="2"/>
        <zone><zone>
            <cluster id="b" radical="0-3,7" core="2" speed="9400megaflops"/>
            <cabinet id="c" radical="1-1" speed="4.7Ef"/>
            <cluster id="d" radical="0-9" speed="1f"><prop id="role" value="master"/></cluster>
        </zone></zone>"#;
    assert_eq!(pool(platform(body)), "1x1000000000,10x2,2x1");
}

#[test]
fn bad_platforms_name_their_place() {
    for (body, word) in [
        (r#"<cluster id="a" radical="0-99999999999999999999999" speed="1f"/>"#, "limit"),
        (r#"<cluster id="a" radical="5-1" speed="1f"/>"#, "\"5-1\""),
        (r#"<host id="a" speed="1GHz"/>"#, "\"1GHz\""),
        (r#"<host id="a" speed="&big;"/>"#, "\"&big;\""),
        (r#"<host id="a" speed="1f" pstate="1"/>"#, "pstate"),
        (&"<zone>".repeat(100), "nests"),
    ] {
        refused(platform(body), &["machines, line 4", word]);
    }
    refused(r#"<platform><host id="a" speed="1f"/>"#, &["ends before"]);
}

#[test]
fn the_decimal_flag_settles_what_the_table_does_not() {
    for (content, pool) in [
        ("name;speed;count\nx;2;1.000\ny;1;2\n", "1000x2,2x1"),
        ("speed;count\n1.250;1\n0.5;1\n", "1x1.25,1x0.5"),
        ("speed,count\n1.250,1\n", "1x1.25"),
    ] {
        let found = with_machines(content).json("inspect jobs --machines machines --decimal comma");
        assert_eq!(found["pool"], pool);
        assert!(!found["notes"].to_string().contains("--decimal"), "{found}");
    }
}

#[test]
fn longer_headings_are_known_and_unknown_ones_are_named() {
    let scratch = with_machines("Name,Speed (GHz),Machine Count,Rack\na,2,3,r\n");
    let found = scratch.json("inspect jobs --machines machines");
    assert_eq!(found["pool"], "3x2");
    assert!(found["notes"].to_string().contains(r#"ignored: \"Rack\""#), "{found}");
}

#[test]
fn totals_are_no_machines() {
    refused("speed,count,name\n1,1,a\n2,2,b\n3,3,Summe\n", &["line 4", "totals"]);
    refused("name,speed,count\na,1,1\nb,2,2\n,3,3\n", &["line 4", "totals"]);
}
