//! [`Filter`] on the GPU.

use super::fft::{self, Chunks};
use super::program::Program;
use super::shader::Shader;
use super::step::{Cost, Slot, Step};
use crate::kernels::ops::{Band, Filter};

/// The bins that share one list of runs in the adjoint.
const BINS_PER_LIST: usize = 256;

/// The points of all of a band's FFTs.
fn points(band: &Band) -> usize {
    band.chunks().len() * band.cut.size
}

/// For each band, the points of those before it.
fn starts(filter: &Filter) -> impl Iterator<Item = usize> {
    filter.bands.iter().scan(0, |used, band| Some(std::mem::replace(used, *used + points(band))))
}

/// The numbers in its largest working buffer.
pub fn working_length(filter: &Filter) -> usize {
    let length = |band: &Band| fft::working_length(band.cut.size, band.chunks().len());
    filter.bands.iter().map(|band| length(band).max(2 * points(band))).sum()
}

/// Each band as shaders/band.wgsl reads it.
fn describe(filter: &Filter, moved: impl Fn(&Band) -> [usize; 2]) -> Vec<Chunks> {
    let describe = |(band, folded): (&Band, usize)| {
        let (Band { passband, cut, .. }, source) = (band, &filter.sources[band.source]);
        let [bin, slot] = [source.length, cut.size]
            .map(|period| passband.first.rem_euclid(period as i64) as usize);
        let description = [
            &[source.spectrum, source.bins, source.length][..],
            &[bin, slot, passband.count, passband.values],
            &[band.chunks().start, cut.margin, cut.lead],
            &[band.length, band.output / filter.parts(), folded],
        ]
        .concat();
        Chunks { points: cut.size, count: band.chunks().len(), description, moved: moved(band) }
    };
    filter.bands.iter().zip(starts(filter)).map(describe).collect()
}

/// Adds a shader that starts with shaders/convolve.wgsl, and moves `each` numbers for a sample.
fn convolve(filter: &Filter, program: &mut Program, shader: Shader, slots: &[Slot], each: usize) {
    let moved = |band: &Band| [2 * band.passband.count * band.chunks().len(), each * band.length];
    fft::transform(program, (shader, slots), &filter.responses, &describe(filter, moved));
}

pub fn forward(filter: &Filter, program: &mut Program) {
    let shader = if filter.modulus { Shader::ConvolveModulus } else { Shader::Convolve };
    convolve(filter, program, shader, &[Slot::Input, Slot::Output], filter.parts());
}

/// For a filter with a modulus.
pub fn tangent(filter: &Filter, program: &mut Program) {
    program.reserve(Slot::Samples, 2 * filter.output_length);
    convolve(filter, program, Shader::Convolve, &[Slot::Input, Slot::Samples], 2);
    let slots = [Slot::Derivative, Slot::Output, Slot::Samples];
    convolve(filter, program, Shader::ConvolveSlope, &slots, 3);
}

pub fn adjoint(filter: &Filter, program: &mut Program) {
    let planes = if filter.modulus { Slot::Samples } else { Slot::Derivative };
    if filter.modulus {
        program.reserve(planes, 2 * filter.output_length);
        convolve(
            filter,
            program,
            Shader::ConvolvePull,
            &[Slot::Input, planes, Slot::Derivative],
            3,
        );
    }
    program.reserve(Slot::Bins, 2 * filter.bands.iter().map(points).sum::<usize>());
    let moved = |band: &Band| {
        [2 * band.length, 2 * band.passband.count.min(band.cut.size) * band.chunks().len()]
    };
    let shader = (Shader::ConvolveAdjoint, &[planes, Slot::Bins][..]);
    fft::transform(program, shader, &[], &describe(filter, moved));
    program.push(unfold(filter));
}

fn unfold(filter: &Filter) -> Step {
    let mut step = Step::new(Shader::Unfold, &[Slot::Bins, Slot::Output]);
    step.attach_numbers(&filter.responses);
    let starts: Vec<usize> = starts(filter).collect();
    for (source, bands) in filter.sources.iter().zip(filter.bands_by_source()) {
        // Each list of runs, and the bins that they read.
        let mut lists = vec![(Vec::new(), 0); source.bins.div_ceil(BINS_PER_LIST)];
        for (band, start) in bands.into_iter().map(|band| (&filter.bands[band], starts[band])) {
            let chunks = band.chunks();
            for run in filter.runs(band) {
                let (response, end) = (band.passband.values + run.offset, run.bin + run.count);
                let reached = lists.iter_mut().zip((0..end).step_by(BINS_PER_LIST));
                for ((list, read), first) in reached.skip(run.bin / BINS_PER_LIST) {
                    list.extend([run.bin, run.count, chunks.start, chunks.len()]);
                    list.extend([run.mirrored.into(), response, start + run.slot, band.cut.size]);
                    *read += chunks.len() * (end.min(first + BINS_PER_LIST) - run.bin.max(first));
                }
            }
        }
        for (first, (list, read)) in (0..).step_by(BINS_PER_LIST).zip(lists) {
            let bins = BINS_PER_LIST.min(source.bins - first);
            let threads = bins * source.chunks;
            let cost =
                Cost { threads, operations: 4 * threads * list.len(), moved: 2 * (threads + read) };
            let runs = step.attach(list);
            step.push(cost, &[source.spectrum, source.bins, first, bins, runs, step.end()]);
        }
    }
    step
}
