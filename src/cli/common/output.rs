//! Standard output and standard error. Unlike `println!`, nothing here panics on a closed pipe.

use super::progress::suspend;
use std::fmt::Display;
use std::io::{self, ErrorKind, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

static READER_HAS_GONE: AtomicBool = AtomicBool::new(false);
static ONLY_PRINTS: AtomicBool = AtomicBool::new(false);

/// Standard output, sent line by line. Once its reader has gone, what is written is dropped, so
/// that the command still writes its files and its exit status is that of its work.
pub fn stdout() -> impl Write {
    io::LineWriter::new(Results)
}

struct Results;

impl Write for Results {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut out = io::stdout();
        match suspend(|| out.write_all(bytes).and_then(|()| out.flush())) {
            Err(error) if error.kind() == ErrorKind::BrokenPipe => {
                READER_HAS_GONE.store(true, Relaxed);
            }
            Err(error) => {
                return Err(io::Error::new(error.kind(), format!("standard output: {error}")));
            }
            Ok(()) => {}
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Says that this command writes no file, and so may stop when nobody reads what it prints.
pub fn end_with_reader() {
    ONLY_PRINTS.store(true, Relaxed);
}

pub fn nobody_needs_the_rest() -> bool {
    ONLY_PRINTS.load(Relaxed) && READER_HAS_GONE.load(Relaxed)
}

/// Prints a result for `--json`.
pub fn print_json(value: &impl serde::Serialize) -> io::Result<()> {
    writeln!(stdout(), "{}", serde_json::to_string_pretty(value)?)
}

/// Writes a line to standard error. A file's name cannot smuggle commands to the terminal in it.
pub fn note(message: impl Display) {
    let is_command = |letter: char| letter.is_control() && !matches!(letter, '\n' | '\t');
    let line = message.to_string().replace(is_command, "\u{fffd}");
    let _ = suspend(|| writeln!(io::stderr(), "{line}"));
}

/// Writes a warning to standard error.
pub fn warn(message: impl Display) {
    note(format_args!("timbrel: warning: {message}"));
}

/// A name that cannot break a table's lines or command the terminal.
pub fn printable(name: &str) -> String {
    name.replace(char::is_control, "\u{fffd}")
}

/// `1 file`, `2 files`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
