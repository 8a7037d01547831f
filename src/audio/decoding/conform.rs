//! Bringing the parts of a joined file to one rate and one set of channels.

use super::Shape;
use crate::audio::{Mixdown, Resampler, append, codec::Block, warnings::Warnings};
use crate::formats::npy::invalid;
use std::io;

/// No joined file needs more, and a damaged header must not make a flood of samples.
const LARGEST_RATIO: u32 = 32;

#[derive(Default)]
pub(super) struct Conform {
    /// The rate and the channels of the last block.
    last: Option<(u32, usize)>,
    /// One per channel, while the rate is not the one wanted.
    resamplers: Vec<Resampler>,
    has_warned: bool,
}

impl Conform {
    pub fn apply(
        &mut self,
        block: Block,
        sample_rate: u32,
        shape: Shape,
        warnings: &mut Warnings,
    ) -> io::Result<Block> {
        let (layout, mut output) = ((sample_rate, block.len()), Vec::new());
        if self.last.replace(layout) != Some(layout) {
            output = self.finish().unwrap_or_default();
            self.begin(layout, shape, warnings)?;
        }
        let mut block = with_channels(block, shape.channels);
        for (resampler, channel) in self.resamplers.iter_mut().zip(&mut block) {
            *channel = resampler.push(channel);
        }
        append(&mut output, block);
        Ok(output)
    }

    fn begin(
        &mut self,
        (from, channels): (u32, usize),
        shape: Shape,
        warnings: &mut Warnings,
    ) -> io::Result<()> {
        let to = shape.sample_rate;
        if from.max(to) / from.min(to) > LARGEST_RATIO {
            return Err(invalid(format!("its sample rate changes between {from} and {to} Hz")));
        }
        if from != to {
            let resamplers = (0..shape.channels).map(|_| Resampler::new(from, to));
            self.resamplers =
                resamplers.collect::<crate::Result<_>>().map_err(|it| invalid(it.to_string()))?;
        }
        // Mono in both channels of a stereo file is the same sound, and needs no word.
        let is_same =
            from == to && (channels == shape.channels || (channels, shape.channels) == (1, 2));
        if !is_same && !std::mem::replace(&mut self.has_warned, true) {
            warnings.add(format!(
                "its parts differ in sample rate or channels; all are read at {to} Hz in {}",
                if shape.channels == 1 {
                    "mono".into()
                } else {
                    format!("{} channels", shape.channels)
                }
            ));
        }
        Ok(())
    }

    /// What the resamplers still hold.
    pub fn finish(&mut self) -> Option<Block> {
        (!self.resamplers.is_empty())
            .then(|| self.resamplers.drain(..).map(Resampler::finish).collect())
    }
}

/// Mono goes to every channel, too many channels are averaged, and missing ones are silent.
fn with_channels(mut block: Block, channels: usize) -> Block {
    if block.len() > channels {
        block = vec![Mixdown::default().mix(&block)];
    }
    if block.len() < channels {
        let filler = if block.len() == 1 { block[0].clone() } else { vec![0.0; block[0].len()] };
        block.resize(channels, filler);
    }
    block
}
