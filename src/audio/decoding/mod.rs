//! From a file's bytes to its samples, by our own means or else by ffmpeg.
//!
//! A [`container`](super::container) gives packets and says what is missing, a
//! [`codec`](super::codec) decodes them, the [`timeline`] puts the samples at their times, and
//! [`conform`] brings the parts of a joined file to one rate and one set of channels.

mod built_in;
mod conform;
mod ffmpeg;
mod timeline;

use super::{ReadOptions, codec::Block, fault::Foreign, source::Source, warnings::Warnings};
use built_in::BuiltIn;
use ffmpeg::Ffmpeg;
use std::io;

/// What is known of the sound before it is read.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Shape {
    pub sample_rate: u32,
    pub channels: usize,
    pub frames: Option<u64>,
}

pub(super) enum Decoding {
    BuiltIn(Box<(BuiltIn, Source)>),
    Ffmpeg(Box<Ffmpeg>),
}

impl Decoding {
    pub fn open(
        mut source: Source,
        options: &ReadOptions,
        warnings: &mut Warnings,
    ) -> io::Result<Self> {
        let foreign = match BuiltIn::open(&mut source, options, warnings) {
            Ok(Some(built_in)) => {
                source.forget_beginning();
                return Ok(Self::BuiltIn(Box::new((built_in, source))));
            }
            Ok(None) => None,
            Err(cause) => Some(Foreign::of(&cause).cloned().ok_or(cause)?),
        };
        let ffmpeg = Ffmpeg::open(source, foreign, options.salvage, warnings)?;
        Ok(Self::Ffmpeg(Box::new(ffmpeg)))
    }

    pub fn shape(&self) -> Shape {
        match self {
            Self::BuiltIn(both) => both.0.shape(),
            Self::Ffmpeg(ffmpeg) => ffmpeg.shape(),
        }
    }

    pub fn progress(&self) -> Option<f64> {
        let share = match self {
            Self::BuiltIn(both) => both.1.offset() as f64 / both.1.length()?.max(1) as f64,
            Self::Ffmpeg(ffmpeg) => ffmpeg.progress()?,
        };
        Some(share.min(1.0))
    }

    /// The block may be empty.
    pub fn read_block(&mut self, warnings: &mut Warnings) -> io::Result<Option<Block>> {
        match self {
            Self::BuiltIn(both) => both.0.read_block(&mut both.1, warnings),
            Self::Ffmpeg(ffmpeg) => ffmpeg.read_block(warnings),
        }
    }
}
