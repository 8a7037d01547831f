// A sparse matrix times rows of frames. Transposed, it is its own adjoint.
@group(0) @binding(1) var<storage, read_write> input: array<f32>;
@group(0) @binding(2) var<storage, read_write> output: array<f32>;

const FROM = 0u;
const TO = 1u;
const LENGTH = 2u;
const WIDTH = 3u;
const ROW_COUNT = 4u;
const STARTS = 5u;
const ENTRIES = 6u; // each is [column, weight]

@compute @workgroup_size(256)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(num_workgroups) grid: vec3<u32>,
        @builtin(local_invocation_index) lane: u32) {
    let index = locate(workgroup, grid) * 256u + lane;
    if (index >= field(LENGTH)) { return; }
    let width = field(WIDTH);
    var sum = 0.0;
    if (index >= field(TO) && (index - field(TO)) / width < field(ROW_COUNT)) {
        let starts = field(STARTS) + (index - field(TO)) / width;
        let at = row_of(1u) + field(FROM) + (index - field(TO)) % width;
        for (var entry = table[starts]; entry < table[starts + 1u]; entry++) {
            let pair = field(ENTRIES) + 2u * entry;
            sum += number(pair + 1u) * input[at + table[pair] * width];
        }
    }
    output[row_of(2u) + index] = sum;
}
