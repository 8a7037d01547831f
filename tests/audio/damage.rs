//! Sound that is missing is an error that says where, and salvaging keeps the rest at its times.

use crate::support::*;
use timbrel::audio::{Audio, can_salvage};

/// The two times in "from 1.234 s to 2.345 s".
fn stretch(message: &str) -> [f64; 2] {
    let words: Vec<_> = message.rsplit_once(", from ").expect(message).1.split(' ').collect();
    [words[0], words[3]].map(|word| word.parse().unwrap())
}

/// The damaged file is refused, and salvaged as the whole one but for a silence where it says.
#[track_caller]
fn assert_salvaged(whole: &[u8], damaged: &[u8], longest_s: f64, tolerance: f64) {
    let error = read(damaged).refused("of sound are damaged or missing");
    assert!(can_salvage(&error));
    let [start, end] = stretch(&error.to_string());
    assert!(start > 0.0 && end > start && end - start < longest_s, "{error}");
    let (mut whole, mut salvaged) =
        (read(whole).silently(), salvage(damaged).warning(&format!("{start:.3} s to")));
    assert_eq!(salvaged.frames(), whole.frames(), "{error}");
    let [start, end] = [start, end].map(|time| (time * f64::from(whole.sample_rate)) as usize);
    assert!(salvaged.channels[0][start + 25..end - 25].iter().all(|&sample| sample == 0.0));
    for sound in [&mut whole, &mut salvaged] {
        sound.channels[0][start - 25..end + 25].fill(0.0);
    }
    assert!(distance(&salvaged, &whole) <= tolerance, "{}: {error}", distance(&salvaged, &whole));
}

#[test]
fn an_ogg_page_that_is_damaged_or_missing_is_measured() {
    let Some(ffmpeg) = Ffmpeg::new() else { return };
    let outputs = [
        "-page_duration 300000 a.ogg",
        "-page_duration 300000 a.opus",
        "-page_duration 300000 a.oga",
    ];
    // Opus's energies are coded as differences, so it only draws near to what they were.
    for (whole, tolerance) in
        ffmpeg.encode(&glide(2.0, 44_100), outputs).iter().zip([0.0, 0.05, 0.0])
    {
        let pages = places(whole, b"OggS\0");
        for page in [3, 4, pages.len() - 2] {
            let (start, end) = (pages[page], pages[page + 1]);
            assert_salvaged(whole, &patched(whole, (start + end) / 2, b"oops"), 0.6, tolerance);
            assert_salvaged(whole, &patched(whole, start, b"oops"), 0.6, tolerance);
            assert_salvaged(whole, &[&whole[..start], &whole[end..]].concat(), 0.6, tolerance);
        }
        read(&patched(whole, pages[3] - 9, b"oops")).refused("from 0.000 s to 0.");
        read(&patched(whole, whole.len() - 9, b"oops")).refused("damaged or cut short at 1.");
        let cut = &whole[..pages[5]];
        read(cut).refused("cut short at 0.");
        assert_eq!(distance(&salvage(cut).warning("cut short"), &read(whole).silently()), 0.0);
        read(&[cut, whole].concat()).refused("cut short at 0.");
    }
}

#[test]
fn a_hole_in_a_stream_of_frames_or_clusters_is_measured() {
    let Some(ffmpeg) = Ffmpeg::new() else { return };
    let outputs = [
        "a.flac",
        "a.mp3",
        "a.mp2",
        "-cluster_time_limit 200 a.webm",
        "-c:a flac -cluster_time_limit 200 a.mka",
    ];
    for (whole, tolerance) in
        ffmpeg.encode(&glide(2.0, 44_100), outputs).iter().zip([0.0, 0.0, 0.0, 0.05, 0.0])
    {
        let clusters = places(whole, b"\x1F\x43\xB6\x75");
        let place = clusters.get(4).copied().unwrap_or(whole.len() / 2);
        assert_salvaged(whole, &patched(whole, place, &[0; 1500]), 0.6, tolerance);
    }
}

