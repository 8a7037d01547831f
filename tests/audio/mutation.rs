//! Seeded mutation of valid files: no parser of ours may panic, hang or allocate out of all
//! proportion. `TIMBREL_MUTATIONS` sets the number of mutants of each file, for a long run.

use crate::{common, support::*};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use std::{fs, path::Path, sync::mpsc, time::Duration};
use timbrel::{
    Settings,
    audio::{ReadOptions, Reader, SampleFormat, wav_bytes},
    formats::{Features, NpzReader, Table, read_npy, read_settings, write_npy},
    similarity::{self, Judgments, Library},
    synthesis::effects::Curve,
    technique::{self, Dataset},
};

/// Whatever its header claims, no file here is larger than 50 kB.
const MOST_BYTES: u64 = 64 << 20;
const MOST_SAMPLES: usize = 1 << 25;
/// A parser takes a millisecond. This only keeps one that never ends from stalling the tests.
const PATIENCE: Duration = Duration::from_secs(60);

fn mutate(valid: &[u8], random: &mut Pcg64) -> Vec<u8> {
    const EXTREMES: [u64; 8] = [0, 1, 0x7F, 0x80, 0xFFFF, 0x7FFF_FFFF, 1 << 62, u64::MAX];
    let mut bytes = valid.to_vec();
    for _ in 0..random.random_range(1..5) {
        // Headers and indexes lie at the ends.
        let reach = [100, 1000, usize::MAX][random.random_range(0..3)];
        let near = random.random_range(0..reach.min(bytes.len()));
        let place = if random.random_ratio(2, 3) { near } else { bytes.len() - 1 - near };
        let end = bytes.len().min(place + (1 << random.random_range(0..4)));
        let extreme = EXTREMES[random.random_range(0..8)];
        match random.random_range(0..16) {
            0..4 => bytes[place] = random.random(),
            4..6 => bytes[place] ^= 1 << random.random_range(0..8),
            6..9 => bytes[place..end].copy_from_slice(&extreme.to_le_bytes()[..end - place]),
            9..12 => bytes[place..end].copy_from_slice(&extreme.to_be_bytes()[8 - (end - place)..]),
            12 => drop(bytes.splice(place..end, extreme.to_string().into_bytes())),
            13 => drop(bytes.drain(place.max(1)..end.max(1))),
            14 => {
                let copied = bytes[place..]
                    .iter()
                    .take(random.random_range(1..600))
                    .copied()
                    .collect::<Vec<_>>();
                bytes = inserted(&bytes, random.random_range(0..=bytes.len()), &copied);
            }
            _ => bytes.truncate(place + 1),
        }
    }
    bytes
}

/// So that mutants get past Ogg's checksums, to the parsers behind them.
fn mend_checksums(bytes: &mut [u8]) {
    let mut starts = places(bytes, b"OggS\0");
    starts.push(bytes.len());
    for pair in starts.windows(2).filter(|pair| pair[1] - pair[0] > 26) {
        let page = &mut bytes[pair[0]..pair[1]];
        page[22..26].fill(0);
        let shift = |sum: u32, _| (sum << 1) ^ ((sum >> 31) * 0x04C1_1DB7);
        let sum = page.iter().fold(0, |sum, &byte| (0..8).fold(sum ^ u32::from(byte) << 24, shift));
        page[22..26].copy_from_slice(&sum.to_le_bytes());
    }
}

/// `parse` says whether it accepted the bytes, which it must if they are not mutated.
fn survives(name: &str, valid: Vec<u8>, parse: fn(&[u8], &Path) -> bool) {
    let count = std::env::var("TIMBREL_MUTATIONS").map_or(150, |count| count.parse().unwrap());
    let (done, steps) = mpsc::channel();
    std::thread::spawn(move || {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("take");
        assert!(parse(&valid, &path));
        for seed in 0..count {
            let mut bytes = mutate(&valid, &mut Pcg64::seed_from_u64(seed));
            if seed % 4 > 0 && bytes.starts_with(b"OggS") {
                mend_checksums(&mut bytes);
            }
            let mut is_accepted = false;
            let memory = allocation_counter::measure(|| is_accepted = parse(&bytes, &path));
            done.send((memory.bytes_max, is_accepted)).unwrap();
        }
    });
    let mut accepted = 0;
    for seed in 0..count {
        let step = steps.recv_timeout(PATIENCE);
        let (bytes, is_accepted) =
            step.unwrap_or_else(|_| panic!("{name}: mutant {seed} panics or hangs"));
        assert!(bytes < MOST_BYTES, "{name}: mutant {seed} takes {bytes} bytes");
        accepted += u64::from(is_accepted);
    }
    assert!(accepted < count, "{name}: no mutant is refused");
    println!("{name}: {count} mutants, {accepted} accepted");
}

fn named<T>(outcome: timbrel::Result<T>) -> bool {
    outcome.inspect_err(|error| assert!(error.to_string().contains("take"), "{error}")).is_ok()
}

fn sound(bytes: &[u8], _: &Path) -> bool {
    let mut options = ReadOptions::default();
    (options.npy_sample_rate, options.salvage) =
        (Some(RATE), bytes.iter().fold(0, |sum, it| sum ^ it) % 2 == 0);
    named(Reader::from_bytes("take", bytes.into(), &options).and_then(|mut reader| {
        let mut samples = 0;
        while let Some(block) = reader.read_block()? {
            assert!(
                block.len() == reader.channels()
                    && block.iter().all(|it| it.len() == block[0].len())
            );
            samples += block.len() * block[0].len();
            assert!(samples < MOST_SAMPLES);
        }
        Ok(())
    }))
}

