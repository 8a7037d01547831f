//! Which notes are offered for sorting.

use crate::client::{Served, library, library_of};
use crate::common;

#[test]
fn by_default_each_instrument_and_technique_has_one_note() {
    let folder = library();
    let offered = Served::start(&folder, &[]).offered("a");
    let instruments: Vec<&str> = offered.iter().map(|name| &name[..2]).collect();
    assert_eq!(instruments, ["<s", "Fl", "Ob", "Vn"]);
}

#[test]
fn of_too_many_the_eighty_most_varied_are_offered() {
    let folder = library_of(&Vec::from_iter((0..80).map(|take| format!("take{take}.wav"))));
    let notes = folder.path().join("notes");
    for copy in 0..20 {
        std::fs::copy(notes.join("take7.wav"), notes.join(format!("copy{copy}.wav"))).unwrap();
    }
    crate::client::index(folder.path());
    let offered = Served::start(&folder, &[]).offered("a");
    let alike = offered.iter().filter(|name| name.starts_with("copy") || *name == "take7.wav");
    assert_eq!((offered.len(), alike.count()), (80, 1));
}

#[test]
fn a_list_is_plain_lines_or_a_table_from_a_spreadsheet() {
    let folder = library();
    for list in [
        "Fl-ord-C4-mf.wav\n\n./Vn-ord-D4-mf.wav\nFl-ord-C4-mf\n",
        "\u{feff}My choice;\r\nremark;File\r\nairy;Fl-ord-C4-mf\r\n;\"Vn-ord-D4-mf.wav\"\r\n",
    ] {
        std::fs::write(folder.path().join("list.csv"), list).unwrap();
        let server = Served::start(&folder, &["--list", "list.csv"]);
        assert_eq!(server.offered("a"), ["Fl-ord-C4-mf.wav", "Vn-ord-D4-mf.wav"]);
    }
}

#[test]
fn a_faulty_list_is_refused_with_its_line() {
    let folder = library_of(&["a/one.wav", "b/one.wav", "b/two.wav"].map(String::from));
    for (list, words) in [
        ("two\nthree\n", "line 2: \"three\" fits no note"),
        ("two\none\n", "line 2: \"one\" fits no note of the library, or several"),
        ("b\\one.wav\n", "this has 1"),
    ] {
        std::fs::write(folder.path().join("list.txt"), list).unwrap();
        common::timbrel(&folder, ["serve", "notes.library", "--port", "0", "--list", "list.txt"])
            .fails_with(words);
    }
}
