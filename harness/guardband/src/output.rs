//! Text for the terminal. A stream that is closed or full never ends a command.

use std::io::{self, Write};
use std::sync::OnceLock;

/// Why standard output first refused text.
static LOST_OUTPUT: OnceLock<String> = OnceLock::new();

/// Writes to standard output. A reader that has gone away, as `head` does, is no error.
pub fn print(text: &str) {
    let mut out = io::stdout().lock();
    if let Err(why) = out.write_all(text.as_bytes()).and_then(|()| out.flush())
        && why.kind() != io::ErrorKind::BrokenPipe
    {
        LOST_OUTPUT.get_or_init(|| why.to_string());
    }
}

/// The cause, if [`print`] has failed to write something that a reader was waiting for.
pub fn lost_output() -> Option<&'static str> {
    LOST_OUTPUT.get().map(String::as_str)
}

/// Writes to standard error. If that fails, there is nowhere left to say so.
pub fn eprint(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}

/// Writes one warning to standard error.
pub fn warn(text: &str) {
    eprint(&format!("warning: {}\n", plain(text)));
}

/// Keeps names from users' files from acting on the terminal.
pub fn plain(text: &str) -> String {
    text.chars().map(|c| if c.is_control() && c != '\n' { '\u{FFFD}' } else { c }).collect()
}

/// Rows in aligned columns, indented by two spaces.
pub fn table(rows: &[Vec<String>]) -> String {
    let width = |column: usize| {
        rows.iter().filter(|row| column + 1 < row.len()).map(|row| console::measure_text_width(&row[column])).max()
    };
    let widths: Vec<usize> = (0..).map_while(width).collect();
    let line = |row: &Vec<String>| {
        let pad = |(column, cell): (usize, &String)| {
            console::pad_str(&plain(cell), widths.get(column).copied().unwrap_or(0), console::Alignment::Left, None)
                .into_owned()
        };
        format!("  {}\n", row.iter().enumerate().map(pad).collect::<Vec<_>>().join("  ").trim_end())
    };
    rows.iter().map(line).collect()
}
