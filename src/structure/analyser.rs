//! From blocks of multichannel sound to frames of energy.

use super::frame::{Bands, Frame};
use super::silence::SilenceGate;
use crate::audio::{Reader, Resampler};
use crate::job::stream::ready;
use crate::{Coefficients, Device, Error, Plan, Result, Stream};

struct Channel {
    resampler: Resampler,
    stream: Stream,
}

/// Turns sound of any length, rate and number of channels into [`Frame`]s, in bounded memory.
pub struct Analyser {
    channels: Vec<Channel>,
    framer: Framer,
    sample_rate: u32,
    plan_rate: u32,
    samples: u64,
}

impl Analyser {
    /// Prepares for sound at `sample_rate`, which is resampled to the plan's.
    pub fn new(plan: &Plan, device: &Device, sample_rate: u32, channels: usize) -> Result<Self> {
        if channels == 0 {
            return Err(Error::Signal("there must be at least one channel".into()));
        }
        let plan_rate = plan.sample_rate();
        let channel = |_| {
            let resampler = Resampler::new(sample_rate, plan_rate)?;
            Ok(Channel { resampler, stream: plan.stream(device) })
        };
        let hop_s = plan.hop() as f64 / f64::from(plan_rate);
        let (gate, bands) = (SilenceGate::new(sample_rate, channels), Bands::new(plan.paths()));
        let framer = Framer { gate, bands, hop_s, end_s: 0.0 };
        let channels = (0..channels).map(channel).collect::<Result<_>>()?;
        Ok(Self { channels, framer, sample_rate, plan_rate, samples: 0 })
    }

    /// Computes about this many seconds at a time: less delay for more work. Call it first.
    #[must_use]
    pub fn with_block_seconds(mut self, seconds: f64) -> Self {
        let frames = ((seconds / self.framer.hop_s).round() as usize).max(1);
        let shorten = |Channel { resampler, stream }| Channel {
            resampler,
            stream: stream.with_block_frames(frames),
        };
        self.channels = self.channels.into_iter().map(shorten).collect();
        self
    }

    /// The most sound, in seconds, that must follow a frame's start before it is given.
    pub fn delay_s(&self) -> f64 {
        let Channel { resampler, stream } = &self.channels[0];
        (stream.delay() + resampler.delay()) as f64 / f64::from(self.plan_rate)
            + self.framer.hop_s / 2.0
    }

    /// Takes more samples of every channel, and gives the frames that are ready.
    pub fn push<S: AsRef<[f32]>>(&mut self, block: &[S]) -> Result<Vec<Frame>> {
        self.samples += super::block_length(block, self.channels.len())? as u64;
        self.framer.gate.push(block);
        let mut runs = Vec::new();
        for (Channel { resampler, stream }, samples) in self.channels.iter_mut().zip(block) {
            stream.push(&resampler.push(samples.as_ref()))?;
            runs.push(ready(stream).collect::<Result<_>>()?);
        }
        self.framer.frames(&runs)
    }

    /// Ends the sound and gives the remaining frames, the last of which ends with it.
    pub fn finish(mut self) -> Result<Vec<Frame>> {
        let mut runs = Vec::new();
        for Channel { resampler, mut stream } in self.channels {
            stream.push(&resampler.finish())?;
            stream.close()?;
            runs.push(ready(&mut stream).collect::<Result<_>>()?);
        }
        let duration_s = self.samples as f64 / f64::from(self.sample_rate);
        let mut frames = self.framer.frames(&runs)?;
        frames.retain(|frame| frame.start_s < duration_s);
        if let Some(last) = frames.last_mut() {
            last.end_s = duration_s;
        }
        Ok(frames)
    }

    /// Analyses all that is left of a recording, and hands each frame to `visit`.
    pub(super) fn read(
        mut self,
        mut reader: Reader,
        mut visit: impl FnMut(&Frame) -> Result<()>,
    ) -> Result<()> {
        let path = reader.path().to_owned();
        while let Some(block) = reader.read_block()? {
            let frames = self.push(&block).map_err(|error| error.in_file(&path))?;
            frames.iter().try_for_each(&mut visit)?;
        }
        self.finish().map_err(|error| error.in_file(&path))?.iter().try_for_each(visit)
    }
}

struct Framer {
    gate: SilenceGate,
    bands: Bands,
    hop_s: f64,
    end_s: f64,
}

impl Framer {
    /// `runs` is by channel. Streams that took the same number of samples give the same runs.
    fn frames(&mut self, runs: &[Vec<Coefficients>]) -> Result<Vec<Frame>> {
        let mut frames = Vec::new();
        for (run, first) in runs[0].iter().enumerate() {
            for (column, time_s) in first.times().iter().enumerate() {
                let mut energies = vec![0.0; first.paths().len()];
                for channel in runs {
                    let values = channel[run].values()[column..].iter().step_by(first.frames());
                    let terms = energies.iter_mut().zip(values);
                    terms.for_each(|(energy, &value)| *energy += f64::from(value).powi(2));
                }
                let end_s = time_s + self.hop_s / 2.0;
                let mut frame =
                    Frame::new(std::mem::replace(&mut self.end_s, end_s), end_s, energies)?;
                frame.balance(&self.bands);
                frame.silent |= self.gate.is_silent_until(end_s);
                frames.push(frame);
            }
        }
        Ok(frames)
    }
}
