//! Lays out the convolutions of one stage so that their FFTs are short and skip silence.
//!
//! A block is a circle, and every filter is defined on all of it. But a filter whose impulse
//! response is short gives the same samples from overlapping chunks of the circle. Their FFTs fit
//! in a cache or a workgroup's memory, and only the chunks where there is sound are needed.

use super::design::Channel;
use crate::kernels::ops::{Cut, Filter, Passband, Spectrum, thinning};
use std::collections::BTreeMap;
use std::ops::Range;

/// The longest complex FFT that a chunk should take: what a workgroup's 16 KiB hold.
const SIZE: usize = 2048;
/// The longest that a CPU's second cache holds with room to spare.
const CACHED: usize = 1 << 14;
/// A chunk is this many margins long, and all but two of them count.
const UNITS: usize = 16;

/// A filter along time, and how many samples of the block to either side bear on its output.
#[derive(Clone, Copy)]
pub struct Reaching<'a> {
    pub channel: &'a Channel,
    pub reach: usize,
}

impl<'a> Reaching<'a> {
    pub fn new(channel: &'a Channel) -> Self {
        Self { channel, reach: channel.response.reach() }
    }
}

/// One filter on one signal.
pub struct Request {
    pub filter: usize,
    /// The samples of the block over which its output is wanted.
    pub span: Range<usize>,
}

/// `span` and `reach` more on either side, or the whole circle if that goes round its end.
pub fn widen(span: &Range<usize>, reach: usize, length: usize) -> Range<usize> {
    match span.start >= reach && span.end + reach <= length {
        true => span.start - reach..span.end + reach,
        false => 0..length,
    }
}

/// The samples that cover `span` where a block of `length` has `samples` of them.
pub fn covering(span: &Range<usize>, samples: usize, length: usize) -> Range<usize> {
    span.start * samples / length..(span.end * samples).div_ceil(length)
}

/// Where a request's samples come from.
#[derive(Clone, Copy)]
pub struct Placement {
    source: usize,
    passband: Passband,
    cut: Cut,
    length: usize,
}

/// The spectra that a stage's filters read, and the responses that they multiply them by.
pub struct Stage<'a> {
    pub spectrum: Spectrum,
    filters: &'a [Reaching<'a>],
    length: usize,
    responses: Vec<f32>,
    /// By filter and by the length of the chunk.
    passbands: BTreeMap<(usize, usize), Passband>,
}

