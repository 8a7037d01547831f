//! Reading one annotation file.

use crate::{common, write_silence};
use proptest::prelude::*;
use timbrel::technique::{Dataset, DatasetOptions, Times};

type Events = Vec<(f64, f64, String)>;

/// Reads `content` as the annotations of a recording of ten seconds.
fn read_with(
    name: &str,
    content: impl AsRef<[u8]>,
    options: &DatasetOptions,
) -> Result<Events, String> {
    let folder = tempfile::tempdir().unwrap();
    write_silence(folder.path().join("take.wav"));
    std::fs::write(folder.path().join(name), content).unwrap();
    let dataset = Dataset::open(folder.path(), options).map_err(|error| error.to_string())?;
    let round = |seconds: f64| (seconds * 1000.0).round() / 1000.0;
    let events = dataset.recordings()[0].annotations.iter();
    Ok(events
        .map(|event| (round(event.start_s), round(event.end_s), event.technique.clone()))
        .collect())
}

fn read(name: &str, content: impl AsRef<[u8]>) -> Result<Events, String> {
    read_with(name, content, &DatasetOptions::default())
}

fn with_times(times: Times) -> DatasetOptions {
    let mut options = DatasetOptions::default();
    options.times = Some(times);
    options
}

fn two_trills() -> Result<Events, String> {
    Ok(vec![(1.5, 2.25, "trill".into()), (6.0, 7.5, "trill".into())])
}

#[track_caller]
fn assert_fails(outcome: Result<Events, String>, words: &[&str]) {
    let message = outcome.unwrap_err();
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}

#[test]
fn the_same_events_are_read_from_every_form() {
    let forms = [
        ("take.txt", "1.5\t2.25\tTrill\n6\t7.5\ttrill\n"),
        ("take.txt", "1,5\t2,25\ttrill\r\n\\\t440,0\t880,0\r\n6,0\t7,5\ttrill\r\n"),
        (
            "take.txt",
            "0\t0\ttrill_off\n1.5\t1.5\ttrill_on\n2.25\t2.25\ttrill_off\n6\t6\ttrill_on\n7.5\t7.5\ttrill_off",
        ),
        ("take.txt", "1.5\t2.25\ttrill (rising, 1.20)\n3\t3\tbar 12\n6\t7.5\ttrill (0.31)\n"),
        ("take.lab", "1.5 2.25 trill\n6 7.5 trill\n"),
        ("take.csv", "1.5,2.25,trill\n6,7.5,trill\n"),
        ("take.csv", "1.5,0.75,trill\n6,1.5,trill\n"),
        ("take.csv", "1.5,2.25,0.75,trill\n6,7.5,1.5,trill\n"),
        ("take.csv", "1.5,440,0.75,0.8,trill\n6,440,1.5,0.8,trill\n"),
        ("take.csv", "trill,1.5,2.25\ntrill,6,7.5\n"),
        ("take.csv", "TIME,VALUE,DURATION,LABEL\n1.5,3,0.75,trill\n6,7,1.5,trill\n"),
        ("take.csv", "Take 1\n\nLabel;End (s);Start (s)\ntrill;2,25;1,5\n;;\ntrill;7,5;6\n"),
        ("take.csv", "début;fin;nom\n1,5;2,25;trill\n6;7,5;trill\n"),
        ("take.csv", "start,end,label\n0:06,0:07.5,trill\n0:01.5,0:02.25,trill\n"),
        ("TAKE_labels.TSV", "start\tduration\ttechnique\n1.5\t0.75\ttrill\n6\t1.5\ttrill\n"),
        ("take_tech_Trill.csv", "1.5,New Point\n2.25,New Point\n6,New Point\n7.5,New Point\n"),
    ];
    for (name, content) in forms {
        assert_eq!(read(name, content), two_trills(), "{content}");
    }
}

#[test]
fn labels_survive_their_encoding() {
    let text = "1,5\t2,25\tcoulé\r\n";
    let utf16: Vec<u8> =
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let windows: Vec<u8> = text.chars().map(|letter| letter as u8).collect();
    for bytes in [utf16, windows, text.into()] {
        assert_eq!(read("take.txt", bytes), Ok(vec![(1.5, 2.25, "coulé".into())]));
    }
}

#[test]
fn ends_that_could_be_durations_are_asked_about() {
    let content = "1,2.5,trill\n3,4.5,trill\n";
    assert_fails(read("take.csv", content), &["take.csv", "--times end", "--times duration"]);
    let ends = |times| read_with("take.csv", content, &with_times(times)).unwrap()[1].1;
    assert_eq!((ends(Times::End), ends(Times::Duration)), (4.5, 7.5));
}

