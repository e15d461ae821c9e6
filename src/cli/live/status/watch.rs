//! `status --watch`: drawing the status again and again.

use std::io::{self, Write};
use std::time::Duration;

use anyhow::Result;
use terminal_size::{Height, Width, terminal_size_of};

const INTERVAL: Duration = Duration::from_secs(1);

/// `draw` writes a frame, and says whether anything may yet change. In a terminal each frame takes
/// the place of the last, and is cut to fit.
pub fn watch(mut draw: impl FnMut(&mut Vec<u8>) -> Result<bool>) -> Result<()> {
    let mut start = "\x1b[2J\x1b[H";
    loop {
        let mut frame = Vec::new();
        let goes_on = draw(&mut frame)?;
        if let Some((Width(width), Height(height))) = terminal_size_of(io::stdout()) {
            let text = String::from_utf8_lossy(&frame);
            let lines = text.lines().take(usize::from(height).saturating_sub(1));
            let cut = |line: &str| line.chars().take(width.into()).collect::<String>();
            let screen: String = lines.map(|line| format!("\x1b[K{}\n", cut(line))).collect();
            frame = format!("{}{screen}\x1b[J", std::mem::replace(&mut start, "\x1b[H")).into();
        } else if goes_on {
            frame.push(b'\n');
        }
        io::stdout().write_all(&frame)?;
        io::stdout().flush()?;
        if !goes_on {
            return Ok(());
        }
        std::thread::sleep(INTERVAL);
    }
}
