//! Units, and settings from TOML.

use crate::{assert_refused, common};
use proptest::prelude::*;
use timbrel::{
    Settings, Transform,
    audio::Span,
    batch::Shard,
    formats::{
        parse_cycles_per_octave, parse_decibels, parse_hertz, parse_octaves, parse_sample_rate,
        parse_seconds, read_settings,
    },
};

#[test]
fn quantities_come_in_their_base_units() {
    for (text, seconds) in [("500ms", 0.5), ("1,5 S", 1.5), ("2min", 120.0), ("1:02:03.5", 3723.5)]
    {
        assert_eq!(parse_seconds(text).unwrap(), seconds);
    }
    for (text, octaves) in [("2oct", 2.0), ("-3st", -0.25), ("+600 cents", 0.5), ("0", 0.0)] {
        assert_eq!(parse_octaves(text).unwrap(), octaves);
    }
    assert_eq!(parse_hertz("1.6e1kHz").unwrap(), 16_000.0);
    assert_eq!(parse_sample_rate("44.1kHz").unwrap(), 44_100);
    assert_eq!(parse_decibels("−6dB").unwrap(), -6.0);
    assert_eq!(parse_cycles_per_octave("2c/o").unwrap(), 2.0);
}

#[test]
fn a_wrong_or_doubtful_quantity_is_refused() {
    for text in ["", "ms", "50Hz", "nan", "inf", "1e999s", "1:75", "1..2"] {
        assert_refused(parse_seconds(text), "not a duration");
    }
    assert_refused(parse_octaves("3"), "with its unit");
    assert_refused(parse_hertz("16,000Hz"), "decimals or thousands");
    assert_refused(parse_sample_rate("44.1"), "not a sample rate");
}

fn from_toml(text: &str) -> timbrel::Result<Settings> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("s.toml"), text).unwrap();
    read_settings(folder.path().join("s.toml"), &Settings::default())
}

#[test]
fn a_settings_file_takes_flags_names_and_fields_names() {
    let mut expected = Settings::preset("glissando").unwrap();
    (expected.window_s, expected.transposition_oct) = (0.25, 1.0);
    (expected.max_rate_hz, expected.transform) = (None, Transform::Time);
    let common = "\u{feff}transform = 'Time'\r\npreset = 'glissando'\r\n";
    let by_flag = "window = '250ms'\ntransposition = '12st'\nmax-rate = 'none'";
    let by_field = "window_s = 0.25\ntransposition_oct = 1\nmax_rate_hz = 'none'";
    for text in [by_flag, by_field] {
        assert_eq!(from_toml(&format!("{common}{text}")).unwrap(), expected);
    }
}

#[test]
fn a_faulty_settings_file_says_what_to_change() {
    assert_refused(from_toml("windw = 1"), "s.toml: there is no setting \"windw\"");
    assert_refused(from_toml(""), "holds no settings");
    assert_refused(from_toml("window = 1\nwindow_s = 2"), "set twice");
    assert_refused(from_toml("\nwindow = 500ms"), "line 2");
    assert_refused(from_toml("transposition = 2"), "with its unit");
    assert_refused(from_toml("kymatio = 'J=8'\nwindow = 1"), "does not apply");
}

proptest! {
    #![proptest_config(common::seeded(256))]

    #[test]
    fn a_printed_number_parses_to_itself(value in -1e9..1e9_f64) {
        prop_assert_eq!(parse_seconds(&format!("{value}s")).unwrap(), value);
        prop_assert_eq!(parse_octaves(&format!("{value:e} oct")).unwrap(), value);
    }

    #[test]
    fn any_text_gives_a_sound_value_or_an_error(text in "[-+0-9.,:/ eµİsmkhzoct]{0,8}") {
        for parse in [parse_seconds, parse_hertz, parse_octaves, parse_decibels] {
            prop_assert!(parse(&text).ok().is_none_or(f64::is_finite));
        }
        prop_assert!(text.parse::<Span>().ok().is_none_or(|span| span.start_s() >= 0.0));
        if let Ok(shard) = text.parse::<Shard>() {
            prop_assert_eq!(shard.to_string().parse::<Shard>().unwrap(), shard);
        }
    }
}
