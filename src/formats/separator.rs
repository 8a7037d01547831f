//! Finding what separates a table's cells.

use super::units::parse_number;

/// In order of precedence: the later ones are likelier to occur inside a cell.
const CANDIDATES: [char; 5] = ['\t', ';', '|', ' ', ','];
const LINES_EXAMINED: usize = 500;

/// The separator that the most lines have.
pub(super) fn detect(text: &str) -> char {
    // Every other piece lies within quotes. A stray quote only costs some lines their vote.
    let unquoted: Vec<&str> = text.split('"').step_by(2).take(100 * LINES_EXAMINED).collect();
    let unquoted = unquoted.join("\"");
    let lines: Vec<&str> = unquoted.lines().map(str::trim_start).take(LINES_EXAMINED).collect();
    let votes = |separator| lines.iter().filter(|line| separates(line, separator)).count();
    let best = CANDIDATES.into_iter().rev().max_by_key(|&separator| votes(separator));
    best.filter(|&separator| votes(separator) > 0).unwrap_or(',')
}

fn separates(line: &str, separator: char) -> bool {
    match separator {
        // Names hold spaces, so only two numbers in a row show a table that is spaced out.
        ' ' => line.split_whitespace().take(2).filter_map(parse_number).count() == 2,
        ',' if CANDIDATES[..4].iter().any(|&other| separates(line, other)) => {
            let is_decimal =
                |around: &[u8]| around[0].is_ascii_digit() && around[2].is_ascii_digit();
            line.as_bytes().windows(3).any(|around| around[1] == b',' && !is_decimal(around))
        }
        _ => line.contains(separator),
    }
}

/// Drops the spaces before each cell, which would hide an opening quote from the CSV parser.
/// Fails with the line of a quote that is never closed.
pub(super) fn tighten(text: &str, separator: char) -> Result<String, usize> {
    let mut tight = String::with_capacity(text.len());
    let (mut line, mut at_start, mut just_closed, mut opened_on) = (1, true, false, None);
    for letter in text.chars() {
        if at_start && letter == ' ' {
            continue;
        }
        let closes = letter == '"' && opened_on.is_some();
        if letter == '"' && (at_start || just_closed) {
            opened_on = Some(line);
        } else if closes {
            opened_on = None;
        }
        just_closed = closes;
        at_start = opened_on.is_none() && (letter == separator || letter == '\n');
        line += usize::from(letter == '\n');
        tight.push(letter);
    }
    opened_on.map_or(Ok(tight), Err)
}
