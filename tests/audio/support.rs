//! Making files, reading them with their warnings, and asking FFmpeg what they hold.

use crate::common;
use std::{
    fs,
    path::{Path, PathBuf},
    process::{Command, Stdio},
    sync::{Arc, Mutex, OnceLock},
};
use tempfile::TempDir;
use timbrel::audio::{Audio, ReadOptions, Reader, SampleFormat, wav_bytes};

pub const RATE: u32 = 22_050;

/// What the `chirp` fixtures hold.
pub fn chirp() -> Vec<f32> {
    read(&fixture("chirp.flac")).silently().channels.remove(0)
}

pub fn fixture(name: &str) -> Vec<u8> {
    fs::read(common::fixture("audio").join(name)).unwrap()
}

/// The chirp in 16 bits. The sizes are at bytes 4 and 40, and the samples begin at 44.
pub fn wav() -> Vec<u8> {
    let samples = chirp().into_iter().flat_map(|x| ((x * 32_768.0) as i16).to_le_bytes());
    let mut bytes = wav_bytes(&[chirp()], RATE, SampleFormat::Int16).unwrap();
    bytes.splice(44.., samples);
    bytes
}

pub fn rf64() -> Vec<u8> {
    let wav = wav();
    let sizes = [wav.len() as u64 + 28, 10_000, 5000].map(u64::to_le_bytes).concat();
    let header = b"RF64\xFF\xFF\xFF\xFFWAVEds64\x1C\0\0\0";
    [header, &sizes[..], &[0; 4], &wav[12..40], &[0xFF; 4], &wav[44..]].concat()
}

pub fn wave64() -> Vec<u8> {
    let guid = b"\xF3\xAC\xD3\x11\x8C\xD1\x00\xC0\x4F\x8E\xDB\x8A";
    let chunk = |name: &[u8], body: &[u8]| {
        [name, guid, &(body.len() as u64 + 24).to_le_bytes(), body].concat()
    };
    let wav = wav();
    let body = [b"wave", &guid[..], &chunk(b"fmt ", &wav[20..36]), &chunk(b"data", &wav[44..])];
    let opening = b"riff\x2E\x91\xCF\x11\xA5\xD6\x28\xDB\x04\xC1\0\0";
    [opening, &(body.concat().len() as u64 + 24).to_le_bytes()[..], &body.concat()].concat()
}

fn big_endian_samples() -> Vec<u8> {
    wav()[44..].chunks(2).flat_map(|pair| [pair[1], pair[0]]).collect()
}

/// The sizes are at bytes 4 and 42, and the samples begin at 54.
pub fn aiff() -> Vec<u8> {
    let header = b"FORM\0\0\x27\x3EAIFFCOMM\0\0\0\x12\0\x01\0\0\x13\x88\0\x10\x40\x0D\xAC\x44\
                   \0\0\0\0\0\0SSND\0\0\x27\x18\0\0\0\0\0\0\0\0";
    [header, &big_endian_samples()[..]].concat()
}

pub fn au() -> Vec<u8> {
    [b".snd", &[24, 10_000, 3, RATE, 1].map(u32::to_be_bytes).concat()[..], &big_endian_samples()]
        .concat()
}

pub fn find(bytes: &[u8], mark: &[u8]) -> usize {
    places(bytes, mark)[0]
}

pub fn places(bytes: &[u8], mark: &[u8]) -> Vec<usize> {
    (0..bytes.len()).filter(|&place| bytes[place..].starts_with(mark)).collect()
}

pub fn patched(bytes: &[u8], place: usize, patch: &[u8]) -> Vec<u8> {
    [&bytes[..place], patch, &bytes[place + patch.len()..]].concat()
}

pub fn inserted(bytes: &[u8], place: usize, insert: &[u8]) -> Vec<u8> {
    [&bytes[..place], insert, &bytes[place..]].concat()
}

pub struct Outcome {
    pub sound: timbrel::Result<Audio>,
    pub warnings: Vec<String>,
}

impl Outcome {
    pub fn of(reader: timbrel::Result<Reader>) -> Self {
        let warnings = Arc::new(Mutex::new(Vec::new()));
        let heard = Arc::clone(&warnings);
        let listen = move |warning: &str| heard.lock().unwrap().push(warning.to_owned());
        let sound = reader.and_then(|reader| reader.on_warning(listen).read_to_end());
        Self { sound, warnings: warnings.lock().unwrap().clone() }
    }

    #[track_caller]
    pub fn silently(self) -> Audio {
        assert_eq!(self.warnings, [""; 0]);
        self.sound.unwrap()
    }

    #[track_caller]
    pub fn warning(self, words: &str) -> Audio {
        let sound = self.sound.unwrap();
        let is_told = self.warnings.iter().any(|warning| warning.contains(words));
        assert!(is_told, "no {words:?} in {:?}", self.warnings);
        sound
    }

