//! Headers whose sizes and counts are wrong, and files that are joined, though no sound is lost.

use crate::{common, support::*};
use timbrel::audio::Audio;

const LIST: &[u8] =
    b"LIST\x3A\0\0\0INFOINAM\x2E\0\0\0a title long enough to outlast a WAV header...";

fn clean() -> Audio {
    Audio::new(vec![chirp()], RATE)
}

fn with_sizes(wav: &[u8], outer: u32, data: u32) -> Vec<u8> {
    patched(&patched(wav, 4, &outer.to_le_bytes()), 40, &data.to_le_bytes())
}

#[test]
fn every_plain_container_gives_the_same_samples() {
    for bytes in [wav(), rf64(), wave64(), aiff(), au(), fixture("chirp_libsndfile.caf")] {
        assert!(distance(&read(&bytes).silently(), &clean()) < 1e-4);
        assert_eq!(read(&bytes).silently().frames(), 5000);
    }
    for (name, frames) in
        [("chirp_odd.caf", 501), ("chirp_alac.caf", 1103), ("chirp_s24be.mov", 441)]
    {
        assert_eq!(read(&fixture(name)).silently().channels, [&chirp()[..frames]], "{name}");
    }
}

#[test]
fn opus_keeps_its_length_and_its_place_in_time() {
    let expected = timbrel::audio::resample(&chirp(), RATE, 48_000).unwrap();
    for name in ["chirp.opus", "chirp.webm"] {
        let sound = read(&fixture(name)).silently();
        assert!(sound.frames().abs_diff(expected.len()) <= 1, "{name}: {}", sound.frames());
        assert!(distance(&sound, &Audio::new(vec![expected.clone()], 48_000)) < 0.3, "{name}");
    }
}

#[test]
fn rf64_goes_by_its_long_size() {
    for short in [0_u32, 100, 9000, 20_000, 0xFF_FFFF] {
        let bytes = patched(&rf64(), 76, &short.to_le_bytes());
        assert_eq!(read(&bytes).silently(), clean(), "{short}");
    }
}

#[test]
fn samples_beyond_a_stale_size_are_read_with_a_warning() {
    let silent_gap = patched(&wav(), 2044, &[0; 4000]);
    let stale = [
        (with_sizes(&wav(), 2036, 2000), wav()),
        (with_sizes(&wav(), 10_036, 2000), wav()),
        (with_sizes(&silent_gap, 2036, 2000), silent_gap),
        ([&with_sizes(&wav(), 2036, 2000), LIST].concat(), wav()),
        (patched(&rf64(), 28, &2000_u64.to_le_bytes()), wav()),
        (patched(&aiff(), 42, &2008_u32.to_be_bytes()), wav()),
        (patched(&au(), 8, &2000_u32.to_be_bytes()), wav()),
    ];
    for (bytes, whole) in stale {
        assert_eq!(read(&bytes).warning("more samples follow"), read(&whole).silently());
    }
}

#[test]
fn what_follows_the_samples_is_not_taken_for_more_of_them() {
    let picture = &fixture("chirp.ogg")[100..3100];
    let tails = [
        LIST.to_vec(),
        [b"id3 \xFF\xFF\xFF\x7F", picture].concat(),
        [b"ID3\x03\0\0\0\0\x17\x38", picture].concat(),
        [b"TAG", &picture[..125]].concat(),
        b"<html>not found</html>\n".repeat(100),
        vec![0; 5000],
    ];
    for tail in tails {
        for bytes in [wav(), rf64(), aiff()] {
            assert_eq!(read(&[bytes, tail.clone()].concat()).silently(), clean());
        }
    }
    // A chunk of an unknown kind: outside the outer size, and inside it with a wrong size.
    for (outer, size) in [(10_036, 3000_u32), (13_044, 3000), (13_044, u32::MAX)] {
        let bytes = [&with_sizes(&wav(), outer, 10_000)[..], b"Ab3x", &size.to_le_bytes(), picture];
        assert_eq!(read(&bytes.concat()).silently(), clean());
    }
    assert_eq!(read(&wav().repeat(2)).warning("second recording"), clean());
}

