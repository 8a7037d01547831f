//! From a trimmed note to its vector.

use super::course::Tracer;
use super::pooling::{self, AtAnchors, Gathered, MOST_SLOPE};
use super::{Description, FeatureKind, Features, describe_fully};
use crate::audio::mfcc::{COEFFICIENTS, Mfcc};
use crate::kernels::dot;
use crate::{Device, Error, Plan, Result, ScatteringPath};
use rayon::prelude::*;

/// Past this, a library of a few thousand notes would outgrow memory in training.
const MAX_PATHS: usize = 50_000;

enum Engine {
    /// With no curves, each path is pooled by its plain mean.
    Scattering {
        plan: Plan,
        curves: Vec<AtAnchors>,
    },
    Cepstrum {
        mfcc: Mfcc,
        gram: bool,
    },
}

/// [`Features`] made ready for work.
pub(in crate::similarity) struct Extractor {
    engine: Engine,
    tracer: Tracer,
    features: Features,
    pub sample_rate: u32,
}

impl Extractor {
    pub fn new(features: &Features) -> Result<Self> {
        let settings = &features.settings;
        let Some(sample_rate) = settings.sample_rate_hz.filter(|_| settings.kymatio.is_none())
        else {
            let cause = "notes compare only at one sample rate, so a library needs one in its \
                         settings, and cannot use Kymatio's convention";
            return Err(Error::Settings(cause.into()));
        };
        let with = |engine| Self {
            engine,
            tracer: Tracer::new(sample_rate),
            features: features.clone(),
            sample_rate,
        };
        if features.kind.transform().is_none() {
            if !(4_000..=384_000).contains(&sample_rate) {
                return Err(Error::Settings("MFCCs need a sample rate of 4 to 384 kHz".into()));
            }
            let gram = features.kind == FeatureKind::MfccGram;
            let engine = Engine::Cepstrum { mfcc: Mfcc::new(sample_rate), gram };
            return Ok(with(engine));
        }
        let mut plan = Plan::new(settings, sample_rate)?;
        if plan.paths().len() > MAX_PATHS {
            return Err(Error::Settings(format!(
                "these settings give {} paths, and a library takes {MAX_PATHS}; average over more \
                 octaves, or lower the highest rate",
                plan.paths().len()
            )));
        }
        let mut curves = Vec::new();
        if let Some(tuning) = &features.tuning {
            plan = plan.tuned(&tuning.shift, &tuning.width)?;
            let fits = [0, plan.paths().len()].contains(&tuning.pooling.len());
            if !(fits && tuning.pooling.iter().all(|slope| slope.abs() <= MOST_SLOPE)) {
                let cause = format!("a tuning needs a slope within ±{MOST_SLOPE} for each path");
                return Err(Error::Settings(cause));
            }
            curves = pooling::curves(&tuning.pooling);
        }
        Ok(with(Engine::Scattering { plan, curves }))
    }

    pub fn plan(&self) -> Option<&Plan> {
        match &self.engine {
            Engine::Scattering { plan, .. } => Some(plan),
            Engine::Cepstrum { .. } => None,
        }
    }

    pub fn paths(&self) -> &[ScatteringPath] {
        self.plan().map_or(&[], Plan::paths)
    }

    /// The number of means.
    pub fn width(&self) -> usize {
        match &self.engine {
            Engine::Scattering { plan, .. } => plan.paths().len(),
            Engine::Cepstrum { gram: false, .. } => COEFFICIENTS,
            Engine::Cepstrum { gram: true, .. } => COEFFICIENTS * (COEFFICIENTS + 3) / 2,
        }
    }

    pub fn course(&self, note: &[f32]) -> Vec<f32> {
        self.tracer.course(note)
    }

    /// What a model of this description takes of each note, before compression.
    pub fn rows(
        &self,
        notes: Vec<Vec<f32>>,
        description: Description,
        device: &Device,
    ) -> Result<Vec<Vec<f32>>> {
        let mut rows = self.vectors(notes, description, device)?;
        for row in rows.iter_mut().filter(|_| description == Description::Full) {
            let stored = row.clone();
            let (means, course) = stored.split_at(self.width());
            describe_fully(row, &self.features, means, course);
        }
        Ok(rows)
    }

    /// What a library keeps of each note: its means and, for the full description, its course.
    /// The notes must be trimmed and at [`Self::sample_rate`].
    pub fn vectors(
        &self,
        notes: Vec<Vec<f32>>,
        description: Description,
        device: &Device,
    ) -> Result<Vec<Vec<f32>>> {
        let traced = if description == Description::Full { &notes[..] } else { &[] };
        let courses: Vec<_> = traced.par_iter().map(|note| self.course(note)).collect();
        let mut vectors: Vec<Vec<f32>> = match &self.engine {
            _ if notes.is_empty() => Vec::new(),
            Engine::Cepstrum { mfcc, gram } => {
                notes.par_iter().map(|note| cepstrum(&mfcc.frames(note), *gram)).collect()
            }
            Engine::Scattering { plan, curves } if curves.is_empty() => {
                pooling::means(plan, notes, device)?
            }
            Engine::Scattering { plan, curves } => {
                Gathered::of(plan, notes, device)?.iter().map(|note| note.pooled(curves)).collect()
            }
        };
        vectors.iter_mut().zip(courses).for_each(|(vector, course)| vector.extend(course));
        let finite = vectors.iter().flatten().all(|value| value.is_finite());
        finite.then_some(vectors).ok_or_else(|| Error::Signal("the sound is far too loud".into()))
    }
}

fn cepstrum(frames: &[[f32; COEFFICIENTS]], gram: bool) -> Vec<f32> {
    let row = |order: usize| Vec::from_iter(frames.iter().map(|frame| frame[order]));
    let rows: Vec<Vec<f32>> = (0..COEFFICIENTS).map(row).collect();
    let mut totals: Vec<f32> = rows.iter().map(|row| row.iter().sum()).collect();
    if gram {
        for (order, row) in rows.iter().enumerate() {
            totals.extend(rows[order..].iter().map(|other| dot(row, other)));
        }
    }
    totals.iter().map(|total| total / frames.len() as f32).collect()
}
