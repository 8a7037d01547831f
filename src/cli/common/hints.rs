//! The library says what is wrong, and names no flag. This says which flag would put it right.

/// Words of a message, and what to add to it.
const HINTS: [(&str, &str); 11] = [
    ("can be salvaged", "add --salvage"),
    ("NumPy vector has no sample rate", "--sample-rate gives it"),
    ("no recordings were found", ".npy vectors are taken only by extract, with --sample-rate"),
    ("averaging them cancels", "extract --channels separate keeps them apart"),
    ("no column is named `label`", "--column names the one that holds the labels"),
    ("the event has no label", "--label NAME"),
    ("each row could hold", "--times end, --times duration or --times alternate says which"),
    ("too rare to learn", "--technique names them"),
    ("a label track belongs to one", "give -o DIR, or --format csv or json"),
    ("choose one of its channels", "--channel N"),
    ("cut it less finely", "raise --threshold or give --count"),
];

pub fn with_hint(message: &str) -> String {
    match HINTS.iter().find(|(words, _)| message.contains(words)) {
        Some((_, hint)) => format!("{message} ({hint})"),
        None => message.into(),
    }
}
