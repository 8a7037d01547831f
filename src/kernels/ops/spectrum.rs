//! FFT of real signals, whole or in overlapping chunks.

use super::thinning;
use std::ops::Range;

/// A real signal on a circle of `period` samples. Only `count` of them, from `first` on, are
/// stored, and the rest are 0.
#[derive(Clone, Copy, Debug)]
pub struct Signal {
    /// Where its samples start in the input.
    pub offset: usize,
    pub first: usize,
    pub count: usize,
    pub period: usize,
}

impl Signal {
    /// The stored parts of `count` samples from `start` on, going round the circle: each part's
    /// place among those samples, and its place among the stored ones.
    pub fn parts(self, start: i64, count: usize) -> impl Iterator<Item = (usize, Range<usize>)> {
        let start = start.rem_euclid(self.period as i64) as usize;
        (self.first..start + count).step_by(self.period).filter_map(move |first| {
            let (from, to) = (first.max(start), (first + self.count).min(start + count));
            (from < to).then(|| (from - start, from - first..to - first))
        })
    }
}

/// Evenly spaced chunks of one signal, and their spectra.
#[derive(Clone, Copy, Debug)]
pub struct Row {
    /// An index into [`Spectrum::signals`].
    pub signal: usize,
    /// The sample at which the first chunk starts, and the distance to the next.
    pub start: usize,
    pub hop: usize,
    pub chunks: usize,
    /// Above 1, the signal is low-passed and one sample in so many is kept: see [`thinning`].
    pub thinning: usize,
    /// The samples of a chunk that are kept: the length of the FFT.
    pub length: usize,
    /// Where its bins start, as (real, imaginary) pairs, chunk after chunk.
    pub spectrum: usize,
    /// How many bins are kept, from 0 up: at most `length / 2 + 1`.
    pub bins: usize,
}

impl Row {
    /// The first of the signal's samples that bears on kept sample `index` of a chunk.
    pub fn origin(&self, chunk: usize, index: usize) -> i64 {
        let reach = if self.thinning > 1 { thinning::WIDTH / 2 * self.thinning } else { 0 };
        (self.start + chunk * self.hop + index * self.thinning) as i64 - reach as i64
    }

    /// The numbers that it takes in the output.
    pub fn size(&self) -> usize {
        2 * self.chunks * self.bins
    }
}

/// `X[k] = Σₙ x[n]·exp(−2πikn/N) / N` for each chunk of each row.
#[derive(Default)]
pub struct Spectrum {
    /// They lie end to end in the input.
    pub signals: Vec<Signal>,
    /// In the order of their signals.
    pub rows: Vec<Row>,
    pub input_length: usize,
    pub output_length: usize,
}

impl Spectrum {
    /// Adds a signal of which these samples are stored.
    pub fn push_signal(&mut self, stored: Range<usize>, period: usize) {
        assert!(stored.end <= period, "{stored:?} is not on a circle of {period}");
        let (offset, first, count) = (self.input_length, stored.start, stored.len());
        self.signals.push(Signal { offset, first, count, period });
        self.input_length += count;
    }

    /// Adds a row of the last signal, whose bins up to `highest` are wanted.
    pub fn push_row(
        &mut self,
        (start, hop, chunks): (usize, usize, usize),
        thinning: usize,
        length: usize,
        highest: usize,
    ) {
        let (signal, spectrum) = (self.signals.len() - 1, self.output_length);
        let bins = highest.min(length / 2) + 1;
        let row = Row { signal, start, hop, chunks, thinning, length, spectrum, bins };
        self.output_length += row.size();
        self.rows.push(row);
    }

    /// The indices of one signal's rows.
    pub fn rows_of(&self, signal: usize) -> Range<usize> {
        self.rows.partition_point(|row| row.signal < signal)
            ..self.rows.partition_point(|row| row.signal <= signal)
    }
}
