// A sparse matrix times a dense one, each sum in a fixed order. Either side may be transposed, so
// this also adds terms into frames, and spreads the frames' gradient over the terms.
@group(0) @binding(2) var<storage, read_write> input: array<f32>;
@group(0) @binding(3) var<storage, read_write> output: array<f32>;

const THREADS = 256u;
const FROM = 0u; // each side is [start, step between rows, step along a row]
const TO = 3u;
const WIDTH = 6u;
const STARTS = 7u; // where each row's entries start; each is [column, weight]

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let index = locate(workgroup, lane);
    if (idle) { return; }
    let row = index / field(WIDTH);
    let along = index % field(WIDTH);
    let at = row_of(2u) + field(FROM) + along * field(FROM + 2u);
    let step = field(FROM + 1u);
    let end = table[field(STARTS) + row + 1u];
    var sum = 0.0;
    for (var entry = table[field(STARTS) + row]; entry < end; entry += 2u) {
        sum += number(entry + 1u) * input[at + table[entry] * step];
    }
    output[row_of(3u) + field(TO) + row * field(TO + 1u) + along * field(TO + 2u)] = sum;
}
