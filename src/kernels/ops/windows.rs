//! The weights that turn samples into frames, in two steps. Each segment of the samples gives a
//! few weighted sums, its terms, and each term is added to some frames.
//!
//! A short window is a term of its own. Long windows overlap many times, but over one segment each
//! is nearly a polynomial, so three to six terms serve them all.

use super::Sparse;
use crate::wavelets::gaussian;
use std::f64::consts::PI;
use std::ops::Range;

/// The samples of a segment.
pub const SEGMENT: usize = 128;
/// Terms start and end on multiples of this, the widest vector.
const ALIGNMENT: usize = 16;
/// From this deviation up, in samples, a polynomial through this many points stays within
/// 5·10⁻⁶ of a Gaussian's peak over a segment.
const NODES: [(f64, usize); 4] = [(1460.0, 3), (480.0, 4), (232.0, 5), (145.0, 6)];

/// A weighted sum of consecutive samples of one segment.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    pub start: usize,
    pub count: usize,
    /// Where its weights start in [`Windows::weights`].
    pub weights: usize,
}

/// Samples past the signal's end count as 0.
pub struct Windows {
    /// Where each segment's terms start, and where the last ends.
    starts: Vec<usize>,
    pub terms: Vec<Term>,
    pub weights: Vec<f32>,
    /// For each term, the frames that it is added to, with their factors.
    pub frames: Sparse,
}

/// A frame, and the sample at which its window is centred on one turn of the circle.
type Centre = (usize, f64);

impl Windows {
    fn empty(weights: Vec<f32>) -> Self {
        Self { starts: vec![0], terms: Vec::new(), weights, frames: Sparse::default() }
    }

    /// Windows at `centres` on a circle of `length` samples, reaching `reach` either way.
    pub fn new(length: usize, centres: &[f64], reach: f64, weight: impl Fn(f64) -> f64) -> Self {
        Self::over(0..length, length, centres, reach, weight)
    }

    /// The same where only the samples in `stored` are there, and the rest are 0.
    pub fn over(
        stored: Range<usize>,
        length: usize,
        centres: &[f64],
        reach: f64,
        weight: impl Fn(f64) -> f64,
    ) -> Self {
        let mut windows = Self::empty(Vec::new());
        for (segment, centres) in by_segment(&stored, length, centres, reach).iter().enumerate() {
            let count = SEGMENT.min(stored.len() - segment * SEGMENT);
            windows.push_windows(centres, count, reach, &weight);
        }
        windows
    }

    /// The same with Gaussians of unit area.
    pub fn gaussian(
        stored: Range<usize>,
        length: usize,
        centres: &[f64],
        (deviation, reach): (f64, f64),
    ) -> Self {
        let weight = |at| gaussian(at, deviation);
        let Some(&(_, count)) = NODES.iter().find(|(least, _)| deviation >= *least) else {
            return Self::over(stored, length, centres, reach, weight);
        };
        let (nodes, basis) = lagrange(count);
        let mut windows = Self::empty(basis);
        for (segment, centres) in by_segment(&stored, length, centres, reach).iter().enumerate() {
            let frames = || centres.chunk_by(|a, b| a.0 == b.0);
            if frames().count() <= count {
                let count = SEGMENT.min(stored.len() - segment * SEGMENT);
                windows.push_windows(centres, count, reach, &weight);
                continue;
            }
            for (index, node) in nodes.iter().enumerate() {
                windows.terms.push(Term { start: 0, count: SEGMENT, weights: index * SEGMENT });
                windows.frames.push(frames().map(|turns| {
                    let factor: f64 = turns.iter().map(|(_, centre)| weight(node - centre)).sum();
                    (turns[0].0, factor as f32)
                }));
            }
            windows.starts.push(windows.terms.len());
        }
        windows
    }

    /// One frame: the sum of all `length` samples.
    pub fn sum(length: usize) -> Self {
        let mut windows = Self::empty(vec![1.0; SEGMENT]);
        for _ in 0..length.div_ceil(SEGMENT) {
            windows.terms.push(Term { start: 0, count: SEGMENT, weights: 0 });
            windows.frames.push([(0, 1.0)]);
            windows.starts.push(windows.terms.len());
        }
        windows
    }

