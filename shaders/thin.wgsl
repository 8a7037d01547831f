// kept[j] = Σₜ taps[t]·signal[j·factor + t]. A team of `factor` threads makes eight samples: each
// thread takes one phase of the taps, so neighbours read neighbouring samples.
@group(0) @binding(2) var<storage, read_write> kept: array<f32>;

const THREADS = 256u;
const DESCRIPTION = 0u;
const TEAMS = 1u; // for each chunk
const FACTOR = 2u;

var<workgroup> phases: array<mat2x4<f32>, THREADS>;

fn four_samples(at: u32, step: u32) -> vec4<f32> {
    return vec4(signal_at(at), signal_at(at + step), signal_at(at + 2u * step), signal_at(at + 3u * step));
}

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let index = locate(workgroup, lane);
    let factor = field(FACTOR);
    let phase = index & (factor - 1u);
    let first = 8u * (index / factor % field(TEAMS));
    prepare(field(DESCRIPTION), index / factor / field(TEAMS));

    let at = first * factor + phase;
    var low = four_samples(at, factor);
    var high = four_samples(at + 4u * factor, factor);
    var sums = mat2x4<f32>();
    for (var step = 0u; step < WIDTH; step++) {
        sums += mat2x4(low, high) * thinning_tap(factor, phase + step * factor);
        low = vec4(low.yzw, high.x);
        high = vec4(high.yzw, signal_at(at + (step + 8u) * factor));
    }
    phases[lane] = sums;
    workgroupBarrier();

    if (idle) { return; }
    for (var own = phase; own < 8u; own += factor) {
        var sum = 0.0;
        for (var other = lane - phase; other < lane - phase + factor; other++) {
            sum += phases[other][own / 4u][own % 4u];
        }
        kept[row_of(2u) + row.samples + row_chunk * row.size + first + own] = sum;
    }
}
