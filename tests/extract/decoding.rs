//! Reading recordings. The chirp fixtures are `chirp()` below, encoded by FFmpeg and libsndfile.

use crate::{assert_refused, common};
use proptest::prelude::*;
use std::{f64::consts::TAU, fs};
use timbrel::{
    audio::{self, Audio, ReadOptions, Reader, SampleFormat, wav_bytes},
    formats::{Table, write_npy},
};

const CHIRPS: [(&str, f64); 5] = [
    ("chirp.flac", 1e-4),
    ("chirp_alac.m4a", 1e-4),
    ("chirp.mp3", 0.1),
    ("chirp.ogg", 0.1),
    ("chirp.m4a", 0.1),
];

fn chirp() -> Vec<f32> {
    let times = (0..5000).map(|index| f64::from(index) / 22_050.0);
    times.map(|time| (0.5 * (TAU * (300.0 * time + 2000.0 * time * time)).sin()) as f32).collect()
}

fn encoded(name: &str) -> Vec<u8> {
    fs::read(common::fixture("audio").join(name)).unwrap()
}

fn decode(bytes: Vec<u8>) -> timbrel::Result<Audio> {
    Reader::from_bytes("nameless", bytes, &ReadOptions::default())?.read_to_end()
}

/// A WAV file of 16 bits, whose `data` chunk begins at byte 36.
fn plain_wav() -> Vec<u8> {
    wav_bytes(&[chirp()], 22_050, SampleFormat::Int16).unwrap()
}

#[test]
fn public_test_files_read_as_libsndfile_and_ffmpeg_read_them() {
    let Some(folder) = common::shared().map(|shared| shared.join("audio/formats")) else { return };
    let table = Table::read(folder.join("expected.csv")).unwrap();
    assert!(table.rows().len() > 50);
    for row in &table.rows()[1..] {
        let (name, number) = (row.cell(0), |column| table.number(row, column).unwrap());
        let sound = audio::read(folder.join(name)).unwrap();
        let layout = [sound.sample_rate as usize, sound.channels.len(), sound.frames()];
        assert_eq!(layout, [1, 2, 3].map(|column| number(column) as usize), "{name}");
        let energy: f64 = sound.channels.iter().flatten().map(|&x| f64::from(x).powi(2)).sum();
        let level = (energy / (layout[1] * layout[2]) as f64).sqrt();
        assert!((level - number(4)).abs() < 1e-5, "{name}: {level}");
    }
}

#[test]
fn compressed_sound_keeps_its_length_and_its_place_in_time() {
    for (name, tolerance) in CHIRPS {
        let sound = decode(encoded(name)).unwrap();
        assert_eq!((sound.sample_rate, sound.frames()), (22_050, 5000), "{name}");
        let error = common::relative_error(&sound.channels[0], &chirp());
        assert!(error < tolerance, "{name}: {error}");
    }
}

#[test]
fn joined_streams_are_read_to_the_end() {
    for name in ["chirp.mp3", "chirp.ogg"] {
        let frames = decode(encoded(name).repeat(4)).unwrap().frames();
        assert!(frames > 3 * 5000, "{name}: {frames}");
    }
}

#[test]
fn a_picture_in_the_tags_after_an_mp3_is_not_decoded() {
    let picture = [0xFF, 0xFB, 0x90, 0x64, 0xAB].repeat(1000);
    let size = (picture.len() as u32 + 32).to_le_bytes();
    let ape = [&picture[..], b"APETAGEX\xD0\x07\0\0", &size, &[0; 16]].concat();
    let tagged = [&encoded("chirp.mp3")[..], &ape, b"TAG", &picture[..125]].concat();
    assert_eq!(decode(tagged).unwrap(), decode(encoded("chirp.mp3")).unwrap());
}

#[test]
fn a_file_that_is_cut_short_is_reported() {
    let files = CHIRPS.map(|(name, _)| encoded(name));
    for mut bytes in files.into_iter().chain([plain_wav()]) {
        bytes.truncate(bytes.len() / 2);
        assert_refused(decode(bytes), "cut short");
    }
}

#[test]
fn what_is_not_usable_sound_is_named_for_what_it_is() {
    assert_refused(decode(Vec::new()), "nameless: the file is empty");
    assert_refused(decode(b"file,label\na.wav,flute\n".to_vec()), "not sound in a known format");
    assert_refused(decode(wav_bytes(&[[]], 8000, SampleFormat::Int16).unwrap()), "no samples");
}