#[test]
fn one_slip_does_not_turn_ends_into_durations() {
    assert_fails(read("take.csv", "1,1.5,a\n2,2.5,a\n4,3.5,a\n"), &["--times"]);
}

#[test]
fn asking_for_durations_leaves_audacity_tracks_alone() {
    let events = read_with("take.txt", "1\t2\ttrill\n", &with_times(Times::Duration));
    assert_eq!(events, Ok(vec![(1.0, 2.0, "trill".into())]));
}

#[test]
fn commas_that_do_two_jobs_are_refused() {
    assert_fails(read("take.csv", "1,5,2,25,trill\n"), &["line 1", "semicolons"]);
}

#[test]
fn a_fault_names_its_line() {
    let faults = [
        ("take.txt", "1\t2\ta\n\n9\t10.5\ta\n", "line 3: 10.500 s is past the recording's end"),
        ("take.csv", "5,6.5,a\n9,12.5,a\n", "line 2: 12.500 s is past the recording's end"),
        ("take.csv", "start,duration,label\n9,1.5,a\n", "line 2: 10.500 s is past"),
        ("take.txt", "1\t2\ta\n5\t4\ta\n", "line 2: the end, 4.000 s, is before the start"),
        ("take.txt", "-1\t2\ta\n", "line 1: -1 s is before the recording's start"),
        ("take.txt", "l.5\t2\ta\n3\t4\ta\n", "line 1: column 1 should hold a number"),
        ("take.txt", "1\t2\ta\n3\tNaN\ta\n", "line 2: column 2 should hold a number"),
        ("take.txt", "1\t2\n", "line 1: the event has no label"),
        ("take.txt", "Recorded in the chapel.\n", "line 1: there are no times"),
        ("take_tech_trill.csv", "1.5\n2.5\n4.5\n", "line 3: an event starts here"),
        ("take_tech_trill.csv", "2.5\n1.5\n", "line 2: this end is not after its start"),
    ];
    for (name, content, message) in faults {
        assert_fails(read(name, content), &[name, message]);
    }
}

#[test]
fn unlabelled_events_take_the_label_that_is_given() {
    let mut options = DatasetOptions::default();
    options.label = Some("Trill".into());
    assert_eq!(read_with("take.csv", "1.5,2.25\n6,7.5\n", &options), two_trills());
}

#[test]
fn an_empty_file_says_that_nothing_happens() {
    for content in ["", "\r\n", "start,end,label\n"] {
        assert_eq!(read("take.csv", content), Ok(Vec::new()));
    }
}

proptest! {
    #![proptest_config(common::seeded(200))]

    #[test]
    fn any_text_gives_events_within_the_recording_or_an_error(
        content in "(([0-9]{1,2}|[0-9][.,][0-9]|-1|start|end|a_on|a_off|é|\"|)[,;\t ]?){0,4}(\n(([0-9]|[0-9][.,][0-9]|x|a_off|)[,;\t ]?){0,5}){0,4}",
        name in prop::sample::select(&["take.txt", "take.csv", "take_tech_trill.csv"][..]),
    ) {
        match read(name, &content) {
            Ok(events) => prop_assert!(events.iter().all(|(start, end, _)| 0.0 <= *start && start < end && *end < 10.1)),
            Err(message) => prop_assert!(message.contains(name), "{message}"),
        }
    }

    #[test]
    fn events_come_back_whatever_the_separator(
        times in prop::collection::btree_map(0..900_u32, 1..100_u32, 1..6),
        (separator, mark) in prop::sample::select(&[(",", "."), (";", ","), ("\t", ","), ("|", "."), (" ", ",")][..]),
        as_duration: bool,
    ) {
        let number = |hundredths: u32| format!("{}{mark}{:02}", hundredths / 100, hundredths % 100);
        let second = |start, length| number(if as_duration { length } else { start + length });
        let row = |(&start, &length)| [number(start), second(start, length), "bend\n".into()].join(separator);
        let content: String = times.iter().map(row).collect();
        let options = with_times(if as_duration { Times::Duration } else { Times::End });
        let event = |(&start, &length)| (f64::from(start) / 100.0, f64::from(start + length) / 100.0, "bend".into());
        prop_assert_eq!(read_with("take.csv", content, &options), Ok(times.iter().map(event).collect()));
    }
}
