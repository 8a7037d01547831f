// The adjoint of the product with the passbands. Each bin of each chunk gathers from the runs that
// read it, so no two threads write to one place.
@group(0) @binding(2) var<storage, read_write> folded: array<vec2<f32>>;
@group(0) @binding(3) var<storage, read_write> spectra: array<vec2<f32>>;

const THREADS = 256u;
const SPECTRUM = 0u;
const BINS = 1u;
const FIRST_BIN = 2u;
const OWN_BINS = 3u;
const RUNS = 4u; // each is [lowest bin, count, first chunk, chunks, mirrored, response, slot, size]
const END_RUNS = 5u;

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let index = locate(workgroup, lane);
    if (idle) { return; }
    let bin = field(FIRST_BIN) + index % field(OWN_BINS);
    let chunk = index / field(OWN_BINS);
    var sum = vec2(0.0);
    for (var run = field(RUNS); run < field(END_RUNS); run += 8u) {
        // Before the run these go round to large numbers.
        let along = bin - table[run];
        let later = chunk - table[run + 2u];
        if (along >= table[run + 1u] || later >= table[run + 3u]) { continue; }
        let mirrored = table[run + 4u] == 1u;
        let offset = select(along, table[run + 1u] - 1u - along, mirrored);
        let value = folded[row_of(2u) / 2u + table[run + 6u] + later * table[run + 7u] + offset];
        sum += select(value, conjugate(value), mirrored) * number(ATTACHED + table[run + 5u] + offset);
    }
    spectra[(row_of(3u) + field(SPECTRUM)) / 2u + chunk * field(BINS) + bin] = sum;
}