#[test]
fn the_matroska_block_in_which_a_hole_begins_is_not_passed_on() {
    let Some(ffmpeg) = Ffmpeg::new() else { return };
    let [whole] =
        ffmpeg.encode(&glide(2.0, 44_100), ["-c:a pcm_s16le -cluster_time_limit 300 a.mka"]);
    let place = places(&whole, b"\x1F\x43\xB6\x75")[2] + 9000;
    assert_salvaged(&whole, &patched(&whole, place, &[0; 9000]), 0.6, 0.0);
}

#[test]
fn one_wrong_bit_in_flac_is_found() {
    let Some(ffmpeg) = Ffmpeg::new() else { return };
    for whole in ffmpeg.encode(&glide(1.0, 44_100), ["a.flac", "-c:a flac a.mka"]) {
        let place = whole.len() * 2 / 3;
        assert_salvaged(&whole, &patched(&whole, place, &[whole[place] ^ 4]), 0.11, 0.0);
    }
}

#[test]
fn a_file_that_is_cut_short_is_an_error_and_its_beginning_can_be_salvaged() {
    let Some(ffmpeg) = Ffmpeg::new() else { return };
    let outputs = [
        "a.wav",
        "-rf64 always b.wav",
        "-c:a adpcm_ms c.wav",
        "-c:a libmp3lame d.wav",
        "a.w64",
        "a.aiff",
        "a.au",
        "a.caf",
        "a.flac",
        "a.mp3",
        "-page_duration 99999 a.ogg",
        "-page_duration 99999 a.opus",
        "a.webm",
        "a.mka",
        "-movflags faststart a.m4a",
        "-movflags faststart -c:a pcm_s24be a.mov",
        "-movflags empty_moov -frag_duration 99999 a.mp4",
        "a.wma",
        "-c:a ac3 b.mka",
    ];
    for (whole, name) in ffmpeg.encode(&glide(2.0, 44_100), outputs).iter().zip(outputs) {
        let cut = &whole[..whole.len() * 3 / 4];
        println!("{name}");
        assert!(can_salvage(&read(cut).refused("cut short")), "{name}");
        let (mut salvaged, whole) = (salvage(cut).warning("cut short"), read(whole).sound.unwrap());
        assert!((0.3..1.8).contains(&salvaged.duration_s()), "{name}: {}", salvaged.duration_s());
        if name.contains("wma") || name.contains("ac3") {
            // FFmpeg makes what it can of the last packet.
            salvaged.channels[0].truncate(10_000);
        }
        assert_eq!(distance(&salvaged, &whole), 0.0, "{name}");
    }
}

#[test]
fn a_cut_says_how_much_is_there() {
    let cut = &wav()[..4044];
    read(cut).refused(
        "take: the file is cut short: it holds 2000 of its 5000 samples, 0.091 s of 0.227 s",
    );
    assert_eq!(
        salvage(cut).warning("2000 of its 5000"),
        Audio::new(vec![chirp()[..2000].into()], RATE)
    );
    // With no count, nothing tells this from the end of a recorded broadcast.
    let mp2 = fixture("chirp.mp2");
    assert_eq!(read(&mp2[..mp2.len() - 9]).warning("may be cut short").frames(), 4 * 1152);
    assert!(!can_salvage(&read(&fixture("chirp.m4a")[..1000]).refused("it has no index")));
}

#[test]
fn a_vorbis_file_reads_the_same_whatever_was_read_before_it() {
    let Some(ffmpeg) = Ffmpeg::new() else { return };
    let outputs = ["a.ogg", "-af areverse -t 0.7 b.ogg", "-q:a 9 c.ogg"];
    let files = ffmpeg.encode(&glide(1.0, 44_100), outputs);
    let afresh = |file: &Vec<u8>| {
        std::thread::scope(|scope| scope.spawn(|| read(file).silently()).join().unwrap())
    };
    let expected: Vec<Audio> = files.iter().map(afresh).collect();
    for index in [0, 1, 0, 0, 2, 1] {
        assert!(read(&files[index]).silently() == expected[index], "file {index}");
        if index == 1 {
            salvage(&patched(&files[0], files[0].len() - 400, b"oops"));
        }
    }
}
