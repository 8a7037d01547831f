//! Filterbank along frequency → modulus → average over time.

use std::{ops::Range, sync::Arc};

/// Windows start and end on multiples of this, the widest vector.
const WINDOW_ALIGNMENT: usize = 16;

/// One position of one filter along frequency: a few taps on consecutive input rows.
#[derive(Clone, Copy, Debug)]
pub struct MixRow {
    pub first: usize,
    pub count: usize,
    /// Where its taps start in [`Mix::taps`].
    pub taps: usize,
}

/// The weights that turn samples into frames. Starts never fall, and a weight that lies past the
/// signal's end is 0.
pub struct Windows {
    pub starts: Vec<usize>,
    pub width: usize,
    /// `[frame][width]`.
    pub weights: Vec<f32>,
}

impl Windows {
    /// Windows at rising `centres` on a circle of `length` samples, reaching `reach` either way.
    pub fn new(length: usize, centres: &[f64], reach: f64, weight: impl Fn(f64) -> f64) -> Self {
        let span = |centre: f64| (centre - reach).ceil() as i64..=(centre + reach).floor() as i64;
        let inside =
            |&centre: &f64| *span(centre).start() >= 0 && *span(centre).end() < length as i64;
        let wraps = !centres.iter().all(inside);
        let longest = if wraps { length } else { (2.0 * reach) as usize + WINDOW_ALIGNMENT };
        let width = longest.next_multiple_of(WINDOW_ALIGNMENT);
        let start = |&centre: &f64| match wraps {
            true => 0,
            false => *span(centre).start() as usize / WINDOW_ALIGNMENT * WINDOW_ALIGNMENT,
        };
        let starts: Vec<usize> = centres.iter().map(start).collect();
        let mut weights = vec![0.0; centres.len() * width];
        for ((window, &centre), start) in weights.chunks_mut(width).zip(centres).zip(&starts) {
            for sample in span(centre) {
                let place = sample.rem_euclid(length as i64) as usize - start;
                window[place] += weight(sample as f64 - centre) as f32;
            }
        }
        Self { starts, width, weights }
    }

    /// One frame: the sum of all `length` samples.
    pub fn sum(length: usize) -> Self {
        let mut weights = vec![1.0; length];
        weights.resize(length.next_multiple_of(WINDOW_ALIGNMENT), 0.0);
        Self { starts: vec![0], width: weights.len(), weights }
    }

    /// The frames that take something from these samples.
    pub fn frames_over(&self, samples: &Range<usize>) -> Range<usize> {
        self.starts.partition_point(|start| start + self.width <= samples.start)
            ..self.starts.partition_point(|&start| start < samples.end)
    }
}

/// Rows of one sample rate that are filtered together.
pub struct Group {
    /// Where its rows start. Each takes `2 * length` numbers: real parts, then imaginary parts.
    pub input: usize,
    pub inputs: usize,
    pub length: usize,
    /// If not, what lies in place of the imaginary parts is ignored.
    pub complex: bool,
    pub rows: Arc<[MixRow]>,
    pub windows: Windows,
    /// The number of output rows before its own.
    pub output: usize,
}

/// For each [`MixRow`] with taps h, two rows of frames: the windows applied to `|Σ h·y|` and to
/// `|Σ h̄·y|`. These are the two spins, and four real products give both.
pub struct Mix {
    /// (real, imaginary).
    pub taps: Arc<[[f32; 2]]>,
    pub groups: Vec<Group>,
    pub frames: usize,
    pub input_length: usize,
}

impl Mix {
    pub fn new(taps: Arc<[[f32; 2]]>, frames: usize, input_length: usize) -> Self {
        Self { taps, groups: Vec::new(), frames, input_length }
    }

    /// Adds a group whose `(inputs, length)` rows follow the last group's.
    pub fn push(
        &mut self,
        (inputs, length): (usize, usize),
        complex: bool,
        rows: Arc<[MixRow]>,
        windows: Windows,
    ) {
        let (input, output) = (self.used_input(), self.output_rows());
        self.groups.push(Group { input, inputs, length, complex, rows, windows, output });
    }

    /// The length of the input that the groups cover. The rest is ignored.
    pub fn used_input(&self) -> usize {
        self.groups.last().map_or(0, |last| last.input + 2 * last.inputs * last.length)
    }

    pub fn output_rows(&self) -> usize {
        self.groups.last().map_or(0, |last| last.output + 2 * last.rows.len())
    }

    pub fn output_length(&self) -> usize {
        self.output_rows() * self.frames
    }

    #[inline(always)]
    pub fn taps_of(&self, row: &MixRow) -> &[[f32; 2]] {
        &self.taps[row.taps..][..row.count]
    }
}
