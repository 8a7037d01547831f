//! How a sound moves: a few dozen cues in each frame, which depend little on the instrument.
//!
//! The built-in model's weights hold for exactly these cues, so a change here needs a new format
//! version. This module imports nothing from the crate: `examples/starter` compiles it too.

mod envelope;
mod partials;
mod pitch;
mod signal;

pub use envelope::BROAD_BANDS;
pub use pitch::within_octave;

pub const SAMPLE_RATE: u32 = 22_050;
/// The samples between frames.
pub const HOP: usize = 256;
pub const HOP_S: f64 = HOP as f64 / SAMPLE_RATE as f64;
/// The cues in a frame.
pub const CUES: usize = pitch::CUES + partials::CUES + envelope::CUES;
/// How many frames to either side bear on a frame.
pub const REACH: usize = 128;

/// What is kept of each frame, to measure events by.
#[derive(Clone, Copy, Debug, Default)]
pub struct Point {
    /// In semitones, as MIDI numbers them.
    pub pitch: f32,
    /// The correlation of the sound with itself one period away: 1 for a pure tone.
    pub clarity: f32,
    /// Amplitudes from the lowest band up, at the frame and half a frame later: the fastest
    /// flutter-tongues need both. A sine at full scale is about 1.
    pub bands: [[f32; BROAD_BANDS]; 2],
}

/// Frame k is centred on sample k · [`HOP`].
pub struct Contour {
    pub points: Vec<Point>,
    /// Frames × [`CUES`].
    pub cues: Vec<f32>,
}

impl Contour {
    /// Of a signal at [`SAMPLE_RATE`], with silence beyond its ends.
    pub fn of(signal: &[f32]) -> Self {
        let frames = signal.len().div_ceil(HOP);
        let signal = signal::without_rumble(signal);
        let (track, (spectra, envelopes)) = rayon::join(
            || pitch::Track::of(&signal, frames),
            || (partials::Spectra::of(&signal, frames), envelope::Envelopes::of(&signal, frames)),
        );
        let (mut points, mut cues) = (Vec::new(), Vec::with_capacity(frames * CUES));
        for frame in 0..frames {
            let presence = envelopes.presence(frame);
            track.describe(frame, presence, &mut cues);
            spectra.describe(frame, presence, &mut cues);
            envelopes.describe(frame, &mut cues);
            let pitch::Peak { pitch, clarity } = track.0[frame];
            let bands = [0, 1].map(|half| envelopes.broad(2 * frame as isize + half));
            points.push(Point { pitch, clarity, bands });
        }
        Self { points, cues }
    }
}
