//! Tables in and out.

use crate::{assert_refused, common};
use proptest::prelude::*;
use timbrel::formats::{CsvWriter, Table, write_label};

fn parse(bytes: impl AsRef<[u8]>) -> timbrel::Result<Table> {
    Table::parse("t.csv", bytes.as_ref())
}

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

#[test]
fn every_way_of_saving_a_table_reads_alike() {
    let plain = "start,end,label\n0.5,1.25,flûte solo\n2,3.5,\"a, b\"\n";
    let texts = [
        plain.to_owned(),
        format!("\u{feff}{}", plain.replace('\n', "\r\n")),
        plain.replace('\n', "\r"),
        format!("sep=,\n# made today\n\n{plain},,\n\u{1a}"),
        "Notes, take 2\n\nStart;End;Label;\n0,5;1,25;flûte solo;\n2;3,5;a, b;".into(),
        "start\tend\tlabel\n0.5\t1.25\tflûte solo\n2\t3.5\ta, b\n".into(),
        "start|end|label\n500ms|0:01.25|flûte solo\n2|3.5|\"a, b\"\n".into(),
        ",start, end , label\n,0.5, \"1,25\", flûte solo\u{a0}\n,=\"2\", 3.5, \"a, b\"\n".into(),
        "start end label\n0,5  1,25 flûte solo\n 2 3.5 \"a, b\"\n".into(),
    ];
    let encoded = [
        utf16(&format!("\u{feff}{plain}"), u16::to_le_bytes),
        utf16(plain, u16::to_be_bytes),
        plain.chars().map(|letter| letter as u8).collect(),
    ];
    for bytes in texts.map(String::into_bytes).into_iter().chain(encoded) {
        let table = parse(&bytes).unwrap();
        let (header, rows) = table.split_header(|row| row.column(&["start"]).is_some()).unwrap();
        assert_eq!(header.column(&["name", "label"]), Some(2));
        let time = |row, column| table.seconds(row, column).unwrap();
        let read: Vec<_> =
            rows.iter().map(|row| (time(row, 0), time(row, 1), row.cell(2))).collect();
        assert_eq!(read, [(0.5, 1.25, "flûte solo"), (2.0, 3.5, "a, b")]);
    }
}

#[test]
fn a_mark_inside_cells_is_not_taken_for_the_separator() {
    let table = parse("file,label\na.wav,soft;low\nb.wav,loud;high\n").unwrap();
    assert_eq!(table.rows()[1].cells, ["a.wav", "soft;low"]);
    assert_eq!(parse("12\" gong.wav\nb c.wav\n").unwrap().rows()[0].cells, ["12\" gong.wav"]);
}

#[test]
fn faults_name_their_line() {
    let table = parse("a,b\r\n\r\n\"two\r\nlines\",1.5\r\n\r\nx,\"1,234\"\r\ny,NaN\r\n").unwrap();
    assert_eq!(table.rows().iter().map(|row| row.line).collect::<Vec<_>>(), [1, 3, 6, 7]);
    assert_refused(table.number(&table.rows()[2], 1), "t.csv: line 6: the comma");
    assert_refused(table.seconds(&table.rows()[2], 1), "thousands");
    assert_refused(table.number(&table.rows()[3], 1), "line 7: column 2 should hold a number");
    assert_refused(parse("a,b\nc,\"d\ne,f\n"), "line 2: a quote is never closed");
    assert_refused(parse(b"fl\xc3\xbbte\nstray \xff\n"), "line 2: this is not UTF-8 text");
    assert_refused(parse("file,label\na.wav,so\0ft\n"), "line 2: this is not UTF-8 text");
    assert_refused(parse(b"PK\x03\x04"), "save it as CSV");
}

#[test]
fn grouped_thousands_and_a_guessed_encoding_are_noticed() {
    let table = parse("1.234,5;1,234.5;1 234,5;−1'234.5").unwrap();
    let numbers = [0, 1, 2, 3].map(|column| table.number(&table.rows()[0], column).unwrap());
    assert_eq!(numbers, [1234.5, 1234.5, 1234.5, -1234.5]);
    assert_eq!(table.warning(), None);
    assert!(parse(b"fl\xfbte").unwrap().warning().unwrap().contains("Windows-1252"));
}

#[test]
fn written_text_is_never_a_formula_or_a_new_line() {
    let mut csv = CsvWriter::new(Vec::new());
    csv.number(-1.5).unwrap();
    csv.row(["=1+1", "@x", "-a", "'tis", "a,b"]).unwrap();
    assert_eq!(csv.finish().unwrap(), b"-1.5,'=1+1,'@x,'-a,'tis,\"a,b\"\n");
    let mut labels = Vec::new();
    write_label(&mut labels, 0.5, 1.0, "a\tb\nc").unwrap();
    assert_eq!(labels, b"0.500000\t1.000000\ta b c\n");
}

proptest! {
    #![proptest_config(common::seeded(256))]

    #[test]
    fn what_is_written_reads_back(
        rows in prop::collection::vec(["[-=+@'\"a-cé]([,;|\t\n \"'=a-c]{0,4}[a-c\"])?"; 2], 1..5),
    ) {
        let mut csv = CsvWriter::new(Vec::new());
        csv.row(["file", "label"]).unwrap();
        rows.iter().for_each(|row| csv.row(row).unwrap());
        let table = parse(csv.finish().unwrap()).unwrap();
        prop_assert_eq!(table.rows()[1..].iter().map(|row| row.cells.clone()).collect::<Vec<_>>(), rows);
    }

    #[test]
    fn any_text_gives_rows_in_order_or_an_error(text in "[,;|\t\n\r \"#=.1aé\u{feff}]{0,40}") {
        match parse(&text) {
            Ok(table) => prop_assert!(table.rows().is_sorted_by(|a, b| a.line < b.line)),
            Err(error) => prop_assert!(error.to_string().contains("never closed")),
        }
    }
}
