//! Adapting the built-in model to a few marked events.

use super::TrainOptions;
use crate::audio::{Channels, SignalReader};
use crate::job::Task;
use crate::technique::{
    Dataset, Model, Recording, contour,
    listener::Listener,
    model::Method,
    network::{Example, STEP_S, Trunk},
    scores::covers,
};
use crate::{Error, Result};

/// Of a dataset with more steps than this, about 12 minutes, an even sample is taken.
const MOST_STEPS: f64 = 30_000.0;

const EDGE_S: f64 = 0.07;

/// An audible step of a recording.
struct Moment {
    time_s: f64,
    view: Vec<f32>,
}

impl Model {
    /// Adapts the built-in model, or one that came from it, to a dataset: five events are enough.
    /// A marked technique that it knows is moved towards the marks, one that it does not know is
    /// added, and the others stay. Of the options, only `techniques` applies.
    ///
    /// ```no_run
    /// use timbrel::technique::{Dataset, Model};
    /// use timbrel::{Device, job::Task};
    ///
    /// let task = Task::new(&Device::cpu());
    /// let marked = Dataset::read("marked".as_ref(), &Default::default(), &task)?;
    /// Model::starter()?.adapt(&marked, &Default::default(), &task)?.save("mine.json")?;
    /// # Ok::<(), timbrel::Error>(())
    /// ```
    pub fn adapt(&self, dataset: &Dataset, options: &TrainOptions, task: &Task) -> Result<Self> {
        let Method::Network(mut network) = self.method.clone() else {
            let cause = "this model was trained from nothing, and only the built-in one and those \
                         adapted from it can be adapted";
            return Err(Error::Settings(cause.into()));
        };
        let known: Vec<&str> = self.techniques().map(|(name, _)| name).collect();
        let (techniques, recordings) =
            (options.chosen(dataset, &known, task)?, dataset.recordings());
        let total_s: f64 = recordings.iter().map(|recording| recording.duration_s).sum();
        let stride = (total_s / STEP_S / MOST_STEPS) as usize + 1;
        task.begin("adapting");
        let mut heard = Vec::new();
        for (done, recording) in recordings.iter().enumerate() {
            let listen = || moments(recording, &network.trunk, stride, task);
            heard.push(task.step(done, recordings.len(), listen)?);
        }
        for technique in &techniques {
            let (mut examples, mut lengths_s) = (Vec::new(), Vec::new());
            for (recording, moments) in recordings.iter().zip(&heard) {
                let spans = recording.spans(technique);
                lengths_s.extend(spans.iter().map(|(start, end)| end - start));
                let certain = moments.iter().filter(|it| !is_near_edge(&spans, it.time_s));
                examples.extend(certain.map(|Moment { time_s, view }| Example {
                    view,
                    is_marked: covers(&spans, *time_s),
                }));
            }
            if !examples.iter().any(|example| example.is_marked) {
                return Err(dataset.error(format!("no audible frame is marked as {technique}")));
            }
            let learnt = network.learn(technique, &examples, &lengths_s);
            learnt.ok_or_else(|| dataset.error(format!("{technique} could not be fitted")))?;
            task.check()?;
        }
        network
            .check()
            .map_err(|why| dataset.error(format!("the model would be unsound: {why}")))?;
        let mut players = self.players.clone();
        players.extend(dataset.players().into_iter().map(String::from));
        players.sort();
        players.dedup();
        Ok(Self { method: Method::Network(network), players })
    }
}

/// Nobody marks an edge exactly, so the steps around it teach nothing.
fn is_near_edge(spans: &[(f64, f64)], time_s: f64) -> bool {
    spans.iter().any(|(start, end)| {
        (time_s - start).abs().min((time_s - end).abs()) < EDGE_S.min((end - start) / 6.0)
    })
}

fn moments(
    recording: &Recording,
    trunk: &Trunk,
    stride: usize,
    task: &Task,
) -> Result<Vec<Moment>> {
    let reader = task.open(&recording.path, &Default::default())?;
    let mut signal = SignalReader::new(reader, contour::SAMPLE_RATE, Channels::Mean)?;
    let (mut listener, mut moments, mut step) = (Listener::new(Some(trunk)), Vec::new(), 0_usize);
    loop {
        task.advance(signal.file().progress().unwrap_or(0.0))?;
        let block = signal.read_block()?;
        let fed = listener.feed(block.as_ref().map(|channels| &channels[0][..]), |view| {
            let kept = view.filter(|_| step.is_multiple_of(stride));
            moments.extend(
                kept.map(|view| Moment { time_s: step as f64 * STEP_S, view: view.into() }),
            );
            step += 1;
        });
        fed.map_err(|error| error.in_file(&recording.path))?;
        if block.is_none() {
            return Ok(moments);
        }
    }
}
