//! FFmpeg writes a different tone in each channel in every ordinary combination of container,
//! codec and channels, and our samples must be those that it reads back.

use crate::{
    common,
    support::{Ffmpeg, Outcome, distance, floats},
};
use std::collections::BTreeMap;
use timbrel::audio::{Audio, Reader};

const LITTLE: &str = "pcm_s16le pcm_s24le pcm_s32le pcm_f32le pcm_f64le";
const BIG: &str = "pcm_s16be pcm_s24be pcm_s32be pcm_f32be pcm_f64be";
const WAV: &str = "pcm_u8 pcm_alaw pcm_mulaw adpcm_ms adpcm_ima_wav";

/// The name in the manual, the extension, the options of the container, and FFmpeg's encoders.
const CONTAINERS: [(&str, &str, &str, &[&str]); 25] = [
    ("WAV", "wav", "", &[LITTLE, WAV, "pcm_s64le libmp3lame mp2 adpcm_yamaha"]),
    ("RF64", "wav", "-rf64 always", &[LITTLE]),
    ("Wave64", "w64", "", &[LITTLE, WAV]),
    ("AIFF, AIFC", "aiff", "", &[BIG, "pcm_s8 pcm_u8 pcm_s16le pcm_alaw pcm_mulaw adpcm_ima_qt"]),
    ("Sun .au", "au", "", &[BIG, "pcm_s8 pcm_alaw pcm_mulaw"]),
    (
        "CAF",
        "caf",
        "",
        &[LITTLE, BIG, "pcm_s8 pcm_alaw pcm_mulaw adpcm_ima_qt alac alac24 libmp3lame"],
    ),
    ("FLAC", "flac", "", &["flac flac24"]),
    ("Ogg", "ogg", "", &["libvorbis vorbis0 vorbis8 vorbis libopus opus255 flac flac24"]),
    ("MP3", "mp3", "", &["libmp3lame mp3vbr"]),
    ("MP3", "mp3", "-write_xing 0 -ar 11025", &["libmp3lame"]),
    ("MP2", "mp2", "", &["mp2 mp2high mp2low"]),
    ("ADTS", "aac", "", &["aac"]),
    ("MP4, M4A", "m4a", "", &["aac alac alac24 ac3"]),
    ("MP4, M4A", "m4a", "-ar 96000 -movflags faststart", &["aac alac"]),
    ("MP4, M4A", "mp4", "-strict -2 -map 1:v -c:v mpeg4", &["aac libmp3lame libopus flac eac3"]),
    ("MP4, M4A", "mp4", "-movflags empty_moov -frag_duration 99999 -map 1:v -c:v mpeg4", &["aac"]),
    ("MOV", "mov", "-map 1:v -c:v mpeg4", &[LITTLE, BIG, "pcm_s8 pcm_u8 pcm_alaw pcm_mulaw"]),
    ("MOV", "mov", "", &["aac alac alac24 libmp3lame adpcm_ima_qt"]),
    ("MOV", "mov", "-ar 96000", &["pcm_s16le pcm_s24be pcm_f32be pcm_f32le"]),
    ("Matroska", "mka", "", &[LITTLE, WAV, "pcm_s16be pcm_s24be pcm_s32be flac24 alac mp2"]),
    ("Matroska", "mkv", "-map 1:v -c:v mpeg4", &["aac libmp3lame libvorbis libopus flac ac3"]),
    ("WebM", "webm", "-live 1", &["libopus libvorbis"]),
    ("WMA", "wma", "", &["wmav2"]),
    ("AVI", "avi", "-map 1:v -c:v mpeg4", &["libmp3lame pcm_s16le"]),
    ("WavPack", "wv", "", &["wavpack"]),
];