fn npy() -> Vec<u8> {
    let file = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    fs::remove_file(&file).unwrap();
    write_npy(&file, &[1, 50], &chirp()[..50]).unwrap();
    fs::read(file).unwrap()
}

/// Starts itself again with an empty PATH, since thousands of mutants would each start ffmpeg.
#[test]
fn recordings() {
    if std::env::var_os("PATH").is_some_and(|path| !path.is_empty()) {
        let mut again = std::process::Command::new(std::env::current_exe().unwrap());
        let run = again.env("PATH", "").args(["mutation::recordings", "--exact", "--nocapture"]);
        let run = common::Run::from(run.output().unwrap());
        println!("{}", run.stdout);
        // A decoder's panic is caught, but the user would still see its text.
        assert!(!run.stderr.contains("panicked"), "{}", run.stderr);
        return assert!(run.succeeds().stdout.contains("1 passed"));
    }
    for (name, bytes) in [
        ("WAV", wav()),
        ("RF64", rf64()),
        ("Wave64", wave64()),
        ("AIFF", aiff()),
        ("au", au()),
        ("npy", npy()),
    ] {
        survives(name, bytes, sound);
    }
    for entry in fs::read_dir(common::fixture("audio")).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        if !name.ends_with(".wma") {
            survives(&name, fixture(&name), sound);
        }
    }
}

#[test]
fn arrays() {
    const ARRAYS: &str = "fortran small names coefficients time_s order rate_hz settings signal";
    survives("npy", npy(), |bytes, path| {
        fs::write(path, bytes).unwrap();
        named(read_npy::<i64>(path)) | named(read_npy::<f32>(path))
    });
    for name in ["features_v1.npz", "numpy_compressed.npz"] {
        survives(name, fs::read(common::fixture(name)).unwrap(), |bytes, path| {
            named(NpzReader::open(stored(bytes, path)).and_then(|mut archive| {
                for name in ARRAYS.split(' ').filter(|name| archive.has(name)).collect::<Vec<_>>() {
                    archive
                        .array::<f64>(name)
                        .map(drop)
                        .or_else(|_| archive.strings(name).map(drop))?;
                }
                Ok(())
            }))
        });
    }
}

#[test]
fn tables() {
    let text = "file,label,gain\r\n\"a, \"\"b\"\".wav\",flûte,1.5\r\nc.wav,\"two\nlines\",-2e3\r\n";
    let utf16 = "\u{FEFF}sep=;\nfile;gain\né.wav;1,5\n".encode_utf16().flat_map(u16::to_le_bytes);
    for bytes in [text.into(), text.replace(',', "\t").into_bytes(), utf16.collect()] {
        survives("table", bytes, |bytes, path| {
            named(Table::read(stored(bytes, path)).and_then(|table| {
                let mut rows = table.rows().iter().skip(1);
                rows.try_for_each(|row| {
                    table.number(row, row.cells.len().saturating_sub(1)).map(drop)
                })
            }))
        });
    }
}

/// Writes the bytes where a parser that takes a path will find them.
fn stored<'a>(bytes: &[u8], path: &'a Path) -> &'a Path {
    fs::write(path, bytes).unwrap();
    path
}

#[test]
fn stored_results() {
    let file = |name| fs::read(common::fixture(name)).unwrap();
    survives("features", file("features_v1.npz"), |bytes, path| {
        named(Features::read(stored(bytes, path)))
    });
    survives("library", file("notes-v1.library"), |bytes, path| {
        named(Library::open(stored(bytes, path)))
    });
    survives("similarity model", file("notes-v1.model"), |bytes, path| {
        named(similarity::Model::open(stored(bytes, path)))
    });
    survives("judgments", file("judgments-v1.json"), |bytes, path| {
        named(Judgments::read(stored(bytes, path)))
    });
    for name in ["technique/model_v1.json", "technique/model_v2.json"] {
        survives(name, file(name), |bytes, path| {
            named(technique::Model::load(stored(bytes, path)))
        });
    }
}

#[test]
fn typed_text() {
    let settings =
        "window = \"500ms\"\nmax-rate = 50\ntransposition = \"3st\"\nhop = \"0:00.25\"\n";
    survives("settings", settings.into(), |bytes, path| {
        named(read_settings(stored(bytes, path), &Settings::default()))
    });
    survives("breakpoints", "time,amount\n0,0\n1.5,1\n4,0.25\n".into(), |bytes, path| {
        named(Curve::read(stored(bytes, path)))
    });
    let labels = "0.010000\t0.100000\ttrill\n0.120000\t0.200000\tvibrato\n";
    for text in [labels, "start;end;label\r\n0,01;0,1;trill\r\n"] {
        survives("annotations", text.into(), |bytes, path| {
            stored(&silence(), &path.with_extension("wav"));
            stored(bytes, &path.with_extension("txt"));
            named(Dataset::open(path.parent().unwrap(), &Default::default()))
        });
    }
}

fn silence() -> Vec<u8> {
    wav_bytes(&[[0.0; 2000]], 8000, SampleFormat::Int16).unwrap()
}