    /// Adds a segment of `count` samples with a term for each frame.
    fn push_windows(
        &mut self,
        centres: &[Centre],
        count: usize,
        reach: f64,
        weight: &impl Fn(f64) -> f64,
    ) {
        for turns in centres.chunk_by(|a, b| a.0 == b.0) {
            let (mut weights, mut start, mut end) = ([0.0; SEGMENT], SEGMENT, 0);
            for &(_, centre) in turns {
                for sample in reached(centre, reach, count) {
                    weights[sample] += weight(sample as f64 - centre) as f32;
                    (start, end) = (start.min(sample), end.max(sample + 1));
                }
            }
            if start < end {
                let (start, end) = (start / ALIGNMENT * ALIGNMENT, end.next_multiple_of(ALIGNMENT));
                self.terms.push(Term { start, count: end - start, weights: self.weights.len() });
                self.weights.extend(&weights[start..end]);
                self.frames.push([(turns[0].0, 1.0)]);
            }
        }
        self.starts.push(self.terms.len());
    }

    pub fn segments(&self) -> usize {
        self.starts.len() - 1
    }

    /// The indices of these segments' terms.
    #[inline(always)]
    pub fn terms_of(&self, segments: Range<usize>) -> Range<usize> {
        self.starts[segments.start]..self.starts[segments.end]
    }

    #[inline(always)]
    pub fn weights_of(&self, term: &Term) -> &[f32] {
        &self.weights[term.weights..][..term.count]
    }
}

/// Those of the first `count` samples that lie within `reach` of `centre`.
fn reached(centre: f64, reach: f64, count: usize) -> Range<usize> {
    (centre - reach).ceil() as usize..count.min(((centre + reach).floor() + 1.0) as usize)
}

/// For each segment, the windows that reach it, frame by frame and counted from its start.
fn by_segment(
    stored: &Range<usize>,
    length: usize,
    centres: &[f64],
    reach: f64,
) -> Vec<Vec<Centre>> {
    let mut segments = vec![Vec::new(); stored.len().div_ceil(SEGMENT)];
    for (frame, centre) in centres.iter().enumerate() {
        let turn = |sample: f64| (sample / length as f64).floor() as i64;
        for turn in turn(centre - reach)..=turn(centre + reach) {
            let centre = centre - (turn * length as i64 + stored.start as i64) as f64;
            let samples = reached(centre, reach, stored.len());
            if !samples.is_empty() {
                let first = samples.start / SEGMENT;
                for (index, list) in
                    (first..).zip(&mut segments[first..=(samples.end - 1) / SEGMENT])
                {
                    list.push((frame, centre - (index * SEGMENT) as f64));
                }
            }
        }
    }
    segments
}

/// Chebyshev's points over a segment, and for each the polynomial that is 1 there and 0 at the
/// others.
fn lagrange(count: usize) -> (Vec<f64>, Vec<f32>) {
    let half = (SEGMENT - 1) as f64 / 2.0;
    let node = |index: usize| half * (1.0 - (PI * (index as f64 + 0.5) / count as f64).cos());
    let nodes: Vec<f64> = (0..count).map(node).collect();
    let value = |own: f64, at: usize| {
        let others = nodes.iter().filter(|&&other| other != own);
        others.map(|other| (at as f64 - other) / (own - other)).product::<f64>() as f32
    };
    let basis = nodes.iter().flat_map(|&own| (0..SEGMENT).map(move |at| value(own, at))).collect();
    (nodes, basis)
}

#[cfg(any(test, feature = "ndarray"))]
impl Windows {
    /// Both steps as one matrix, `[sample][frame]`.
    pub fn dense(&self, samples: usize, frames: usize) -> Vec<f32> {
        let mut matrix = vec![0.0; samples * frames];
        for segment in 0..self.segments() {
            for index in self.terms_of(segment..segment + 1) {
                let term = &self.terms[index];
                let places = segment * SEGMENT + term.start..samples;
                for (sample, weight) in places.zip(self.weights_of(term)) {
                    for &(frame, factor) in self.frames.row(index) {
                        matrix[sample * frames + frame as usize] += weight * factor;
                    }
                }
            }
        }
        matrix
    }
}

#[test]
fn polynomials_stand_for_long_windows_and_stay_positive() {
    for (deviation, count) in NODES {
        let (length, reach) = (16 * deviation as usize, 5.3 * deviation);
        let centres: Vec<f64> = (0..25).map(|frame| f64::from(frame) * deviation * 0.63).collect();
        let short = Windows::gaussian(50..length, length, &centres, (deviation, reach));
        assert_eq!(short.terms.len(), count * short.segments());
        let exact =
            Windows::over(50..length, length, &centres, reach, |at| gaussian(at, deviation));
        let [short, exact] = [short, exact].map(|each| each.dense(length - 50, centres.len()));
        let limit = 6e-6 * gaussian(0.0, deviation) as f32;
        assert!(short.iter().zip(exact).all(|(&a, b)| a >= 0.0 && (a - b).abs() < limit));
    }
}
