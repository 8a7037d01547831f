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
        Segment { mix, group, input, frames: group.windows.frames_over(&samples), samples }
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
