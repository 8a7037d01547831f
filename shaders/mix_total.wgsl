// Adds up the segments' shares of each frame, always in the same order.
@group(0) @binding(1) var<storage, read_write> shares: array<f32>;
@group(0) @binding(2) var<storage, read_write> output: array<f32>;

const TO = 0u;
const ROW_COUNT = 1u;
const FRAMES = 2u;
const LISTS = 3u; // where each frame's list starts; its entries are [share of row 0, row step]

@compute @workgroup_size(256)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(num_workgroups) grid: vec3<u32>,
        @builtin(local_invocation_index) lane: u32) {
    let index = locate(workgroup, grid) * 256u + lane;
    let row = index / field(FRAMES);
    if (row >= field(ROW_COUNT)) { return; }
    let list = field(LISTS) + index % field(FRAMES);
    var sum = 0.0;
    for (var entry = table[list]; entry < table[list + 1u]; entry += 2u) {
        sum += shares[row_of(1u) + table[entry] + row * table[entry + 1u]];
    }
    output[row_of(2u) + field(TO) + index] = sum;
}
