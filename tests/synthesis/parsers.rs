//! The text of gains, and files of breakpoints.

use crate::common::seeded;
use proptest::prelude::*;
use timbrel::synthesis::effects::{Curve, Effect, Gain};
use timbrel::{Coefficients, ScatteringPath};

/// The gain in dB that a text gives each of five paths.
fn decibels(text: &str) -> Vec<f32> {
    let paths = [
        (1, 440.0, 0.0, 0.0),
        (2, 440.0, 4.0, 2.0),
        (2, 440.0, 8.0, -2.0),
        (2, 440.0, 16.0, 0.0),
        (2, 3520.0, 4.0, 0.5),
    ];
    let paths =
        paths.map(|(order, hertz, rate, scale)| ScatteringPath::new(order, hertz, rate, scale));
    let ones = Coefficients::new(vec![1.0; 5], paths, vec![0.0]).unwrap();
    let changed = text.parse::<Gain>().unwrap().apply(ones, 1.0).unwrap();
    changed.values().iter().map(|value| (20.0 * value.log10()).round()).collect()
}

fn read(bytes: &[u8]) -> timbrel::Result<Curve> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    Curve::read(&file)
}

#[test]
fn a_gain_covers_the_paths_that_it_names() {
    assert_eq!(decibels("rate=4..8Hz:+6dB"), [0.0, 6.0, 6.0, 0.0, 6.0]);
    assert_eq!(decibels("rate=..4:-3"), [0.0, -3.0, 0.0, 0.0, -3.0]);
    assert_eq!(decibels("frequency=1..4kHz: 2dB"), [0.0, 0.0, 0.0, 0.0, 2.0]);
    assert_eq!(decibels("Frequency = 400Hz..1kHz : 2 dB"), [2.0, 2.0, 2.0, 2.0, 0.0]);
    assert_eq!(decibels("scale=1..,spin=falling:1dB"), [0.0, 0.0, 1.0, 0.0, 0.0]);
}

#[test]
fn a_bad_gain_is_refused() {
    for text in [
        "",
        "rate=4..8Hz",
        "rate=8..4:1",
        "rate=4:1",
        "pitch=1..2:1",
        "rate=1..2:99dB",
        "rate=1..2,rate=3..4:1",
        "rate=1..2:nan",
    ] {
        assert!(text.parse::<Gain>().is_err(), "{text}");
    }
}

#[test]
fn breakpoints_are_read_as_people_write_them() {
    let expected = Curve::breakpoints(&[(0.0, 1.0), (1.5, -0.5)]).unwrap();
    for text in [
        "0 1\n1.5 -0.5",
        "time,amount\r\n0,1\r\n1500ms,-0.5\r\n",
        "\u{feff}value;time\n1;0\n-0,5;1,5\n",
    ] {
        assert_eq!(read(text.as_bytes()).unwrap(), expected, "{text}");
    }
    assert_eq!([-1.0, 0.75, 9.0].map(|time| expected.at(time, 2.0)), [1.0, 0.25, -0.5]);
}

#[test]
fn a_bad_breakpoint_is_named_by_its_line() {
    for text in ["0,1\n1,2\n", "1,1\n0,1\n", "0,1\nsoon,1\n"] {
        assert!(read(text.as_bytes()).unwrap_err().to_string().contains("line 2"), "{text}");
    }
    assert!(read(b"time,amount\n").is_err());
}

#[test]
fn the_sigmoid_is_the_papers() {
    let expected = (1.0 - 0.5_f64.exp()) / (1.0 + 0.5_f64.exp());
    assert!((Curve::sigmoid(Some(2.0)).unwrap().at(6.0, 10.0) - expected).abs() < 1e-12);
}

proptest! {
    #![proptest_config(seeded(128))]

    #[test]
    fn a_gain_is_accepted_exactly_when_its_range_rises(low in 0_u32..99, high in 0_u32..99, level in -60_i32..60) {
        let text = format!("rate={low}..{high}Hz:{level:+}dB");
        prop_assert_eq!(text.parse::<Gain>().is_ok(), low <= high);
    }

    #[test]
    fn any_other_text_is_refused_with_an_example(text in "(rate|scale|é|=|[.]{2}|,|:|[0-9]|Hz|dB| ){0,10}") {
        prop_assert!(text.parse::<Gain>().err().is_none_or(|error| error.to_string().contains("such as")));
    }

    #[test]
    fn any_file_gives_an_error_or_amounts_in_range(text in "[-01.,; \\né5\"]{0,24}", time in -1.0..20.0) {
        prop_assert!(read(text.as_bytes()).ok().is_none_or(|curve| curve.at(time, 1.0).abs() <= 1.000_001));
    }
}