#[test]
fn a_wav_of_unknown_length_runs_to_the_end() {
    for placeholder in [u32::MAX, 0xFFFF_FF9B, 0x7FFF_F000, 0x7FFF_FFFF, 0] {
        let mut bytes = plain_wav();
        bytes[4..8].copy_from_slice(&placeholder.to_le_bytes());
        bytes[40..44].copy_from_slice(&placeholder.to_le_bytes());
        assert_eq!(decode(bytes).unwrap(), decode(plain_wav()).unwrap(), "{placeholder:x}");
    }
}

#[test]
fn odd_and_extra_chunks_are_passed_over() {
    for chunk in [&b"note\x03\0\0\0abc\0"[..], b"note\x03\0\0\0abc", b"JUNK\0\0\0\0"] {
        let mut bytes = plain_wav();
        bytes.splice(36..36, chunk.iter().copied());
        bytes.extend(chunk);
        assert_eq!(decode(bytes).unwrap(), decode(plain_wav()).unwrap());
    }
}

#[test]
fn companded_samples_have_the_signs_and_sizes_of_g711() {
    for (tag, codes, expected) in [
        (7, [0x80, 0x00, 0xFF, 0xFE], [32_124.0, -32_124.0, 0.0, 8.0]),
        (6, [0xAA, 0x2A, 0xD5, 0x55], [32_256.0, -32_256.0, 8.0, -8.0]),
    ] {
        let mut bytes = plain_wav()[..44].to_vec();
        (bytes[20], bytes[32], bytes[34], bytes[40], bytes[41]) = (tag, 1, 8, 4, 0);
        bytes.extend(codes);
        assert_eq!(decode(bytes).unwrap().channels, [expected.map(|x: f32| x / 32_768.0)]);
    }
}

#[test]
fn a_numpy_vector_needs_a_rate_and_one_axis() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("signal.npy");
    write_npy(&path, &[4], &[0.5_f64, -0.25, 2.0, 0.0]).unwrap();
    assert_refused(audio::read(&path), "--sample-rate");
    let mut options = ReadOptions::default();
    options.npy_sample_rate = Some(100);
    let sound = Reader::open_with(&path, &options).unwrap().read_to_end().unwrap();
    assert_eq!(sound, Audio::new(vec![vec![0.5, -0.25, 2.0, 0.0]], 100));
    write_npy(&path, &[2, 2], &[0.0_f32; 4]).unwrap();
    assert_refused(Reader::open_with(&path, &options), "save a vector");
}

#[test]
fn a_span_is_cut_to_the_sample() {
    let read = |span: &str| {
        let mut options = ReadOptions::default();
        options.span = span.parse()?;
        Reader::from_bytes("chirp", encoded("chirp.flac"), &options)?.read_to_end()
    };
    let whole = read("..").unwrap().channels.remove(0);
    assert_eq!(read("100ms..0.2s").unwrap().channels, [&whole[2205..4410]]);
    assert_eq!(read("0.2..1:00").unwrap().channels, [&whole[4410..]]);
    assert_refused(read("1s.."), "starts after its end");
    assert_refused(read("2s..1s"), "end after its start");
}

fn any_file() -> impl Strategy<Value = Vec<u8>> {
    let aiff =
        b"FORM\0\0\0\x32AIFFCOMM\0\0\0\x12\0\x01\0\0\0\x02\0\x10\x40\x0e\xac\x44\0\0\0\0\0\0\
                 SSND\0\0\0\x0c\0\0\0\0\0\0\0\0\x40\0\xc0\0";
    assert_eq!(decode(aiff.to_vec()).unwrap(), Audio::new(vec![vec![0.5, -0.5]], 44_100));
    let files =
        CHIRPS.map(|(name, _)| encoded(name)).into_iter().chain([plain_wav(), aiff.to_vec()]);
    prop::sample::select(files.collect::<Vec<_>>())
}

proptest! {
    #![proptest_config(common::seeded(400))]

    #[test]
    fn a_damaged_file_gives_sound_or_an_error_that_names_it(
        mut bytes in any_file(),
        damage in prop::collection::vec((any::<bool>(), 0..800_usize, any::<u8>()), 1..6),
    ) {
        let length = bytes.len();
        for (in_header, place, value) in damage {
            // An M4A file keeps its index at the end.
            bytes[if in_header { place % 58 } else { length - 1 - place % length }] = value;
        }
        match decode(bytes) {
            Ok(sound) => prop_assert!(sound.channels.iter().flatten().all(|x| x.is_finite())),
            Err(error) => prop_assert!(error.to_string().starts_with("nameless: ")),
        }
    }
}
