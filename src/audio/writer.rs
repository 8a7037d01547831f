//! Writing WAV files.

use crate::{
    Error, Result,
    formats::{AtomicFile, kind::Kind},
};
use std::{
    fs::File,
    io::{BufWriter, Cursor, Seek, Write},
    path::{Path, PathBuf},
};

/// WAV counts its bytes in 32 bits, the header's among them.
const MOST_BYTES: u64 = u32::MAX as u64 - 128;

/// How a WAV file stores its samples.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SampleFormat {
    /// 32-bit floats, which cannot clip.
    #[default]
    Float32,
    /// 24-bit integers.
    Int24,
    /// 16-bit integers.
    Int16,
}

struct Encoder<W: Write + Seek> {
    path: PathBuf,
    wav: hound::WavWriter<W>,
    bytes: u64,
    clipped: u64,
}

impl<W: Write + Seek> Encoder<W> {
    fn new(path: &Path, out: W, rate: u32, channels: usize, format: SampleFormat) -> Result<Self> {
        super::check_layout(rate, channels).map_err(|error| error.in_file(path))?;
        let (sample_format, bits_per_sample) = match format {
            SampleFormat::Float32 => (hound::SampleFormat::Float, 32),
            SampleFormat::Int24 => (hound::SampleFormat::Int, 24),
            SampleFormat::Int16 => (hound::SampleFormat::Int, 16),
        };
        let channels = channels as u16;
        let layout = hound::WavSpec { channels, sample_rate: rate, bits_per_sample, sample_format };
        let wav = hound::WavWriter::new(out, layout).map_err(|cause| failure(path, cause))?;
        Ok(Self { path: path.into(), wav, bytes: 0, clipped: 0 })
    }

    fn write<S: AsRef<[f32]>>(&mut self, channels: &[S]) -> Result<()> {
        let layout = self.wav.spec();
        let channels: Vec<&[f32]> = channels.iter().map(AsRef::as_ref).collect();
        let frames = channels.first().map_or(0, |first| first.len());
        if channels.len() != usize::from(layout.channels)
            || channels.iter().any(|c| c.len() != frames)
        {
            let cause = format!("it takes {} channels of one length", layout.channels);
            return Err(Error::file(&self.path, cause));
        }
        if !channels.iter().copied().flatten().all(|sample| sample.is_finite()) {
            return Err(Error::file(&self.path, "a sample to be written is NaN or infinite"));
        }
        self.bytes += (frames * channels.len()) as u64 * u64::from(layout.bits_per_sample / 8);
        if self.bytes > MOST_BYTES {
            return Err(Error::file(
                &self.path,
                "a WAV file holds at most 4 GiB; write less sound",
            ));
        }
        (0..frames)
            .flat_map(|frame| channels.iter().map(move |channel| channel[frame]))
            .try_for_each(|sample| self.write_sample(sample, layout.bits_per_sample))
            .map_err(|cause| failure(&self.path, cause))
    }

    fn write_sample(&mut self, sample: f32, bits: u16) -> hound::Result<()> {
        if bits == 32 {
            return self.wav.write_sample(sample);
        }
        let full_scale = (1 << (bits - 1)) as f32;
        self.clipped += u64::from(sample.abs() > 1.0);
        self.wav
            .write_sample((sample * full_scale).round().clamp(-full_scale, full_scale - 1.0) as i32)
    }

    fn finish(self) -> Result<()> {
        self.wav.finalize().map_err(|cause| failure(&self.path, cause))
    }
}

fn failure(path: &Path, cause: hound::Error) -> Error {
    match cause {
        hound::Error::IoError(cause) => Error::io(path, cause),
        other => Error::file(path, other),
    }
}

/// Writes a WAV file of up to 4 GiB block by block. Nothing appears until
/// [`commit`](Self::commit).
pub struct WavWriter {
    encoder: Encoder<BufWriter<File>>,
    file: AtomicFile,
}

impl WavWriter {
    /// Starts the file, making the folders above it.
    pub fn create(
        path: impl AsRef<Path>,
        sample_rate: u32,
        channels: usize,
        format: SampleFormat,
    ) -> Result<Self> {
        let file = AtomicFile::of_kind(path.as_ref(), Kind::Wav)?;
        let out = BufWriter::with_capacity(1 << 16, file.handle()?);
        let encoder = Encoder::new(path.as_ref(), out, sample_rate, channels, format)?;
        Ok(Self { encoder, file })
    }

    /// Adds samples to every channel.
    pub fn write<S: AsRef<[f32]>>(&mut self, channels: &[S]) -> Result<()> {
        self.encoder.write(channels)
    }

    /// How many samples so far lay beyond full scale and were clipped. Floats never are.
    pub fn clipped(&self) -> u64 {
        self.encoder.clipped
    }

    /// Puts the file on disk and gives it its name.
    pub fn commit(self) -> Result<()> {
        self.encoder.finish()?;
        self.file.commit()
    }
}

/// Writes a whole recording atomically, as 32-bit floats.
pub fn write_wav<S: AsRef<[f32]>>(
    path: impl AsRef<Path>,
    channels: &[S],
    sample_rate: u32,
) -> Result<()> {
    let mut writer = WavWriter::create(path, sample_rate, channels.len(), SampleFormat::Float32)?;
    writer.write(channels)?;
    writer.commit()
}

/// A whole WAV file in memory. Integers clip at full scale.
pub fn wav_bytes<S: AsRef<[f32]>>(
    channels: &[S],
    sample_rate: u32,
    format: SampleFormat,
) -> Result<Vec<u8>> {
    let mut bytes = Cursor::new(Vec::new());
    let mut encoder =
        Encoder::new("WAV".as_ref(), &mut bytes, sample_rate, channels.len(), format)?;
    encoder.write(channels)?;
    encoder.finish()?;
    Ok(bytes.into_inner())
}
