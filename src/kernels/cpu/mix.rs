//! [`Mix`] on the CPU: cuts time into segments, one to a task. The arithmetic is in `tile`.

use super::split;
use super::tile::{SEGMENT, Segment};
use crate::kernels::ops::{Group, Mix};
use rayon::prelude::*;

fn segments<'a>(
    mix: &'a Mix,
    group: &'a Group,
    input: &'a [f32],
) -> impl Iterator<Item = Segment<'a>> {
    (0..group.length).step_by(SEGMENT).map(move |start| {
        let samples = start..group.length.min(start + SEGMENT);
        let frames = group.windows.frames_over(&samples);
        Segment { instructions: pulp::Arch::new(), mix, group, input, frames, samples }
    })
}

pub fn forward(mix: &Mix, input: &[f32], output: &mut [f32]) {
    let outputs = split(output, mix.groups.iter().map(|group| 2 * group.rows.len() * mix.frames));
    mix.groups.par_iter().zip(outputs).with_max_len(1).for_each(|(group, output)| {
        let heard = |segment: &Segment| !segment.frames.is_empty();
        let segments: Vec<Segment> = segments(mix, group, input).filter(heard).collect();
        let sums: Vec<Vec<f32>> =
            segments.par_iter().with_max_len(1).map(Segment::forward).collect();
        output.fill(0.0);
        for (segment, sums) in segments.iter().zip(sums) {
            for (row, sums) in output.chunks_mut(mix.frames).zip(sums.chunks(segment.frames.len()))
            {
                let frames = row[segment.frames.clone()].iter_mut();
                frames.zip(sums).for_each(|(frame, sum)| *frame += sum);
            }
        }
    });
}

pub fn adjoint(mix: &Mix, input: &[f32], gradient: &[f32], output: &mut [f32]) {
    output[mix.used_input()..].fill(0.0);
    let outputs = split(output, mix.groups.iter().map(|group| 2 * group.inputs * group.length));
    mix.groups.par_iter().zip(outputs).with_max_len(1).for_each(|(group, output)| {
        let gradient = &gradient[group.output * mix.frames..];
        // Each task gets its own stretch of every row.
        let mut tasks: Vec<_> = segments(mix, group, input)
            .map(|segment| (segment, Vec::with_capacity(2 * group.inputs)))
            .collect();
        for row in output.chunks_mut(group.length) {
            let stretches = tasks.iter_mut().zip(row.chunks_mut(SEGMENT));
            stretches.for_each(|((_, outputs), stretch)| outputs.push(stretch));
        }
        tasks.into_par_iter().with_max_len(1).for_each(|(segment, mut outputs)| {
            match segment.frames.is_empty() {
                true => outputs.iter_mut().for_each(|stretch| stretch.fill(0.0)),
                false => segment.adjoint(gradient, &mut outputs),
            }
        });
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernels::ops::{MixRow, Windows};
    use pulp::Arch;

    /// A segment's output and its adjoint's, end to end.
    fn both_passes(instructions: Arch) -> Vec<f32> {
        let wave = |count: usize| {
            (0..count).map(|at| (at as f32 * 0.37).sin().powi(3)).collect::<Vec<_>>()
        };
        let (inputs, length, centres) = (7, 300, [60.0, 150.5, 230.0]);
        let rows: Vec<_> = (0..5).map(|first| MixRow { first, count: 3, taps: first }).collect();
        let mut mix = Mix::new(wave(16).as_chunks().0.into(), centres.len(), 2 * inputs * length);
        let windows = Windows::new(length, &centres, 50.0, |at| 1.0 - at.abs() / 50.0);
        mix.push((inputs, length), true, rows.into(), windows);
        let mut input = wave(mix.input_length);
        let copy = input.clone();
        let segment =
            Segment { instructions, ..segments(&mix, &mix.groups[0], &copy).next().unwrap() };
        segment
            .adjoint(&wave(mix.output_length()), &mut input.chunks_mut(length).collect::<Vec<_>>());
        [segment.forward(), input].concat()
    }

    #[test]
    fn every_instruction_set_of_this_machine_gives_what_scalars_give() {
        #[cfg(target_arch = "x86_64")]
        let narrower = pulp::x86::V3::try_new().map(Arch::V3);
        #[cfg(not(target_arch = "x86_64"))]
        let narrower = None;
        let expected = both_passes(Arch::Scalar);
        assert!(expected.iter().any(|value| value.abs() > 1.0));
        for instructions in narrower.into_iter().chain([Arch::new()]) {
            let mut pairs = both_passes(instructions).into_iter().zip(&expected);
            assert!(
                pairs.all(|(found, expected)| (found - expected).abs() < 1e-3),
                "{instructions:?}"
            );
        }
    }
}
