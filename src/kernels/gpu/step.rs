//! One shader's work and its table, whose layout shaders/prelude.wgsl describes.

use super::shader::Shader;
use std::ops::Range;

const HEADER: usize = 8;
/// Every adapter allows this many workgroups along one dimension.
pub const GRID_WIDTH: usize = 65_535;
/// The most work in one submission, in arithmetic operations. Windows resets a GPU that is busy
/// for two seconds, and at 50 GFLOP/s, which is a weak integrated one, this takes 0.4 s.
pub const MOST_WORK: u64 = 20_000_000_000;
/// The operations that take as long as moving one number to or from memory.
const MOVE: u64 = 32;

/// A buffer of a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slot {
    Input,
    /// The output's gradient, or the input's tangent.
    Derivative,
    Output,
    /// What lies between the passes of long FFTs.
    Passes,
    /// What lies between two shaders.
    Samples,
    Bins,
}

pub const SLOTS: usize = 6;

/// What an item takes for one row of a batch.
#[derive(Clone, Copy)]
pub struct Cost {
    pub threads: usize,
    pub operations: usize,
    /// The numbers that it reads from its buffers and writes to them, each counted once.
    pub moved: usize,
}

/// Workgroups that can go in one dispatch, and their work for one row of a batch.
#[derive(Clone, Debug)]
pub struct Piece {
    pub workgroups: Range<usize>,
    pub work: u64,
}

pub struct Step {
    pub shader: Shader,
    /// What is bound after the table and the origin, in order.
    pub slots: Vec<Slot>,
    /// Bound last, if there are any.
    pub taps: Vec<[f32; 4]>,
    pub pieces: Vec<Piece>,
    /// The sum of [`Cost::moved`].
    pub moved: usize,
    data: Vec<u32>,
    records: Vec<u32>,
    items: usize,
    threads: usize,
}

impl Step {
    pub fn new(shader: Shader, slots: &[Slot]) -> Self {
        let (slots, data) = (slots.to_vec(), vec![0; HEADER]);
        let (taps, pieces, records) = Default::default();
        Self { shader, slots, taps, pieces, moved: 0, data, records, items: 0, threads: 0 }
    }

    /// Where the next attachment will lie.
    pub fn end(&self) -> usize {
        self.data.len()
    }

    /// Adds data to the table and returns where it lies.
    pub fn attach(&mut self, words: impl IntoIterator<Item = usize>) -> usize {
        let start = self.end();
        self.data.extend(words.into_iter().map(|word| word as u32));
        start
    }

    pub fn attach_numbers(&mut self, numbers: &[f32]) -> usize {
        self.attach(numbers.iter().copied().map(word))
    }

    /// Makes the next item start on a multiple of `team` threads, so that no team is split
    /// between workgroups.
    pub fn align(&mut self, team: usize) {
        self.threads = self.threads.next_multiple_of(team);
    }

    /// Adds an item.
    pub fn push(&mut self, Cost { threads, operations, moved }: Cost, fields: &[usize]) {
        if threads == 0 {
            return;
        }
        let (first, width) = (self.threads, self.shader.threads());
        self.records.extend([first, threads].iter().chain(fields).map(|&field| field as u32));
        (self.threads, self.items) = (first + threads, self.items + 1);
        self.moved += moved;

        let workgroups = first / width..self.threads.div_ceil(width);
        let work = (operations as u64 + MOVE * moved as u64).div_ceil(workgroups.len() as u64);
        for workgroup in workgroups {
            let has_room = |piece: &&mut Piece| {
                piece.workgroups.contains(&workgroup)
                    || (piece.workgroups.len() < GRID_WIDTH && piece.work + work <= MOST_WORK)
            };
            match self.pieces.last_mut().filter(has_room) {
                Some(piece) => {
                    (piece.workgroups.end, piece.work) = (workgroup + 1, piece.work + work)
                }
                None => self.pieces.push(Piece { workgroups: workgroup..workgroup + 1, work }),
            }
        }
    }

    /// The table, given the length of a batch row in each slot.
    pub fn table(&self, lengths: &[usize; SLOTS]) -> Vec<u32> {
        let mut table = [&self.data[..], &self.records].concat();
        let sizes = [self.items, self.records.len() / self.items, self.end()];
        let header = sizes.into_iter().chain(self.slots.iter().map(|&slot| lengths[slot as usize]));
        table[..HEADER].iter_mut().zip(header).for_each(|(place, value)| *place = value as u32);
        table
    }
}

/// A number as a field of a table.
pub fn word(number: f32) -> usize {
    number.to_bits() as usize
}

#[test]
fn pieces_cover_the_workgroups_and_are_bounded_by_work_and_by_the_grid() {
    let mut step = Step::new(Shader::Sparse, &[]);
    step.push(Cost { threads: 256 * 1000 + 3, operations: 5 * MOST_WORK as usize, moved: 0 }, &[]);
    step.push(Cost { threads: 256 * 2 * GRID_WIDTH, operations: 1, moved: 0 }, &[]);
    let mut end = 0;
    for Piece { workgroups, work } in &step.pieces {
        assert!(workgroups.start == end && workgroups.len() <= GRID_WIDTH && *work <= MOST_WORK);
        end = workgroups.end;
    }
    assert_eq!((end, step.pieces.len()), (1001 + 2 * GRID_WIDTH, 8));
}
