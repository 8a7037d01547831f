//! [`Mix`] on the CPU: cuts time into tasks and adds up their sums. `segment` runs each task.

use super::lanes::dispatch;
use super::pairs::{Pairs, SLOTS};
use super::segment::{CHUNK, Job, Pass, Task};
use super::{fft, split};
use crate::kernels::ops::{Group, Mix, SEGMENT};
use bytemuck::cast_slice_mut;
use rayon::prelude::*;

/// The segments of one task.
const TASK: usize = 16;
/// The tasks whose sums are held at a time.
const WAVE: usize = 64;

fn tasks<'a>(group: &'a Group, pairs: &'a Pairs) -> impl Iterator<Item = Task<'a>> {
    let windows = &group.windows;
    (0..windows.segments()).step_by(TASK).map(move |first| {
        let segments = first..windows.segments().min(first + TASK);
        let fed = windows.terms_of(segments.clone()).flat_map(|term| windows.frames.row(term));
        let (start, end) = fed.fold((usize::MAX, 0), |(start, end), &(frame, _)| {
            (start.min(frame as usize), end.max(frame as usize + 1))
        });
        Task { group, pairs, segments, frames: start.min(end)..end }
    })
}

impl Task<'_> {
    fn zeros(&self) -> Vec<[f32; CHUNK]> {
        vec![[0.0; CHUNK]; self.pairs.pairs.len() / 2 * self.frames.len()]
    }

    /// Where among the sums a modulus of one of its frames lies.
    fn place(&self, frame: usize, slot: usize) -> usize {
        (frame - self.frames.start) * SLOTS * self.pairs.pairs.len() + slot
    }

    fn with_job(&self, input: &[f32], pass: Pass, run: impl FnOnce(Job)) {
        fft::with_scratch(
            [2 * self.pairs.cells * SEGMENT, CHUNK * SEGMENT, CHUNK * SEGMENT / 2],
            |buffers| {
                run(Job { task: self, input, pass, buffers: buffers.map(cast_slice_mut) });
            },
        );
    }

    fn run(&self, input: &[f32], pass: Pass) {
        self.with_job(input, pass, |job| dispatch(job));
    }
}

/// The output, or with a `tangent` of the input the output's tangent.
pub fn forward(
    (mix, pairs): (&Mix, &[Pairs]),
    input: &[f32],
    tangent: Option<&[f32]>,
    output: &mut [f32],
) {
    let outputs = split(output, mix.groups.iter().map(|group| 2 * group.rows.len() * mix.frames));
    let groups = mix.groups.par_iter().zip(pairs).zip(outputs).with_max_len(1);
    groups.for_each(|((group, pairs), output)| {
        let tasks: Vec<Task> = tasks(group, pairs).collect();
        let run = |task: &Task| {
            let mut sums = task.zeros();
            match tangent {
                None => task.run(input, Pass::Forward { sums: &mut sums }),
                Some(tangent) => task.run(input, Pass::Tangent { tangent, sums: &mut sums }),
            }
            sums
        };
        output.fill(0.0);
        for wave in tasks.chunks(WAVE) {
            let sums: Vec<_> = wave.par_iter().with_max_len(1).map(run).collect();
            for (task, sums) in wave.iter().zip(sums) {
                for (row, &slot) in output.chunks_mut(mix.frames).zip(&pairs.slots) {
                    for frame in task.frames.clone() {
                        row[frame] += sums.as_flattened()[task.place(frame, slot)];
                    }
                }
            }
        }
    });
}

pub fn adjoint(
    (mix, pairs): (&Mix, &[Pairs]),
    input: &[f32],
    gradient: &[f32],
    output: &mut [f32],
) {
    output[mix.used_input()..].fill(0.0);
    let outputs = split(output, mix.groups.iter().map(|group| 2 * group.inputs * group.length));
    let groups = mix.groups.par_iter().zip(pairs).zip(outputs).with_max_len(1);
    groups.for_each(|((group, pairs), output)| {
        let gradient = &gradient[group.output * mix.frames..];
        // Each task gets its own stretch of every row.
        let mut tasks: Vec<_> =
            tasks(group, pairs).map(|task| (task, Vec::with_capacity(2 * group.inputs))).collect();
        for row in output.chunks_mut(group.length) {
            let stretches = tasks.iter_mut().zip(row.chunks_mut(TASK * SEGMENT));
            stretches.for_each(|((_, outputs), stretch)| outputs.push(stretch));
        }
        tasks.into_par_iter().with_max_len(1).for_each(|(task, mut outputs)| {
            let mut pulls = task.zeros();
            for (row, &slot) in gradient.chunks(mix.frames).zip(&pairs.slots) {
                for frame in task.frames.clone() {
                    pulls.as_flattened_mut()[task.place(frame, slot)] += row[frame];
                }
            }
            task.run(input, Pass::Adjoint { pulls: &pulls, outputs: &mut outputs });
        });
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernels::cpu::lanes::run_on;
    use crate::kernels::ops::{MixRow, Windows};

    /// A task's output, its tangent's and its adjoint's, end to end.
    fn every_pass(run: fn(Job)) -> Vec<f32> {
        let wave = |count: usize, step: f32| {
            (0..count).map(|at| (at as f32 * step).sin().powi(3)).collect::<Vec<_>>()
        };
        let (inputs, length, centres) = (7, 300, [60.0, 150.5, 280.0]);
        let taps: Vec<_> =
            (-8..=8).map(|at| (at as f32 * 0.7).sin_cos()).map(|(s, c)| [c, s]).collect();
        let row = |at: usize| MixRow { first: 0, count: inputs, taps: 8 - at, middle: 8 };
        let mut mix = Mix::new(taps.into(), centres.len(), 2 * inputs * length);
        let windows = Windows::new(length, &centres, 50.0, |at| 1.0 - at.abs() / 50.0);
        mix.push((inputs, length), true, (0..inputs).map(row).collect(), windows);
        let pairs = Pairs::new(&mix, &mix.groups[0]);
        assert_eq!(pairs.pairs.iter().filter(|pair| pair.form.mirrored).count(), 3);
        let task = tasks(&mix.groups[0], &pairs).next().unwrap();
        let [input, mut other] = [0.37, 0.11].map(|step| wave(mix.input_length, step));
        let (mut sums, mut slopes) = (task.zeros(), task.zeros());
        task.with_job(&input, Pass::Forward { sums: &mut sums }, run);
        task.with_job(&input, Pass::Tangent { tangent: &other, sums: &mut slopes }, run);
        let pulls = wave(CHUNK * sums.len(), 0.9);
        let outputs = &mut other.chunks_mut(length).collect::<Vec<_>>();
        task.with_job(&input, Pass::Adjoint { pulls: pulls.as_chunks().0, outputs }, run);
        [sums.as_flattened(), slopes.as_flattened(), &other].concat()
    }

    #[test]
    fn this_machines_vectors_and_the_widest_give_what_scalars_give() {
        let expected = every_pass(|job| run_on(pulp::Scalar, job));
        assert!(expected.iter().any(|value| value.abs() > 1.0));
        let mut runs: Vec<fn(Job)> = vec![|job| dispatch(job), |job| run_on(pulp::Scalar512b, job)];
        #[cfg(target_arch = "x86_64")]
        if pulp::x86::V3::is_available() {
            runs.push(|job| run_on(pulp::x86::V3::try_new().unwrap(), job));
        }
        for (index, run) in runs.into_iter().enumerate() {
            let mut pairs = every_pass(run).into_iter().zip(&expected);
            assert!(pairs.all(|(found, expected)| (found - expected).abs() < 1e-3), "run {index}");
        }
    }
}
