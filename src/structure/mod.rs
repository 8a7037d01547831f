//! Text, segmentation and seriation.
//!
//! An [`Analyser`] turns sound into [`Frame`]s. A [`Description`] ranks their paths, a
//! [`Segmenter`] cuts them into [`Segment`]s, [`seriate`] orders those by their [`Profile`]s, and
//! a [`Splicer`] joins the sound again. [`Description::of_recording`], [`Segmenter::cut`] and
//! [`Seriation::join`] do all of that for files.
//!
//! ```
//! use timbrel::structure::{self, Analyser, SegmentOptions, Segmenter};
//! use timbrel::{Device, Plan};
//!
//! let pitch = |index| if index < 48_000 { 0.1 } else { 1.5 };
//! let sound: Vec<f32> = (0..96_000).map(|index| (index as f32 * pitch(index)).sin()).collect();
//!
//! let settings = structure::settings();
//! let plan = Plan::new(&settings, settings.analysis_rate(16_000))?;
//! let mut analyser = Analyser::new(&plan, &Device::cpu(), 16_000, 1)?;
//! let mut frames = analyser.push(&[sound])?;
//! frames.extend(analyser.finish()?);
//!
//! let mut segmenter = Segmenter::new(&SegmentOptions::default())?;
//! let mut segments = Vec::new();
//! for frame in &frames {
//!     segments.extend(segmenter.push(frame)?);
//! }
//! segments.extend(segmenter.finish()?);
//! assert!((segments[0].end_s - 3.0).abs() < 0.2);
//! # Ok::<(), timbrel::Error>(())
//! ```

mod analyser;
mod description;
mod frame;
mod jobs;
mod profile;
mod running_sum;
mod segmentation;
mod seriation;
mod silence;
mod splicer;
mod tape;

pub use analyser::Analyser;
pub use description::{Description, Share};
pub use frame::Frame;
pub use jobs::{Piece, SeriateOptions};
pub use profile::Profile;
pub use segmentation::{Segment, SegmentOptions, Segmenter};
pub use seriation::{Method, Seriation, seriate};
pub use splicer::Splicer;
pub use tape::Tape;

use crate::{Error, Padding, Result, Settings};

/// The transform for which the default threshold was chosen.
pub fn settings() -> Settings {
    Settings {
        sample_rate_hz: Some(32_000),
        window_s: 0.125,
        transposition_oct: 4.0,
        max_frequency_hz: Some(14_000.0),
        max_rate_hz: Some(128.0),
        padding: Padding::Reflect,
        ..Settings::default()
    }
}

/// The samples in each channel of a block that came from a caller.
fn block_length<S: AsRef<[f32]>>(block: &[S], channels: usize) -> Result<usize> {
    let length = block.first().map_or(0, |first| first.as_ref().len());
    if block.len() == channels && block.iter().all(|channel| channel.as_ref().len() == length) {
        return Ok(length);
    }
    Err(Error::Signal(format!("a block must have {channels} channels of one length")))
}