#[test]
fn a_size_that_is_a_few_bytes_too_large_is_no_cut() {
    for excess in [1, 2, 8, 36, 44] {
        assert_eq!(read(&with_sizes(&wav(), 10_036, 10_000 + excess)).silently(), clean());
        let tagged = with_sizes(&[&wav(), LIST].concat(), 10_102, 10_000 + excess);
        assert_eq!(read(&tagged).silently(), clean(), "{excess}");
    }
    assert_eq!(read(&with_sizes(&wav(), 10_080, 10_044)).warning("44 bytes more"), clean());
    read(&with_sizes(&wav(), 10_236, 10_200)).refused("holds 5000 of its 5100 samples");
}

#[test]
fn the_outer_size_does_not_matter() {
    for bytes in [wav(), fixture("chirp_adpcm.wav")] {
        for outer in [0, 36, bytes.len() as u32, 1 << 20, u32::MAX] {
            let wrong = patched(&bytes, 4, &outer.to_le_bytes());
            assert_eq!(read(&wrong).silently(), read(&bytes).silently());
        }
    }
}

#[test]
fn chunks_may_be_padded_with_anything_and_come_in_any_order() {
    for padding in [&b""[..], b"\0", b" ", b"x", b"\xFF", b"\0\0\0"] {
        for place in [12, 36] {
            let bytes = inserted(&wav(), place, &[b"note\x03\0\0\0abc", padding].concat());
            assert_eq!(read(&bytes).silently(), clean(), "{padding:?}");
        }
    }
    let wav = wav();
    assert_eq!(read(&[&wav[..12], &wav[36..], &wav[12..36]].concat()).silently(), clean());
}

#[test]
fn a_xing_count_that_is_nought_or_too_small_loses_nothing() {
    let mp3 = fixture("chirp.mp3");
    for count in [0_u32, 3] {
        let sound = read(&patched(&mp3, find(&mp3, b"Info") + 8, &count.to_be_bytes())).silently();
        assert_eq!(sound.channels[0][..5000], read(&mp3).silently().channels[0]);
    }
}

#[test]
fn joined_files_give_each_part_exactly() {
    for name in ["chirp.mp3", "chirp.ogg", "chirp.opus", "chirp.flac"] {
        let once = read(&fixture(name)).silently().channels.remove(0);
        assert_eq!(read(&fixture(name).repeat(3)).silently().channels, [once.repeat(3)], "{name}");
    }
}

#[test]
fn joined_parts_may_differ_in_channels_and_rate() {
    let Some(ffmpeg) = Ffmpeg::new() else { return };
    let pair = Audio::new([440.0, 700.0].map(|hz| common::tone(hz, 0.3, 44_100)).into(), 44_100);
    let names =
        ["-ac 1 a.mp3", "b.mp3", "-ar 22050 c.mp3", "-ac 1 a.ogg", "b.ogg", "-ar 22050 c.ogg"];
    for [mono, stereo, slow] in ffmpeg.encode(&pair, names).as_chunks().0 {
        let (one, two) = (read(mono).silently().channels, read(stereo).silently().channels);
        let expected = [0, 1].map(|index| [&one[0][..], &two[index], &one[0]].concat());
        assert_eq!(read(&[&mono[..], stereo, mono].concat()).silently().channels, expected);
        let mixed = read(&[&slow[..], stereo].concat()).warning("all are read at 44100 Hz");
        assert_eq!(mixed.frames(), 2 * pair.frames());
        assert!(distance(&mixed, &pair) < 0.1);
        assert_eq!(mixed.channels[1][pair.frames()..], two[1]);
    }
}

