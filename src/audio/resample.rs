//! Changing the sample rate, with no delay.

use crate::{Error, Result};
use rubato::{
    Fft, FixedSync, Resampler as _, WindowFunction, audioadapter_buffers::direct::InterleavedSlice,
};

/// The filter's length at the lower rate. It keeps all but the top 2% of the band.
const FILTER_LENGTH: usize = 1024;
/// The most by which a rate may be multiplied or divided.
const LARGEST_RATIO: u32 = 1024;

/// Resamples one channel block by block. Output sample k lies at time k/`to`, and n samples
/// become ⌈n·`to`/`from`⌉, however they were cut into blocks.
pub struct Resampler {
    /// `None` when the rates are equal.
    filter: Option<Fft<f32>>,
    from: u32,
    to: u32,
    waiting: Vec<f32>,
    delay_left: usize,
    taken: u64,
    given: u64,
}

impl Resampler {
    /// Prepares to go from one rate to another, both in hertz.
    pub fn new(from: u32, to: u32) -> Result<Self> {
        super::check_rate(from)?;
        super::check_rate(to)?;
        if from.max(to) > LARGEST_RATIO * from.min(to) {
            return Err(Error::Signal(format!(
                "{from} Hz cannot be resampled to {to} Hz: the ratio is over {LARGEST_RATIO}"
            )));
        }
        let filter = (from != to).then(|| design(from as usize, to as usize)).transpose()?;
        let delay_left = filter.as_ref().map_or(0, Fft::output_delay);
        Ok(Self { filter, from, to, waiting: Vec::new(), delay_left, taken: 0, given: 0 })
    }

    /// The most samples by which the output can lag behind what the input so far would make.
    pub(crate) fn delay(&self) -> usize {
        self.filter.as_ref().map_or(0, |filter| filter.output_delay() + filter.fft_size_out())
    }

    /// Takes samples and gives those that are ready.
    pub fn push(&mut self, samples: &[f32]) -> Vec<f32> {
        let Some(filter) = &mut self.filter else { return samples.to_vec() };
        self.taken += samples.len() as u64;
        self.waiting.extend_from_slice(samples);
        let (size_in, size_out) = (filter.fft_size_in(), filter.fft_size_out());
        let blocks = self.waiting.len() / size_in;
        let mut ready = vec![0.0; blocks * size_out];
        for (input, output) in self.waiting.chunks(size_in).zip(ready.chunks_mut(size_out)) {
            const SIZED: &str = "the blocks have the filter's own sizes";
            let input = InterleavedSlice::new(input, 1, size_in).expect(SIZED);
            let mut output = InterleavedSlice::new_mut(output, 1, size_out).expect(SIZED);
            filter.process_into_buffer(&input, &mut output, None).expect(SIZED);
        }
        self.waiting.drain(..blocks * size_in);
        self.delay_left -= ready.drain(..self.delay_left.min(ready.len())).len();
        self.given += ready.len() as u64;
        ready
    }

    /// Ends the signal and gives the last samples.
    pub fn finish(mut self) -> Vec<f32> {
        let Some(filter) = &self.filter else { return Vec::new() };
        let total = (self.taken * u64::from(self.to)).div_ceil(self.from.into());
        let owed = (total - self.given) as usize;
        let mut last = self.push(&vec![0.0; 2 * filter.fft_size_in()]);
        last.truncate(owed);
        last
    }
}

fn design(from: usize, to: usize) -> Result<Fft<f32>> {
    let (mut divisor, mut rest) = (from, to);
    while rest > 0 {
        (divisor, rest) = (rest, divisor % rest);
    }
    // The delay is half a block, which is a whole number of samples only if blocks are even.
    let periods = FILTER_LENGTH.div_ceil(from.min(to) / divisor).next_power_of_two().max(2);
    let (block, window) = (periods * from / divisor, WindowFunction::BlackmanHarris2);
    Fft::new_custom(from, to, block, 1, 1, window, FixedSync::Both)
        .map_err(|cause| Error::Signal(cause.to_string()))
}

/// Resamples a whole signal, as a [`Resampler`] would.
pub fn resample(signal: &[f32], from: u32, to: u32) -> Result<Vec<f32>> {
    let mut resampler = Resampler::new(from, to)?;
    let mut resampled = resampler.push(signal);
    resampled.extend(resampler.finish());
    Ok(resampled)
}
