//! Running a model over a recording.

use super::{
    Event, Features, Model,
    blocks::Blocks,
    classifier::Classifier,
    contour,
    events::Curve,
    gesture::{self, Gesture},
    listener::Listener,
    model::Method,
    network::Network,
    svm::Matrix,
};
use crate::{
    Device, Error, Result,
    audio::{Channels, Reader, SignalReader, resample},
    job::Task,
};
use std::iter::repeat_n;

/// What was found in a recording.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Detection {
    /// The events, by start. Those of techniques that are not rivals may overlap.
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

/// The logit of silence, for every head of a network.
const SILENT: f32 = -10.0;

struct Detector<'a> {
    device: &'a Device,
    /// The model has either these or a network.
    lanes: Vec<(&'a Classifier, Blocks, Curve)>,
    /// With its logits so far.
    network: Option<(&'a Network, Matrix)>,
    /// Absent if the model has no use for a contour.
    listener: Option<Listener<'a>>,
}

impl<'a> Detector<'a> {
    fn new(model: &'a Model, device: &'a Device) -> Self {
        let (classifiers, network) = match &model.method {
            Method::Classifiers(classifiers) => (&classifiers[..], None),
            Method::Network(network) => (&[][..], Some(&**network)),
        };
        let lanes = classifiers.iter().map(|classifier| {
            let hop_s = classifier.extractor.hop_s();
            let curve = Curve { scores: Vec::new(), rise: Vec::new(), hop_s };
            (classifier, classifier.extractor.blocks(), curve)
        });
        let measures = model.sample_rate() == contour::SAMPLE_RATE
            && model.techniques().any(|(name, _)| Gesture::of(name).is_some());
        let trunk = network.map(|network| &network.trunk);
        Self {
            device,
            lanes: lanes.collect(),
            network: network.map(|network| (network, network.table())),
            listener: (measures || trunk.is_some()).then(|| Listener::new(trunk)),
        }
    }

    fn feed(&mut self, samples: Option<&[f32]>) -> Result<()> {
        for (classifier, blocks, curve) in &mut self.lanes {
            blocks.feed(samples, |block| {
                let frames = classifier.extractor.frames(block, self.device)?;
                curve.scores.extend(classifier.scores(&frames));
                curve.rise.extend(&frames.rise);
                Ok(())
            })?;
        }
        let Some(listener) = &mut self.listener else { return Ok(()) };
        listener.feed(samples, |view| match (&mut self.network, view) {
            (Some((network, logits)), Some(view)) => logits.values.extend(network.logits(view)),
            (Some((_, logits)), None) => logits.values.extend(repeat_n(SILENT, logits.width)),
            (None, _) => {}
        })
    }

    fn finish(mut self, duration_s: f64) -> Result<Vec<Event>> {
        self.feed(None)?;
        let mut events = Vec::new();
        for (classifier, _, curve) in self.lanes {
            let (recipe, name) = (classifier.extractor.recipe(), &classifier.technique);
            let spin = (recipe.features != Features::Mfcc).then_some(recipe.spin);
            events.extend(curve.events(name, spin, classifier.smoothing, duration_s));
        }
        if let Some((network, logits)) = self.network {
            events.extend(network.events(&logits, duration_s));
        }
        if let Some(listener) = self.listener {
            events.iter_mut().for_each(|event| gesture::measure(event, &listener.points));
        }
        events.sort_by(|a, b| a.start_s.total_cmp(&b.start_s));
        Ok(events)
    }
}
