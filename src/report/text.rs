//! Numbers and users' text, made fit for a terminal.

/// `text` with control characters and changes of writing direction spelled out, so that it cannot
/// move the cursor or pose as other output.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_control()
            || matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
        {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown
}

/// A number with four significant digits, and every digit before the point up to a trillion.
pub fn number(value: f64) -> String {
    let size = value.abs();
    if value == 0.0 || !value.is_finite() {
        value.to_string()
    } else if !(1e-4..1e12).contains(&size) {
        format!("{value:.3e}")
    } else if size >= 999.95 {
        format!("{}{}", if value < 0.0 { "-" } else { "" }, count(size.round() as usize))
    } else {
        let decimals = (3.0 - size.log10().floor()) as usize;
        format!("{value:.decimals$}").trim_end_matches('0').trim_end_matches('.').to_owned()
    }
}

/// A count with commas between thousands.
pub fn count(value: usize) -> String {
    let mut digits = value.to_string();
    for position in (1..digits.len()).rev().skip(2).step_by(3) {
        digits.insert(position, ',');
    }
    digits
}
