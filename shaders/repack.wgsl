// Copies samples between real, interleaved and planar layouts, scaled and padded with zeros.
@group(0) @binding(1) var<storage, read_write> source: array<f32>;
@group(0) @binding(2) var<storage, read_write> output: array<f32>;

const FROM = 0u;
const SAMPLE_STEP = 1u;
const PART_STEP = 2u; // 0 for a real source
const AVAILABLE = 3u;
const TO = 4u;
const PARTS = 5u;
const SAMPLES = 6u;
const SCALE = 7u;

@compute @workgroup_size(256)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(num_workgroups) grid: vec3<u32>,
        @builtin(local_invocation_index) lane: u32) {
    let index = locate(workgroup, grid) * 256u + lane;
    if (index >= field(SAMPLES)) { return; }
    var value = vec2(0.0);
    if (index < field(AVAILABLE)) {
        let at = row_of(1u) + field(FROM) + index * field(SAMPLE_STEP);
        value.x = source[at];
        if (field(PART_STEP) > 0u) { value.y = source[at + field(PART_STEP)]; }
    }
    value *= bitcast<f32>(field(SCALE));
    let to = row_of(2u) + field(TO) + index * field(PARTS);
    output[to] = value.x;
    if (field(PARTS) == 2u) { output[to + 1u] = value.y; }
}
