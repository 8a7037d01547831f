//! One dispatch and its table, whose layout shaders/prelude.wgsl describes.

use super::shader::Shader;

const HEADER: usize = 8;

/// A buffer of a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slot {
    Input,
    Gradient,
    Output,
    Ping,
    Pong,
}

pub struct Step {
    pub shader: Shader,
    /// What is bound after the table, in order.
    pub slots: Vec<Slot>,
    pub workgroups: usize,
    data: Vec<u32>,
    records: Vec<u32>,
    items: usize,
}

impl Step {
    pub fn new(shader: Shader, slots: &[Slot]) -> Self {
        let (slots, data) = (slots.to_vec(), vec![0; HEADER]);
        Self { shader, slots, workgroups: 0, data, records: Vec::new(), items: 0 }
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

    /// Adds an item that takes this many workgroups.
    pub fn workgroups(&mut self, count: usize, fields: &[usize]) {
        if count > 0 {
            self.records.push(self.workgroups as u32);
            self.records.extend(fields.iter().map(|&field| field as u32));
            self.workgroups += count;
            self.items += 1;
        }
    }

    /// Adds an item that takes this many threads.
    pub fn threads(&mut self, count: usize, fields: &[usize]) {
        self.workgroups(count.div_ceil(self.shader.threads()), fields);
    }

    /// The table, given the length of a batch row in each slot.
    pub fn into_table(mut self, lengths: &[usize]) -> Vec<u32> {
        let sizes = [self.items, self.workgroups, self.records.len() / self.items, self.end()];
        let header = sizes.into_iter().chain(self.slots.iter().map(|&slot| lengths[slot as usize]));
        self.data.iter_mut().zip(header).for_each(|(place, value)| *place = value as u32);
        self.data.append(&mut self.records);
        self.data
    }
}

/// A number as a field of a table.
pub fn word(number: f32) -> usize {
    number.to_bits() as usize
}

/// An item of shaders/repack.wgsl.
pub struct Repack {
    pub from: usize,
    /// The distance between samples, and to a sample's imaginary part (0 if it has none).
    pub steps: [usize; 2],
    /// The samples that are read. The rest are 0.
    pub available: usize,
    pub to: usize,
    /// 1 for real samples, 2 for interleaved complex ones.
    pub parts: usize,
    pub samples: usize,
    pub scale: f32,
}

impl Repack {
    /// A copy with no padding and no gain.
    pub fn plain(from: usize, steps: [usize; 2], to: usize, parts: usize, samples: usize) -> Self {
        Self { from, steps, available: samples, to, parts, samples, scale: 1.0 }
    }

    pub fn step(slots: [Slot; 2], items: impl IntoIterator<Item = Self>) -> Step {
        let mut step = Step::new(Shader::Repack, &slots);
        for Self { from, steps, available, to, parts, samples, scale } in items {
            step.threads(
                samples,
                &[from, steps[0], steps[1], available, to, parts, samples, word(scale)],
            );
        }
        step
    }
}