/// The codec's name in the manual, its options, and the relative error that rounding explains.
fn codec(encoder: &str) -> (&'static str, String, f64) {
    let (name, options, tolerance) = match encoder {
        "pcm_alaw" | "pcm_mulaw" => ("A-law, µ-law", "", 0.0),
        "adpcm_yamaha" => ("Yamaha ADPCM", "", 0.0),
        "adpcm_ms" | "adpcm_ima_qt" | "adpcm_ima_wav" => ("ADPCM", "", 0.0),
        "flac" => ("FLAC", "flac -sample_fmt s16", 0.0),
        "flac24" => ("FLAC", "flac -sample_fmt s32", 0.0),
        "alac" => ("ALAC", "alac -sample_fmt s16p", 0.0),
        "alac24" => ("ALAC", "alac -sample_fmt s32p", 0.0),
        "libvorbis" => ("Vorbis", "", 1e-5),
        "vorbis0" => ("Vorbis", "libvorbis -q:a 0", 1e-5),
        "vorbis8" => ("Vorbis", "libvorbis -q:a 8", 1e-5),
        "vorbis" => ("Vorbis", "vorbis -strict -2 -ac 2", 1e-5),
        "libopus" => ("Opus", "", 1e-3),
        "opus255" => ("Opus", "libopus -mapping_family 255", 1e-3),
        "libmp3lame" => ("MP3", "", 1e-4),
        "mp3vbr" => ("MP3", "libmp3lame -q:a 4 -ar 48000", 1e-4),
        // FFmpeg decodes it to 16 bits.
        "mp2" => ("MP2", "", 1e-3),
        "mp2high" => ("MP2", "mp2 -ar 48000", 1e-3),
        "mp2low" => ("MP2", "mp2 -b:a 80k", 1e-3),
        // Each decoder makes up its own noise for the bands that substitution leaves out.
        "aac" => ("AAC-LC", "aac -aac_pns 0", 1e-4),
        "ac3" | "eac3" => ("AC-3", "", 0.0),
        "wmav2" => ("WMA", "", 1e-6),
        "wavpack" => ("WavPack", "", 0.0),
        _ => ("PCM", "", 1e-7),
    };
    (name, if options.is_empty() { encoder } else { options }.into(), tolerance)
}

struct Case {
    container: &'static str,
    codec: &'static str,
    file: String,
    options: String,
    tolerance: f64,
}

fn cases(channels: usize) -> Vec<Case> {
    let mut cases = Vec::new();
    for (container, extension, more, encoders) in CONTAINERS {
        for encoder in encoders.iter().flat_map(|list| list.split(' ')) {
            let (codec, options, tolerance) = codec(encoder);
            if channels <= 2 || !["MP3", "MP2", "WMA"].contains(&codec) && !codec.contains("ADPCM")
            {
                let file = format!("{}-{encoder}-{channels}.{extension}", cases.len());
                let options = format!("-map 0:a -c:a {options} {more}");
                cases.push(Case { container, codec, file, options, tolerance });
            }
        }
    }
    cases
}

/// The fourth channel's tone is low, as a codec keeps little else of the subwoofer's.
fn tones(channels: usize) -> Vec<Vec<f32>> {
    let frequencies = [440.0, 700.0, 1130.0, 70.0, 1870.0, 3010.0, 270.0, 2330.0];
    frequencies[..channels].iter().map(|&hz| common::tone(hz, 0.31, 44_100)).collect()
}

/// Has FFmpeg write every case and read it back, in two runs, since starting it takes longest.
fn write(ffmpeg: &Ffmpeg, channels: &[Vec<f32>], cases: &[Case]) {
    let inputs = format!("{} -f lavfi -i color=s=16x16:d=0.3", ffmpeg.input(channels, 44_100));
    let join = |each: &dyn Fn((usize, &Case)) -> String| {
        cases.iter().enumerate().map(each).collect::<Vec<_>>().join(" ")
    };
    ffmpeg
        .run(&format!("{inputs} {}", join(&|(_, case)| format!("{} {}", case.options, case.file))));
    let outputs =
        join(&|(index, case)| format!("-map {index}:a -c:a pcm_f32le {}.out.wav", case.file));
    // Its vector code undoes Vorbis's coupling otherwise than the specification and libvorbis do.
    ffmpeg
        .run(&format!("-cpuflags 0 {} {outputs}", join(&|(_, case)| format!("-i {}", case.file))));
}

/// Whether it took ffmpeg to read the case, or else what is wrong.
fn check(ffmpeg: &Ffmpeg, case: &Case) -> Result<bool, String> {
    let Outcome { sound, warnings } = Outcome::of(Reader::open(ffmpeg.path(&case.file)));
    let ours = sound.map_err(|error| error.to_string())?;
    let theirs = floats(&ffmpeg.path(&format!("{}.out.wav", case.file)));
    let shape = |sound: &Audio| (sound.sample_rate, sound.channels.len());
    // FFmpeg leaves the padding on where it can only drop whole packets. None of the tones may go.
    // And it drops some of the end of a Vorbis stream that has only one page.
    let written = (0.31 * f64::from(theirs.sample_rate)).round() as usize;
    let lengths = theirs.frames().min(written - 1)..=theirs.frames().max(written + 1);
    let is_delegated = matches!(&warnings[..], [only] if only.ends_with("decoded by ffmpeg"));
    if shape(&ours) != shape(&theirs) || !lengths.contains(&ours.frames()) {
        let [ours, theirs] = [&ours, &theirs].map(|it| (shape(it), it.frames()));
        Err(format!("{ours:?}, where FFmpeg has {theirs:?}"))
    } else if distance(&ours, &theirs) > case.tolerance {
        Err(format!("off by {:.1e}", distance(&ours, &theirs)))
    } else if !warnings.is_empty() && !is_delegated {
        Err(format!("{warnings:?}"))
    } else {
        Ok(is_delegated)
    }
}