    #[track_caller]
    pub fn refused(self, words: &str) -> timbrel::Error {
        let Err(error) = self.sound else {
            panic!("no error saying {words:?}: {:?}", self.warnings)
        };
        assert!(error.to_string().contains(words), "no {words:?} in: {error}");
        error
    }
}

pub fn read(bytes: &[u8]) -> Outcome {
    Outcome::of(Reader::from_bytes("take", bytes.into(), &ReadOptions::default()))
}

pub fn salvage(bytes: &[u8]) -> Outcome {
    let mut options = ReadOptions::default();
    options.salvage = true;
    Outcome::of(Reader::from_bytes("take", bytes.into(), &options))
}

/// The file goes to ffmpeg as it is opened, whether or not that is there and can decode it.
#[track_caller]
pub fn assert_left_to_ffmpeg(bytes: Vec<u8>, name: &str) {
    let said = match Reader::from_bytes("take", bytes, &ReadOptions::default()) {
        Ok(reader) => Outcome::of(Ok(reader)).warnings.concat(),
        Err(error) => error.to_string(),
    };
    assert!(said.contains(name) && said.contains("ffmpeg"), "{said}");
}

/// FFmpeg, in a folder of its own.
pub struct Ffmpeg {
    pub folder: TempDir,
}

impl Ffmpeg {
    /// When there is none, this calls [`common::skip`].
    pub fn new() -> Option<Self> {
        static IS_THERE: OnceLock<bool> = OnceLock::new();
        if !IS_THERE.get_or_init(|| Command::new("ffmpeg").arg("-version").output().is_ok()) {
            common::skip("ffmpeg is not on the PATH");
            return None;
        }
        Some(Self { folder: tempfile::tempdir().unwrap() })
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// No argument may hold a space.
    #[track_caller]
    pub fn run(&self, arguments: &str) {
        let mut command = Command::new("ffmpeg");
        command.args(["-v", "error", "-y"]).args(arguments.split_whitespace());
        let output = command.current_dir(&self.folder).stdin(Stdio::null()).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    }

    /// Stores a sound, and gives the arguments that read it in the usual layout of its channels.
    pub fn input(&self, channels: &[Vec<f32>], sample_rate: u32) -> String {
        let frame =
            |index| channels.iter().flat_map(move |it: &Vec<f32>| f32::to_le_bytes(it[index]));
        let bytes: Vec<u8> = (0..channels[0].len()).flat_map(frame).collect();
        fs::write(self.path("input.raw"), bytes).unwrap();
        let layout =
            ["mono", "stereo", "3.0", "quad", "5.0", "5.1", "6.1", "7.1"][channels.len() - 1];
        format!(
            "-f f32le -ar {sample_rate} -ac {} -channel_layout {layout} -i input.raw",
            channels.len()
        )
    }

    /// Encodes `input` once for each of `outputs`, whose last word is the file's name.
    #[track_caller]
    pub fn encode<const COUNT: usize>(
        &self,
        input: &Audio,
        outputs: [&str; COUNT],
    ) -> [Vec<u8>; COUNT] {
        let input = self.input(&input.channels, input.sample_rate);
        self.run(&format!("{input} {}", outputs.join(" ")));
        outputs.map(|output| fs::read(self.path(output.rsplit(' ').next().unwrap())).unwrap())
    }

    pub fn decode(&self, file: &Path) -> Audio {
        fs::write(self.path("encoded"), fs::read(file).unwrap()).unwrap();
        self.run("-i encoded -c:a pcm_f32le decoded.wav");
        floats(&self.path("decoded.wav"))
    }
}

/// A WAV file of floats, read by other code than that under test.
pub fn floats(path: &Path) -> Audio {
    let mut reader = hound::WavReader::open(path).unwrap();
    let (rate, count) = (reader.spec().sample_rate, usize::from(reader.spec().channels));
    let samples: Vec<f32> = reader.samples().map(Result::unwrap).collect();
    let channel = |index| samples.iter().copied().skip(index).step_by(count).collect();
    Audio::new((0..count).map(channel).collect(), rate)
}

/// A rising tone, so that sound out of its place is wrong sound.
pub fn glide(seconds: f64, sample_rate: u32) -> Audio {
    let times = (0..(seconds * f64::from(sample_rate)) as u32)
        .map(|it| f64::from(it) / f64::from(sample_rate));
    let sample =
        |time: f64| (0.5 * (std::f64::consts::TAU * time * (300.0 + 170.0 * time)).sin()) as f32;
    Audio::new(vec![times.map(sample).collect()], sample_rate)
}

/// The worst relative error of a channel, over the samples that both have.
#[track_caller]
pub fn distance(ours: &Audio, theirs: &Audio) -> f64 {
    assert_eq!(
        (ours.sample_rate, ours.channels.len()),
        (theirs.sample_rate, theirs.channels.len())
    );
    let frames = ours.frames().min(theirs.frames());
    let pairs = ours.channels.iter().zip(&theirs.channels);
    pairs
        .map(|(ours, theirs)| common::relative_error(&ours[..frames], &theirs[..frames]))
        .fold(0.0, f64::max)
}
