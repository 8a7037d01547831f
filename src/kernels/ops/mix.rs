//! Filterbank along frequency → modulus → average over time.

use super::Windows;
use std::sync::Arc;

/// One position of one filter along frequency: a few taps on consecutive input rows.
#[derive(Clone, Copy, Debug)]
pub struct MixRow {
    pub first: usize,
    pub count: usize,
    /// Where its taps start in [`Mix::taps`].
    pub taps: usize,
    /// Where the filter's middle tap lies there, though the row may not reach it.
    pub middle: usize,
}

impl MixRow {
    /// The input row under the filter's middle, which may be beyond the inputs.
    pub fn position(&self) -> i64 {
        (self.first + self.middle) as i64 - self.taps as i64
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
        // The shaders check no bounds.
        let fits = |row: &MixRow| {
            row.first + row.count <= inputs && row.taps + row.count <= self.taps.len()
        };
        assert!(rows.iter().all(fits), "a filter reaches past its {inputs} rows");
        assert!(input + 2 * inputs * length <= self.input_length, "a group lies past the input");
        assert_eq!(windows.segments(), length.div_ceil(super::SEGMENT));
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
