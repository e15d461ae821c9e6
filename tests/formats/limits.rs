//! Input that is too large, damaged, or not text.

use crate::{gzip, refused};

const HEADER: &str = "release,size\n";

#[test]
fn an_endless_line_is_refused() {
    refused(HEADER.to_owned() + &"1".repeat(17 << 20), "", &["line 2", "16 MiB"]);
}

#[test]
fn too_many_columns_are_refused() {
    refused(format!("release,size{}\n", ",x".repeat(10_000)), "", &["10000 columns"]);
}

#[test]
fn deep_json_is_refused() {
    refused("[".repeat(100_000), "", &["nests", "limit"]);
}

#[test]
fn a_file_that_expands_out_of_proportion_is_refused() {
    let pack = |text: &str| zstd::encode_all(text.as_bytes(), 1).unwrap();
    let comment = pack(&format!("#{}\n", "x".repeat(1 << 20)));
    let content = [pack(&(HEADER.to_owned() + &"0,1\n".repeat(100))), comment.repeat(100)].concat();
    refused(content, "", &["200 times", "limit"]);
}

#[test]
fn a_cut_archive_is_not_a_short_log() {
    let content = HEADER.to_owned() + &"0,1\n".repeat(1000);
    for packed in [gzip(&content), zstd::encode_all(content.as_bytes(), 1).unwrap()] {
        refused(&packed[..packed.len() - 4], "--skip-invalid", &["jobs", "cut short"]);
    }
}

#[test]
fn files_that_are_not_text_say_what_they_are() {
    refused(b"PK\x03\x04\x14\0", "", &["spreadsheet", "CSV"]);
    refused([0; 100], "", &["not text"]);
}
