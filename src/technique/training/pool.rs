//! The frames that training may draw on, gathered in one pass over the sound.

use crate::{
    Result,
    audio::{Channels, SignalReader},
    job::Task,
    technique::{Recording, features::Extractor, scores::covers},
};
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// The frames without the technique that are kept, at most; half as many with it.
const MOST_FRAMES: f64 = 50_000.0;
/// The same for their features, in bytes.
const MOST_BYTES: f64 = 300e6;

pub struct Frame {
    pub features: Vec<f32>,
    pub energy: Vec<f32>,
    pub positive: bool,
    /// The recording's place in the dataset.
    pub recording: usize,
    /// A random number below 1 that depends on no other recording. Every subsample takes the
    /// frames with the lowest, so that a fold's choice is the same whatever else was gathered.
    pub ticket: f64,
}

/// The share of the frames to keep: of those without the technique, and of those with it.
#[derive(Clone, Copy, Debug)]
pub struct Shares(pub [f64; 2]);

impl Shares {
    pub fn of<'a>(
        recordings: impl Iterator<Item = &'a Recording>,
        technique: &str,
        extractor: &Extractor,
    ) -> Self {
        let (mut total_s, mut marked_s) = (0.0, 0.0);
        for recording in recordings {
            total_s += recording.duration_s;
            marked_s +=
                recording.spans(technique).iter().map(|(start, end)| end - start).sum::<f64>();
        }
        let frames = MOST_FRAMES.min(MOST_BYTES / (4 * extractor.width()) as f64);
        let share = |seconds: f64| (frames * extractor.hop_s() / seconds.max(1e-9)).min(1.0);
        Self([share(total_s), share(2.0 * marked_s)])
    }

    pub fn widest(self, other: Self) -> Self {
        Self([0, 1].map(|class| self.0[class].max(other.0[class])))
    }

    pub fn keeps(self, positive: bool, ticket: f64) -> bool {
        ticket < self.0[usize::from(positive)]
    }
}

/// What to gather.
pub struct Request<'a> {
    pub technique: &'a str,
    pub extractor: &'a Extractor,
    pub shares: Shares,
    pub seed: u64,
}

impl Request<'_> {
    /// Adds a recording's frames to `pool`. Silence is left out, since it is never detected.
    pub fn gather(
        &self,
        index: usize,
        recording: &Recording,
        task: &Task,
        pool: &mut Vec<Frame>,
    ) -> Result<()> {
        let reader = task.open(&recording.path, &Default::default())?;
        let mut signal = SignalReader::new(reader, self.extractor.sample_rate(), Channels::Mean)?;
        let mut blocks = self.extractor.blocks();
        let spans = recording.spans(self.technique);
        let seed = xxh3_64_with_seed(recording.name.as_bytes(), self.seed);
        loop {
            task.advance(signal.file().progress().unwrap_or(0.0))?;
            let block = signal.read_block()?;
            let fed = blocks.feed(block.as_ref().map(|channels| &channels[0][..]), |block| {
                let frames = self.extractor.frames(block, task.device())?;
                for (row, features) in frames.features.rows().enumerate() {
                    let number = (frames.first + row) as u64;
                    let positive = covers(&spans, number as f64 * self.extractor.hop_s());
                    let hash = xxh3_64_with_seed(&number.to_le_bytes(), seed);
                    let ticket = (hash >> 11) as f64 / (1_u64 << 53) as f64;
                    if frames.audible[row] && self.shares.keeps(positive, ticket) {
                        let (features, energy) = (features.into(), frames.energy.row(row).into());
                        pool.push(Frame { features, energy, positive, recording: index, ticket });
                    }
                }
                Ok(())
            });
            fed.map_err(|error| error.in_file(&recording.path))?;
            if block.is_none() {
                return Ok(());
            }
        }
    }
}