impl<'a> Stage<'a> {
    pub fn new(filters: &'a [Reaching<'a>], length: usize) -> Self {
        let (spectrum, responses, passbands) = Default::default();
        Self { spectrum, filters, length, responses, passbands }
    }

    /// Adds a signal of `period` samples to the block, of which these are `stored`, and the rows of
    /// spectra that `requests` need of it. Returns a placement for each.
    pub fn push(
        &mut self,
        stored: Range<usize>,
        period: usize,
        requests: &[Request],
    ) -> Vec<Placement> {
        self.spectrum.push_signal(stored, period);
        let mut waiting: Vec<_> = requests.iter().enumerate().collect();
        waiting.sort_by_key(|(_, request)| std::cmp::Reverse(self.samples(request)));
        let mut placements = Vec::new();
        while let Some(&(_, densest)) = waiting.first() {
            // One more row costs a pass over the signal, which is not repaid by a few samples.
            let left: usize = waiting.iter().map(|(_, request)| self.samples(request)).sum();
            let parts = if left > period / 4 { self.parts(densest, period) } else { 1 };
            let fits = |(_, request): &mut (usize, &Request)| self.fits(request, period, parts);
            let (indices, row): (Vec<_>, Vec<_>) = waiting.extract_if(.., fits).unzip();
            placements.extend(indices.into_iter().zip(self.push_row(&row, period, parts)));
        }
        placements.sort_by_key(|&(index, _)| index);
        placements.into_iter().map(|(_, placement)| placement).collect()
    }

    /// The filter that gives these placements' samples, in this order.
    pub fn filter(&self, placements: impl IntoIterator<Item = Placement>, modulus: bool) -> Filter {
        let mut filter = Filter::new(&self.spectrum, self.responses.clone(), modulus);
        for Placement { source, passband, cut, length } in placements {
            filter.push_cut(source, passband, cut, length);
        }
        filter
    }

    /// The samples that a request would have round the whole circle.
    fn samples(&self, request: &Request) -> usize {
        self.filters[request.filter].channel.sampling.samples(self.length)
    }

    /// Whether chunks of the circle's length over `parts` serve a request.
    fn fits(&self, request: &Request, period: usize, parts: usize) -> bool {
        let whole = [self.length, period, self.samples(request)].map(|each| each % (parts * UNITS));
        parts == 1
            || (whole == [0; 3]
                && self.filters[request.filter].reach <= self.length / parts / UNITS)
    }

    /// The circle's length over that of the best chunks for a request.
    fn parts(&self, request: &Request, period: usize) -> usize {
        let real = period / self.thinning(&[request], period);
        let mut parts = self.samples(request).max(real / 2).div_ceil(SIZE).next_power_of_two();
        while !self.fits(request, period, parts) {
            parts /= 2;
        }
        // An FFT that no workgroup holds anyway may be longer still, and so serve slower filters.
        if self.samples(request) / parts > SIZE {
            parts = parts.min(self.samples(request).div_ceil(CACHED).next_power_of_two());
        }
        // A few chunks that overlap cost more than the circle.
        let chunks = (request.span.len() * parts * UNITS).div_ceil(self.length * (UNITS - 2));
        if 10 * chunks > 13 * parts { 1 } else { parts }
    }

    /// How far a signal of `period` samples can be thinned for these requests.
    fn thinning(&self, requests: &[&Request], period: usize) -> usize {
        let top = |request: &&Request| self.filters[request.filter].channel.response.top();
        let bins = requests.iter().map(top).fold(0.0, f64::max) * self.length as f64;
        let most = ((period as f64 / (4.0 * bins)) as usize).min(thinning::MOST);
        if most < thinning::LEAST { 1 } else { 1 << most.ilog2() }
    }

    fn push_row(&mut self, requests: &[&Request], period: usize, parts: usize) -> Vec<Placement> {
        let (length, source) = (self.length, self.spectrum.rows.len());
        let passbands: Vec<_> =
            requests.iter().map(|request| self.passband(request.filter, length / parts)).collect();
        let highest = passbands.iter().map(Passband::highest).max().unwrap_or(0);
        // The kept samples are made eight at a time.
        let eighths = 1 << (period / parts).trailing_zeros().saturating_sub(3);
        let thinning = Some(self.thinning(requests, period).min(eighths));
        let thinning = thinning.filter(|&factor| factor >= thinning::LEAST).unwrap_or(1);

        // In units of a margin: the first that counts, and the chunks from there.
        let units = parts * UNITS;
        let spans = || requests.iter().map(|request| covering(&request.span, units, length));
        let (first, chunks) = match parts {
            1 => (0, (0, period, 1)),
            _ => {
                let first = spans().map(|span| span.start).min().unwrap_or(0);
                let count = spans().map(|span| span.end - first).max().unwrap_or(0);
                let (unit, hop) = (period / units, UNITS - 2);
                (first, ((first + units - 1) % units * unit, hop * unit, count.div_ceil(hop)))
            }
        };
        self.spectrum.push_row(chunks, thinning, period / parts / thinning, highest);
        let place = |(request, passband): (&&Request, Passband)| {
            let samples = self.samples(request);
            let kept = covering(&request.span, samples, length);
            let margin = if parts == 1 { 0 } else { samples / units };
            let cut = Cut { size: samples / parts, margin, lead: kept.start - first * margin };
            Placement { source, passband, cut, length: kept.len() }
        };
        requests.iter().zip(passbands).map(place).collect()
    }

    fn passband(&mut self, filter: usize, length: usize) -> Passband {
        *self.passbands.entry((filter, length)).or_insert_with(|| {
            let (first, values) = self.filters[filter].channel.response.sample(length);
            self.responses.extend_from_slice(&values);
            Passband { first, count: values.len(), values: self.responses.len() - values.len() }
        })
    }
}
