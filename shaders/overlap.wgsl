// The adjoint of cutting signals into chunks and thinning them. Each sample gathers from the
// chunks that read it, so no two threads write to one place.
@group(0) @binding(2) var<storage, read_write> kept: array<f32>;
@group(0) @binding(3) var<storage, read_write> signals: array<f32>;

const THREADS = 256u;
const TO = 0u;
const ROWS = 1u;
const END_ROWS = 2u;

// What a chunk gives to the sample `at` places after its origin.
fn share(row: Row, chunk: u32, at: u32) -> f32 {
    let start = row_of(2u) + row.samples + chunk * row.size;
    if (row.thinning == 1u) { return kept[start + at]; }
    let end = at / row.thinning + 1u;
    var sum = 0.0;
    for (var index = end - min(end, WIDTH); index < min(end, row.size); index++) {
        sum += kept[start + index] * thinning_tap(row.thinning, at - index * row.thinning);
    }
    return sum;
}

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let index = locate(workgroup, lane);
    if (idle) { return; }
    var sum = 0.0;
    for (var description = field(ROWS); description < field(END_ROWS); description += ROW_WORDS) {
        let row = row_at(description);
        let span = select((row.size + WIDTH - 1u) * row.thinning, row.size, row.thinning == 1u);
        let end = (row.chunks - 1u) * row.hop + span;
        // The chunks may go round the circle and meet the sample again.
        for (var at = wrap(row.first + index + row.period - row.origin, row.period); at < end; at += row.period) {
            let first = select((at - span) / row.hop + 1u, 0u, at < span);
            for (var chunk = first; chunk < row.chunks && chunk * row.hop <= at; chunk++) {
                sum += share(row, chunk, at - chunk * row.hop);
            }
        }
    }
    signals[row_of(3u) + field(TO) + index] = sum;
}
