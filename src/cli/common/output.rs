//! Standard output and standard error. Unlike `println!`, nothing here panics on a closed pipe.

use std::{
    fmt::Display,
    io::{self, ErrorKind, Write},
};

/// Standard output, sent line by line. Use `writeln!(out, …)?`: when the reader has gone, `main`
/// knows the error and ends quietly.
pub fn stdout() -> io::StdoutLock<'static> {
    io::stdout().lock()
}

/// Whether the error only says that the reader of our output has gone.
pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.chain().any(|cause| {
        let of_library = match cause.downcast_ref() {
            Some(timbrel::Error::Io { cause, .. }) => Some(cause.kind()),
            _ => None,
        };
        let kind = of_library
            .or_else(|| cause.downcast_ref().map(io::Error::kind))
            .or_else(|| cause.downcast_ref().and_then(serde_json::Error::io_error_kind));
        kind == Some(ErrorKind::BrokenPipe)
    })
}

/// Writes a line to standard error. A file's name cannot smuggle commands to the terminal in it.
pub fn note(message: impl Display) {
    let is_command = |letter: char| letter.is_control() && !matches!(letter, '\n' | '\t');
    let _ = writeln!(io::stderr(), "{}", message.to_string().replace(is_command, "\u{fffd}"));
}

/// Writes a warning to standard error.
pub fn warn(message: impl Display) {
    note(format_args!("timbrel: warning: {message}"));
}

/// `1 file`, `2 files`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