/// A row for each container: the codecs that are built in, and those that need ffmpeg.
fn table(results: &[(Case, usize, bool)]) -> String {
    let mut rows = String::new();
    let mut containers = CONTAINERS.map(|container| container.0).to_vec();
    containers.dedup();
    for container in containers {
        let mut codecs = BTreeMap::<_, [Vec<usize>; 2]>::new();
        for (case, channels, is_delegated) in
            results.iter().filter(|it| it.0.container == container)
        {
            codecs.entry(case.codec).or_default()[usize::from(*is_delegated)].push(*channels);
        }
        let column = |side: usize| {
            let name = |(codec, sides): (&&str, &[Vec<usize>; 2])| match (
                sides[side].last(),
                sides[1 - side].is_empty(),
            ) {
                (None, _) => None,
                (Some(channels), false) if side == 1 => {
                    Some(format!("{codec} of {channels} channels"))
                }
                _ => Some(codec.to_string()),
            };
            codecs.iter().filter_map(name).collect::<Vec<_>>().join(", ")
        };
        rows += &format!("| {container} | {} | {} |\n", column(0), column(1)).replace("  ", " ");
    }
    rows
}

#[test]
fn every_ordinary_combination_is_read_as_ffmpeg_reads_it_or_refused_by_name() {
    let Some(ffmpeg) = Ffmpeg::new() else { return };
    let (mut results, mut faults) = (Vec::new(), Vec::new());
    for channels in [1, 2, 6] {
        let cases = cases(channels);
        write(&ffmpeg, &tones(channels), &cases);
        for case in cases {
            match check(&ffmpeg, &case) {
                Ok(is_delegated) => results.push((case, channels, is_delegated)),
                Err(fault) => faults.push(format!("{} ({}): {fault}", case.file, case.options)),
            }
        }
    }
    assert!(faults.is_empty(), "misread:\n{}", faults.join("\n"));

    let (manual, table) = (include_str!("../../docs/extract.md"), table(&results));
    assert!(manual.replace('\r', "").contains(&table), "docs/extract.md should list:\n{table}");

    let delegated: Vec<_> = results.iter().filter(|it| it.2).map(|it| &it.0).collect();
    println!("{} files, of which {} need ffmpeg", results.len(), delegated.len());
    let mut command = common::command(&ffmpeg.folder);
    command
        .env("PATH", "")
        .args(["extract", "-o", "out"])
        .args(delegated.iter().map(|it| &it.file));
    let run = common::Run::from(command.output().unwrap()).fails_with("install ffmpeg");
    for case in delegated {
        let line = run.stderr.lines().find(|line| line.contains(&case.file)).unwrap();
        let cause = line.split_once(&case.file).unwrap().1;
        let codec = case.codec.trim_start_matches("Yamaha ").trim_end_matches("-LC");
        let is_named = cause.contains(codec) || cause.contains(case.container);
        assert!(is_named && cause.contains("install ffmpeg"), "{line}");
    }
}

#[test]
fn surround_sound_keeps_its_channels_in_every_layout_and_quality() {
    let Some(ffmpeg) = Ffmpeg::new() else { return };
    for channels in 3..=8 {
        let vorbis = ["0 -ar 44100", "4 -ar 48000", "9 -ar 44100", "3 -ar 22050"];
        let vorbis = vorbis.map(|quality| (format!("libvorbis -q:a {quality}"), "ogg"));
        let others = [("libopus".into(), "ogg"), ("flac".into(), "flac")];
        let case = |(index, (options, extension)): (usize, (String, &str))| {
            let (file, options) =
                (format!("{index}.{extension}"), format!("-map 0:a -c:a {options}"));
            Case { container: "", codec: "", file, options, tolerance: 1e-3 }
        };
        let cases: Vec<_> = vorbis.into_iter().chain(others).enumerate().map(case).collect();
        // Channels that fall silent are coded another way, and clicks in short blocks.
        let mut sound = tones(channels);
        sound[0][3000..9000].fill(0.0);
        sound[2][..7000].fill(0.0);
        write(&ffmpeg, &sound, &cases);
        for case in cases {
            // Some uncoupled layouts of Vorbis are left to ffmpeg, but never that of 5.1.
            let outcome = check(&ffmpeg, &case);
            let may_delegate = channels != 6 && case.options.contains("vorbis");
            let is_right = outcome == Ok(false) || (may_delegate && outcome.is_ok());
            assert!(is_right, "{channels} channels, {}: {outcome:?}", case.options);
        }
    }
}
