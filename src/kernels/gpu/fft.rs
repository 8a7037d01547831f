//! FFTs of many rows of unequal lengths, in as few dispatches as the longest needs.

use super::program::Program;
use super::shader::Shader;
use super::step::{Slot, Step, word};
use rustfft::FftDirection;

/// The passes of a length of 2^a × 1, 3 or 5.
fn radices(length: usize) -> Vec<usize> {
    let twos = length.trailing_zeros() as usize;
    assert!(length >> twos <= 5, "the shader has no pass for a length of {length}");
    let small = [length >> twos, 1 << (twos % 3)].into_iter().filter(|&radix| radix > 1);
    small.chain(std::iter::repeat_n(8, twos / 3)).collect()
}

/// Transforms complex rows that lie end to end in `slot`, which is `Ping` or `Pong`, and returns
/// the one of the two that then holds them.
pub fn transform(
    program: &mut Program,
    lengths: &[usize],
    slot: Slot,
    direction: FftDirection,
) -> Slot {
    let total = 2 * lengths.iter().sum::<usize>();
    program.reserve(Slot::Ping, total);
    program.reserve(Slot::Pong, total);
    let mut passes: Vec<Vec<usize>> = lengths.iter().copied().map(radices).collect();
    let most = passes.iter().map(Vec::len).max().unwrap_or(0);
    // A pass of radix 1 copies, so that a row that is done early ends in the right buffer.
    passes.iter_mut().filter(|row| (most - row.len()) % 2 == 1).for_each(|row| row.push(1));
    let sign = word(if direction == FftDirection::Inverse { 1.0 } else { -1.0 });
    (0..most).fold(slot, |from, pass| {
        let to = if from == Slot::Ping { Slot::Pong } else { Slot::Ping };
        let (mut step, mut start) = (Step::new(Shader::Fft, &[from, to]), 0);
        for (&length, radices) in lengths.iter().zip(&passes) {
            if let Some(&radix) = radices.get(pass) {
                let done = radices[..pass].iter().product();
                step.threads(length / radix, &[start, length, radix, done, sign]);
            }
            start += length;
        }
        program.push(step);
        to
    })
}
