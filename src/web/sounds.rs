//! The sounds behind the ids: library notes and uploads, to hear and to look at.

use super::cache::Cache;
use super::catalogue::{Catalogue, Id};
use super::lock;
use super::refusal::{Answer, Refusal};
use crate::audio::{self, Mono, ReadOptions, Reader, SampleFormat, Span};
use crate::job::{Opener, Task};
use crate::plot::RateScale;
use crate::{Device, Error, Plan, Result};
use axum::http::StatusCode;
use std::sync::{Arc, Mutex, OnceLock};

/// Only so many seconds of a sound are played, drawn or searched with.
pub(super) const LONGEST_S: f64 = 30.0;
/// Pictures share one rate, and so one plan and one set of axes.
const PICTURE_RATE: u32 = 32_000;

pub(super) enum Sound {
    Note(usize),
    Upload(Arc<Mono>),
}

pub(super) struct Sounds {
    catalogue: Arc<Catalogue>,
    device: Device,
    opener: Opener,
    uploads: Cache<Id, Mono>,
    pictures: Cache<Id, String>,
    plan: OnceLock<Plan>,
    /// Each picture takes every core, so the first is soonest ready when they take turns.
    drawing: Mutex<()>,
}

impl Sounds {
    pub fn new(catalogue: Arc<Catalogue>, task: &Task) -> Self {
        let (uploads, pictures) = (Cache::new(32), Cache::new(1000));
        Self {
            catalogue,
            device: task.device().clone(),
            opener: task.opener().clone(),
            uploads,
            pictures,
            plan: OnceLock::new(),
            drawing: Mutex::default(),
        }
    }

    pub fn find(&self, id: Id) -> Answer<Sound> {
        let note = self.catalogue.find(id).map(Sound::Note);
        note.or_else(|| self.uploads.get(&id).map(Sound::Upload)).ok_or_else(|| {
            Refusal::new(
                StatusCode::NOT_FOUND,
                "the server has no such sound; if it was a file, give it again",
            )
        })
    }

    /// Decodes a file's content and keeps the sound in memory. Nothing is written to disk.
    pub fn receive(&self, bytes: Vec<u8>) -> Result<Id> {
        let id = Id::of(&bytes);
        let decode = || read(self.opener.open_bytes("upload".as_ref(), bytes, &beginning()?)?);
        match self.uploads.get_or_make(id, decode) {
            // The page knows the file's name, and puts it before the cause.
            Err(Error::File { cause, .. }) => Err(Error::Signal(cause)),
            Err(Error::Io { cause, .. }) => Err(Error::Signal(cause.to_string())),
            outcome => outcome.map(|_| id),
        }
    }

    /// The sound as a WAV file that any browser plays, whatever its own format.
    pub fn playable(&self, id: Id) -> Answer<Vec<u8>> {
        let clip = self.clip(id)?;
        // Floating-point files may pass full scale, where a browser would clip them.
        let peak = clip.samples.iter().fold(1.0_f32, |peak, sample| peak.max(sample.abs()));
        let samples: Vec<f32> = clip.samples.iter().map(|sample| sample / peak).collect();
        Ok(audio::wav_bytes(&[samples], clip.sample_rate, SampleFormat::Int24)?)
    }

    /// The sound's rate–scale plane, as SVG.
    pub fn picture(&self, id: Id) -> Answer<String> {
        if let Some(picture) = self.pictures.get(&id) {
            return Ok(picture.to_string());
        }
        let clip = self.clip(id)?;
        let _drawing = lock(&self.drawing);
        Ok(self.pictures.get_or_make(id, || self.draw(&clip))?.to_string())
    }

    fn draw(&self, clip: &Mono) -> Result<String> {
        let plan = match self.plan.get() {
            Some(plan) => plan,
            None => {
                let plan = Plan::new(&RateScale::settings(), PICTURE_RATE)?;
                self.plan.get_or_init(|| plan)
            }
        };
        let samples = audio::resample(&clip.samples, clip.sample_rate, PICTURE_RATE)?;
        let plane = RateScale::of_coefficients(&plan.scatter(&samples, &self.device)?)?;
        plane.above(RateScale::USUAL_MIN_RATE_HZ).thumbnail()?.to_svg()
    }

    fn clip(&self, id: Id) -> Answer<Arc<Mono>> {
        Ok(match self.find(id)? {
            Sound::Upload(clip) => clip,
            Sound::Note(note) => {
                let (library, mut reading) = (&self.catalogue.library, beginning()?);
                reading.span = library.notes()[note].span().unwrap_or(reading.span);
                Arc::new(read(self.opener.open(&library.file(note), &reading)?)?)
            }
        })
    }
}

fn beginning() -> Result<ReadOptions> {
    Ok(ReadOptions { span: Span::new(0.0, Some(LONGEST_S))?, ..ReadOptions::default() })
}

/// Browsers need only decode rates from 8 to 96 kHz.
fn read(reader: Reader) -> Result<Mono> {
    let sample_rate = reader.sample_rate().clamp(8_000, 96_000);
    reader.read_mono(sample_rate)
}
