// Multiplies a half spectrum by a passband and folds the product round the output's rate.
@group(0) @binding(1) var<storage, read_write> spectra: array<f32>;
@group(0) @binding(2) var<storage, read_write> output: array<vec2<f32>>;

const SPECTRUM = 0u;
const PERIOD = 1u;
const FIRST_BIN = 2u;  // the passband's first bin, modulo PERIOD
const FIRST_SLOT = 3u; // the same, modulo LENGTH
const COUNT = 4u;
const RESPONSE = 5u;
const TO = 6u;
const LENGTH = 7u;

@compute @workgroup_size(256)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(num_workgroups) grid: vec3<u32>,
        @builtin(local_invocation_index) lane: u32) {
    let index = locate(workgroup, grid) * 256u + lane;
    let size = field(LENGTH);
    if (index >= size) { return; }
    let period = field(PERIOD);
    var sum = vec2(0.0);
    for (var offset = index; offset < field(COUNT); offset += size) {
        let bin = (field(FIRST_BIN) + offset) % period;
        let mirrored = bin > period / 2u;
        let at = row_of(1u) + field(SPECTRUM) + 2u * select(bin, period - bin, mirrored);
        let value = vec2(spectra[at], select(1.0, -1.0, mirrored) * spectra[at + 1u]);
        sum += value * number(field(RESPONSE) + offset);
    }
    output[row_of(2u) / 2u + field(TO) + (field(FIRST_SLOT) + index) % size] = sum;
}
