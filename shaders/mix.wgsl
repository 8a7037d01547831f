// Filterbank along frequency, modulus and weighted sums over time, for one segment and four blocks
// to a workgroup. U2 lives only in workgroup memory. `rectified` comes from mix_modulus.wgsl or
// mix_slope.wgsl.
const THREADS = 128u;

// For each block and spin, a segment of four positions.
var<workgroup> moduli: array<vec4<f32>, 1024>;

// Each line is turned a little further, so that eight of them are read from different banks.
fn place(line: u32, time: u32) -> u32 {
    return SEGMENT * line + (time + line) % SEGMENT;
}

fn put_line(line: u32, time: u32, values: mat4x4<f32>) {
    moduli[place(line, time)] = values[0];
    moduli[place(line, time + 32u)] = values[1];
    moduli[place(line, time + 64u)] = values[2];
    moduli[place(line, time + 96u)] = values[3];
}

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    // Neighbouring workgroups read the same segment, which is then in the cache.
    let index = locate(workgroup, lane) / THREADS;
    let across = (field(BLOCK_COUNT) + 3u) / 4u;
    let first_block = 4u * (index % across);
    let segment = index / across;
    let first_term = table[field(SEGMENTS) + segment];
    let end_term = table[field(SEGMENTS) + segment + 1u];

    let own = lane / 32u;
    if (first_block + own < field(BLOCK_COUNT) && first_term < end_term) {
        let samples = SEGMENT * segment + lane % 32u + vec4(0u, 32u, 64u, 96u);
        let values = rectified(block_at(first_block + own), samples);
        put_line(2u * own, lane % 32u, values[0]);
        put_line(2u * own + 1u, lane % 32u, values[1]);
    }
    workgroupBarrier();

    let line = lane % 8u;
    if (first_block + line / 2u >= field(BLOCK_COUNT)) { return; }
    let block = block_at(first_block + line / 2u);
    for (var term = first_term + lane / 8u; term < end_term; term += THREADS / 8u) {
        let entry = field(TERMS) + 3u * term;
        let start = table[entry];
        let end = min(start + table[entry + 1u], field(LENGTH) - SEGMENT * segment);
        let weights = table[entry + 2u];
        var sum = vec4(0.0);
        for (var time = start; time < end; time++) {
            sum += number(weights + time - start) * moduli[place(line, time)];
        }
        let at = sums_of(term, block, line % 2u);
        terms[at.x] = sum.x;
        if (block.positions > 1u) { terms[at.y] = sum.y; }
        if (block.positions > 2u) { terms[at.z] = sum.z; }
        if (block.positions > 3u) { terms[at.w] = sum.w; }
    }
}
