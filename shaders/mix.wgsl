// Filterbank along frequency, modulus and average over time, for 128 samples and 8 filter
// positions to a workgroup. U2 lives only in workgroup memory; what goes out is this segment's
// share of each frame.
@group(0) @binding(2) var<storage, read_write> shares: array<f32>;

const ROW_COUNT = 7u;
const FIRST_SAMPLE = 8u;
const FIRST_FRAME = 9u;
const FRAMES = 10u;
const TO = 11u;

// One more than the samples, so that the rows fall in different memory banks.
const PITCH = 129u;
var<workgroup> moduli: array<f32, 16u * PITCH>;

@compute @workgroup_size(128)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(num_workgroups) grid: vec3<u32>,
        @builtin(local_invocation_index) lane: u32) {
    let first_row = locate(workgroup, grid) * 8u;
    let rows = min(8u, field(ROW_COUNT) - min(first_row, field(ROW_COUNT)));
    let first = field(FIRST_SAMPLE);
    let end = min(first + 128u, field(LENGTH));
    if (first + lane < end) {
        for (var row = 0u; row < rows; row++) {
            let z = spins(first_row + row, first + lane);
            moduli[2u * row * PITCH + lane] = length(z.xy);
            moduli[(2u * row + 1u) * PITCH + lane] = length(z.zw);
        }
    }
    workgroupBarrier();

    let row = lane % 16u;
    if (row >= 2u * rows) { return; }
    for (var column = lane / 16u; column < field(FRAMES); column += 8u) {
        let frame = field(FIRST_FRAME) + column;
        let start = table[field(STARTS) + frame];
        let weights = field(WEIGHTS) + frame * field(WIDTH);
        let stop = min(end, start + field(WIDTH));
        var sum = 0.0;
        for (var time = max(first, start); time < stop; time++) {
            sum += number(weights + time - start) * moduli[row * PITCH + time - first];
        }
        shares[row_of(2u) + field(TO) + (2u * first_row + row) * field(FRAMES) + column] = sum;
    }
}
