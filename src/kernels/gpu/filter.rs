//! [`Filter`] on the GPU.

use super::fft;
use super::program::Program;
use super::shader::Shader;
use super::step::{Repack, Slot, Step};
use crate::kernels::ops::{Band, Filter};
use rustfft::FftDirection;

/// The bins that share one list of runs in the adjoint.
const BINS_PER_LIST: usize = 2048;

pub fn forward(filter: &Filter, program: &mut Program) {
    let samples = convolve(filter, program);
    if filter.modulus {
        return program.push(elementwise(filter, Shader::Modulus, [samples, Slot::Output]));
    }
    let planes = filter.bands.iter().flat_map(|&Band { output, length, .. }| {
        [0, 1].map(|part| Repack::plain(output + part, [2, 0], output + part * length, 1, length))
    });
    program.push(Repack::step([samples, Slot::Output], planes));
}

pub fn adjoint(filter: &Filter, program: &mut Program) {
    let samples = if filter.modulus {
        let samples = convolve(filter, program);
        program.push(elementwise(filter, Shader::ModulusAdjoint, [Slot::Gradient, samples]));
        samples
    } else {
        let interleave = |&Band { output, length, .. }: &Band| {
            Repack::plain(output, [1, length], output, 2, length)
        };
        program
            .push(Repack::step([Slot::Gradient, Slot::Ping], filter.bands.iter().map(interleave)));
        Slot::Ping
    };
    let bins = transform(filter, program, samples, FftDirection::Forward);
    program.push(unfold(filter, bins));
}

fn transform(filter: &Filter, program: &mut Program, slot: Slot, direction: FftDirection) -> Slot {
    let lengths: Vec<usize> = filter.bands.iter().map(|band| band.length).collect();
    fft::transform(program, &lengths, slot, direction)
}

fn elementwise(filter: &Filter, shader: Shader, slots: [Slot; 2]) -> Step {
    let mut step = Step::new(shader, &slots);
    step.threads(filter.output_length, &[filter.output_length]);
    step
}

/// Returns the slot that holds every band's complex samples.
fn convolve(filter: &Filter, program: &mut Program) -> Slot {
    let mut step = Step::new(Shader::Fold, &[Slot::Input, Slot::Ping]);
    let responses = step.attach_numbers(&filter.responses);
    for &Band { source, passband, length, output } in &filter.bands {
        let source = &filter.sources[source];
        let [bin, slot] =
            [source.length, length].map(|period| passband.first.rem_euclid(period as i64) as usize);
        let (response, to) = (responses + passband.values, output / filter.parts());
        step.threads(
            length,
            &[source.spectrum, source.length, bin, slot, passband.count, response, to, length],
        );
    }
    program.push(step);
    transform(filter, program, Slot::Ping, FftDirection::Inverse)
}

fn unfold(filter: &Filter, bins: Slot) -> Step {
    let mut step = Step::new(Shader::FoldAdjoint, &[bins, Slot::Output]);
    let responses = step.attach_numbers(&filter.responses);
    for (source, bands) in filter.sources.iter().zip(filter.bands_by_source()) {
        let mut lists = vec![Vec::new(); source.bins.div_ceil(BINS_PER_LIST)];
        for band in bands.into_iter().map(|band| &filter.bands[band]) {
            for run in filter.runs(band) {
                let response = responses + band.passband.values + run.offset;
                let slot = band.output / filter.parts() + run.slot;
                for list in
                    &mut lists[run.bin / BINS_PER_LIST..=(run.bin + run.count - 1) / BINS_PER_LIST]
                {
                    list.extend([run.bin, run.count, usize::from(run.mirrored), response, slot]);
                }
            }
        }
        for (first, list) in (0..).step_by(BINS_PER_LIST).zip(lists) {
            let (runs, end) = (step.attach(list), source.bins.min(first + BINS_PER_LIST));
            step.threads(end - first, &[source.spectrum, first, end, runs, step.end()]);
        }
    }
    step
}
