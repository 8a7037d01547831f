//! FFTs of many rows of unequal lengths, in as few dispatches as the longest needs.

use super::program::Program;
use super::shader::Shader;
use super::step::{Cost, Slot, Step};

/// The most points that a workgroup's memory holds.
pub const MOST_POINTS: usize = 2048;

/// Chunks that the shader loads and stores alike.
pub struct Chunks {
    pub points: usize,
    pub count: usize,
    /// What the shader's `prepare` reads.
    pub description: Vec<usize>,
    /// The numbers that its `load` reads and its `store` writes, over all the chunks.
    pub moved: [usize; 2],
}

/// The radix of each pass, for a length of 2^a × 1, 3 or 5.
fn radices(points: usize) -> Vec<usize> {
    let odd = points >> points.trailing_zeros();
    assert!(odd <= 5, "the shader has no stage for a length of {points}");
    if points <= MOST_POINTS {
        return vec![points];
    }
    let bits = points.next_power_of_two().ilog2();
    let passes = bits.div_ceil(10);
    let mut radices: Vec<usize> = (1..passes).map(|pass| 1 << ((bits + pass) / passes)).collect();
    radices.push(points / radices.iter().product::<usize>());
    radices
}

/// The numbers that `count` FFTs keep between their passes.
pub fn working_length(points: usize, count: usize) -> usize {
    2 * points * count * (radices(points).len() - 1)
}

/// Adds the passes of a shader that starts with shaders/fft.wgsl. `slots` are its own buffers,
/// and `numbers` the attachment that its `load` reads.
pub fn transform(
    program: &mut Program,
    (shader, slots): (Shader, &[Slot]),
    numbers: &[f32],
    rows: &[Chunks],
) {
    let (mut steps, mut used) = (Vec::<Step>::new(), 0);
    for Chunks { points, count, description, moved: [loaded, stored] } in rows {
        let (radices, total) = (radices(*points), points * count);
        let (mut done, mut from) = (1, 0);
        for (pass, &radix) in radices.iter().enumerate() {
            if pass == steps.len() {
                steps.push(Step::new(shader, &[&[Slot::Passes], slots].concat()));
                steps[pass].attach_numbers(if pass == 0 { numbers } else { &[] });
            }
            let (step, is_last) = (&mut steps[pass], pass + 1 == radices.len());
            let team = radix.next_power_of_two().div_ceil(8);
            let cost = Cost {
                threads: team * total / radix,
                operations: total * (40 + 8 * radix.ilog2() as usize),
                moved: if pass == 0 { *loaded } else { 2 * total }
                    + if is_last { *stored } else { 2 * total },
            };
            let description = step.attach(description.iter().copied());
            step.align(team);
            step.push(cost, &[*points, radix, done, team, from, used, description]);
            (done, from) = (done * radix, used);
            used += if is_last { 0 } else { total };
        }
    }
    program.reserve(Slot::Passes, 2 * used);
    steps.into_iter().for_each(|step| program.push(step));
}

#[test]
fn every_pass_fits_a_workgroup() {
    for points in (0..26).flat_map(|twos| [1 << twos, 3 << twos, 5 << twos]) {
        let radices = radices(points);
        assert_eq!(radices.iter().product::<usize>(), points);
        assert!(radices.len() <= 3 && radices.iter().all(|&radix| radix <= MOST_POINTS));
    }
}