/// FFmpeg cannot write this, so the frames of an ADTS file are put in a CAF file here.
#[test]
fn aac_in_caf_loses_the_delay_and_the_padding_that_it_states() {
    let (adts, mut sizes, mut data) = (fixture("chirp.aac"), Vec::new(), vec![0; 4]);
    let mut rest = &adts[..];
    while !rest.is_empty() {
        let size = usize::from(rest[4]) << 3 | usize::from(rest[5] >> 5);
        sizes.extend([0x80 | ((size - 7) >> 7) as u8, (size - 7) as u8 & 0x7F]);
        data.extend(&rest.split_off(..size).unwrap()[7..]);
    }
    let chunk =
        |name: &[u8], body: &[u8]| [name, &(body.len() as u64).to_be_bytes(), body].concat();
    let fields = [0, 0, 1024, 1, 0].map(u32::to_be_bytes).concat();
    let description = [&f64::from(RATE).to_be_bytes()[..], b"aac ", &fields].concat();
    let cookie = [&[3, 22, 0, 0, 0, 4, 17, 0x40][..], &[0; 12], &[5, 2, 0x13, 0x88]].concat();
    let counts = [sizes.len() as u64 / 2, 5000, 1024 << 32 | 120].map(u64::to_be_bytes).concat();
    let chunks = [
        (b"desc", description),
        (b"kuki", cookie),
        (b"data", data),
        (b"pakt", [counts, sizes].concat()),
    ];
    let caf = [b"caff\0\x01\0\0".to_vec(), chunks.map(|(name, body)| chunk(name, &body)).concat()];
    let sound = read(&caf.concat()).silently();
    assert_eq!(sound.channels, [&read(&adts).silently().channels[0][1024..6024]]);
    assert!(distance(&sound, &clean()) < 0.3);
}

#[test]
fn a_film_with_no_sound_or_with_several_tracks_says_so() {
    let Some(ffmpeg) = Ffmpeg::new() else { return };
    let twice = ["-map 0 -map 0 -c:a alac two.m4a", "-map 0 -map 0 -c:a flac two.mka"];
    for bytes in ffmpeg.encode(&clean(), twice) {
        assert_eq!(read(&bytes).warning("2 sound tracks, and only track 1"), clean());
    }
    ffmpeg.run("-f lavfi -i color=s=16x16:d=0.2 -c:v mpeg4 a.mp4 -c:v mpeg4 a.mkv a.avi");
    for name in ["a.mp4", "a.mkv", "a.avi"] {
        read(&std::fs::read(ffmpeg.path(name)).unwrap()).refused("it has no sound track");
    }
}

#[test]
fn an_excerpt_of_flac_may_keep_the_count_of_the_whole() {
    let Some(ffmpeg) = Ffmpeg::new() else { return };
    let [whole] = ffmpeg.encode(&glide(1.0, RATE), ["-frame_size 2205 a.flac"]);
    ffmpeg.run("-i a.flac -ss 0.25 -to 0.65 -c copy part.flac");
    let part = read(&std::fs::read(ffmpeg.path("part.flac")).unwrap()).warning("begins 0.300 s");
    assert_eq!(part.channels, [&read(&whole).silently().channels[0][3 * 2205..7 * 2205]]);
}

#[test]
fn flags_that_mean_nothing_in_an_aac_setup_are_ignored() {
    let whole = fixture("chirp.m4a");
    let setup = find(&whole, b"esds") + find(&whole[find(&whole, b"esds")..], b"\x13\x88");
    for flags in [0x89, 0x8A] {
        assert!(read(&patched(&whole, setup + 1, &[flags])).silently() == read(&whole).silently());
    }
}

#[test]
fn mp3_of_a_free_bit_rate_is_refused_by_name() {
    let frame = [&b"\xFF\xFB\x00\xC4"[..], &[0; 1300]].concat();
    read(&frame.repeat(5)).refused("free-format MP3");
}

#[test]
fn mp3_with_mixed_blocks_is_left_to_ffmpeg() {
    // Silent frames of MPEG-1 in mono, whose first block's flags begin at bit 83.
    let plain = [&b"\xFF\xFB\x90\xC4"[..], &[0; 413]].concat();
    let mixed = patched(&plain, 10, &[0b1_1010]);
    let with = |count: usize| [plain.repeat(9), mixed.repeat(count), plain.repeat(9)].concat();
    assert_eq!(read(&with(0)).silently().frames(), 18 * 1152);
    read(&with(1)).refused("damaged or missing, from 0.235 s");
    assert_left_to_ffmpeg(with(2), "MP3 with mixed blocks");
}

#[test]
fn mp3_in_the_intensity_stereo_of_low_rates_comes_with_a_warning() {
    let frames = |mode: u8| [&[0xFF, 0xF3, 0x80, mode][..], &[0; 204]].concat().repeat(9);
    let outcome = read(&frames(0x50));
    assert_eq!(outcome.warnings.len(), 1);
    assert_eq!(outcome.warning("intensity stereo"), read(&frames(0x60)).silently());
}
