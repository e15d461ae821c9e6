//! Flags that give a number of bytes.

/// Reads a size such as `500`, `64k` or `1.5GiB`, in which each unit is 1,024 of the last.
pub fn parse_bytes(text: &str) -> Result<u64, &'static str> {
    let text = text.trim().to_ascii_lowercase();
    if text == "none" {
        return Ok(u64::MAX);
    }
    let digits = text.trim_end_matches(char::is_alphabetic);
    let unit = text[digits.len()..].trim_end_matches('b').trim_end_matches('i');
    let power = ["", "k", "m", "g", "t"].iter().position(|&known| known == unit);
    let size = digits
        .trim()
        .parse()
        .ok()
        .zip(power)
        .map(|(number, power): (f64, _)| number * 1024_f64.powi(power as i32));
    size.filter(|&size| size >= 1.0)
        .map(|size| size as u64)
        .ok_or("write a size above zero, such as 100M or 2G, or none")
}
