//! FLAC whose frames and header do not go together as they usually do.

use crate::support::*;

/// The codes that a frame's header has for the rate, the channels and the depth.
type Layout = (u8, u8, u8);
const MONO_44100_16: Layout = (9, 0, 4);

fn checksum(bytes: &[u8], polynomial: u32, bits: u32) -> u32 {
    let shift = |sum: u32, _| (sum << 1) ^ ((sum >> 31) * (polynomial << (32 - bits)));
    bytes.iter().fold(0, |sum, &byte| (0..8).fold(sum ^ u32::from(byte) << 24, shift))
        >> (32 - bits)
}

/// A frame that holds `level` / 128 in each channel.
fn frame(number: u8, length: u16, (rate, channels, depth): Layout, level: u8) -> Vec<u8> {
    let mut bytes = vec![0xFF, 0xF8, 0x70 | rate, channels << 4 | depth << 1, number];
    bytes.extend((length - 1).to_be_bytes());
    bytes.push(checksum(&bytes, 0x07, 8) as u8);
    let width = [0, 1, 0, 0, 2, 0, 3, 4][usize::from(depth)];
    bytes.extend([0, level, 0, 0, 0][..=width].repeat(usize::from(channels.min(1)) + 1));
    bytes.extend((checksum(&bytes, 0x8005, 16) as u16).to_be_bytes());
    bytes
}

/// Its header says 44.1 kHz, mono, 16 bits, blocks of up to 4096, and no length.
fn stream(frames: impl IntoIterator<Item = Vec<u8>>) -> Vec<u8> {
    let word = (44_100_u64 << 44 | 15 << 36).to_be_bytes();
    let header = [&b"fLaC\x80\0\0\x22\0\x10\x10\0\0\0\0\0\0\0"[..], &word, &[0; 16]].concat();
    header.into_iter().chain(frames.into_iter().flatten()).collect()
}

/// Two frames at a quarter of full scale, and then two of another layout at a half.
fn changing_to(layout: Layout) -> Vec<u8> {
    let parts = [(MONO_44100_16, 32), (MONO_44100_16, 32), (layout, 64), (layout, 64)];
    stream((0..).zip(parts).map(|(number, (layout, level))| frame(number, 4096, layout, level)))
}

#[test]
fn the_depth_the_channels_or_the_rate_may_change() {
    let steps = [[0.25; 8192], [0.5; 8192]].concat();
    assert!(read(&changing_to((9, 0, 6))).silently().channels == [&steps[..]]);
    assert!(read(&changing_to((9, 1, 4))).silently().channels == [&steps[..]; 2]);
    let first_in_stereo = [frame(0, 4096, (9, 1, 4), 32), frame(1, 4096, MONO_44100_16, 32)];
    assert!(read(&stream(first_in_stereo)).warning("2 × 16 bits").channels == [[0.25; 8192]; 2]);
    let slower = read(&changing_to((6, 0, 4))).warning("its parts differ");
    assert_eq!((slower.sample_rate, slower.frames()), (44_100, 3 * 8192));
}

#[test]
fn frames_are_believed_before_the_header() {
    let whole = fixture("chirp.flac");
    // The rate, the channels and the depth.
    for (place, bit) in [(18, 8), (20, 2), (21, 0x80)] {
        let wrong = patched(&whole, place, &[whole[place] ^ bit]);
        let sound = read(&wrong).warning("1 × 16 bits at 22050 Hz");
        assert!(sound == read(&whole).silently(), "{place}");
    }
    for blocks in [[0, 16, 0, 16], [0, 0, 0, 0], [0xFF; 4]] {
        assert!(read(&patched(&whole, 8, &blocks)).silently() == read(&whole).silently());
    }
    let padded_first = inserted(&whole, 4, &[1, 0, 0, 2, 0, 0]);
    assert!(read(&padded_first).silently() == read(&whole).silently());
}

#[test]
fn early_encoders_numbered_varying_blocks_by_sample() {
    let blocks = [(0, 32, 1), (32, 64, 2), (96, 16, 3)];
    let bytes = stream(blocks.map(|(start, length, it)| frame(start, length, MONO_44100_16, it)));
    let levels = blocks.map(|(_, length, level)| vec![f32::from(level) / 128.0; length.into()]);
    assert!(read(&bytes).silently().channels == [levels.concat()]);
}

#[test]
fn frames_that_fit_nowhere_are_not_dropped_in_silence() {
    let numbers = (0..100).chain((0..20).cycle().take(2000));
    read(&stream(numbers.map(|number| frame(number, 4096, MONO_44100_16, 1))))
        .refused("the rest of the sound is lost");
}

#[test]
fn joint_stereo_of_32_bits_is_known_before_any_sound_is_given() {
    let bytes = stream([frame(0, 4096, (9, 1, 7), 1), frame(1, 4096, (9, 8, 7), 1)]);
    assert_left_to_ffmpeg(bytes, "32-bit FLAC in joint stereo");
}
