//! Running a model over a recording.

use super::{
    Event, Features, Model,
    events::Curve,
    features::{Blocks, Frames},
};
use crate::{
    Device, Error, Result,
    audio::{Channels, Reader, SignalReader, resample},
    job::Task,
};

/// What was found in a recording.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Detection {
    /// The events, by start. Those of different techniques may overlap.
    pub events: Vec<Event>,
    /// The recording's length in seconds.
    pub duration_s: f64,
    /// Whether averaging the channels lost much of the sound.
    pub cancelled: bool,
}

impl Model {
    /// Finds the model's techniques in one channel of sound.
    pub fn detect(&self, samples: &[f32], sample_rate: u32, device: &Device) -> Result<Vec<Event>> {
        if samples.is_empty() || !samples.iter().all(|sample| sample.is_finite()) {
            return Err(Error::Signal("the sound is empty, or holds NaN or infinity".into()));
        }
        let mut detector = Detector::new(self, device);
        for block in resample(samples, sample_rate, self.sample_rate())?.chunks(1 << 16) {
            detector.feed(Some(block))?;
        }
        detector.finish(samples.len() as f64 / f64::from(sample_rate))
    }

    /// Finds them in a file, block by block.
    pub fn detect_in(&self, reader: Reader, task: &Task) -> Result<Detection> {
        let device = task.device();
        let path = reader.path().to_owned();
        let mut signal = SignalReader::new(reader, self.sample_rate(), Channels::Mean)?;
        let mut detector = Detector::new(self, device);
        while let Some(block) = signal.read_block()? {
            detector.feed(Some(&block[0])).map_err(|error| error.in_file(&path))?;
            task.advance(signal.file().progress().unwrap_or(0.0))?;
        }
        let duration_s = signal.frames_read() as f64 / f64::from(self.sample_rate());
        let events = detector.finish(duration_s).map_err(|error| error.in_file(&path))?;
        Ok(Detection { events, duration_s, cancelled: signal.cancelled() })
    }
}

struct Detector<'a> {
    model: &'a Model,
    /// One for each of the model's classifiers.
    lanes: Vec<(Blocks<'a>, Curve)>,
}

impl<'a> Detector<'a> {
    fn new(model: &'a Model, device: &'a Device) -> Self {
        let lanes = model.classifiers.iter().map(|classifier| {
            let hop_s = classifier.extractor.hop_s();
            let curve = Curve { scores: Vec::new(), rise: Vec::new(), hop_s };
            (Blocks::new(&classifier.extractor, device), curve)
        });
        Self { model, lanes: lanes.collect() }
    }

    fn feed(&mut self, samples: Option<&[f32]>) -> Result<()> {
        for (classifier, (blocks, curve)) in self.model.classifiers.iter().zip(&mut self.lanes) {
            blocks.feed(samples, |frames: Frames| {
                curve.scores.extend(classifier.scores(&frames));
                curve.rise.extend(&frames.rise);
            })?;
        }
        Ok(())
    }

    fn finish(mut self, duration_s: f64) -> Result<Vec<Event>> {
        self.feed(None)?;
        let mut events = Vec::new();
        for (classifier, (_, curve)) in self.model.classifiers.iter().zip(self.lanes) {
            let recipe = classifier.extractor.recipe();
            let spin = (recipe.features != Features::Mfcc).then_some(recipe.spin);
            events.extend(curve.events(
                &classifier.technique,
                spin,
                classifier.smoothing,
                duration_s,
            ));
        }
        events.sort_by(|a, b| a.start_s.total_cmp(&b.start_s));
        Ok(events)
    }
}
