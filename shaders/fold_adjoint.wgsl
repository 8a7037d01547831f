// The adjoint of fold.wgsl. Each bin of a spectrum gathers from the runs that read it, so no two
// threads write to one place.
@group(0) @binding(1) var<storage, read_write> folded: array<vec2<f32>>;
@group(0) @binding(2) var<storage, read_write> output: array<f32>;

const SPECTRUM = 0u;
const FIRST_BIN = 1u;
const END_BIN = 2u;
const RUNS = 3u; // each is [lowest bin, count, mirrored, response, slot]
const END_RUNS = 4u;

@compute @workgroup_size(256)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(num_workgroups) grid: vec3<u32>,
        @builtin(local_invocation_index) lane: u32) {
    let index = locate(workgroup, grid) * 256u + lane;
    let bin = field(FIRST_BIN) + index;
    if (bin >= field(END_BIN)) { return; }
    var sum = vec2(0.0);
    for (var run = field(RUNS); run < field(END_RUNS); run += 5u) {
        let count = table[run + 1u];
        if (bin < table[run] || bin - table[run] >= count) { continue; }
        let mirrored = table[run + 2u] == 1u;
        let offset = select(bin - table[run], count - 1u - (bin - table[run]), mirrored);
        let value = folded[row_of(1u) / 2u + table[run + 4u] + offset] * number(table[run + 3u] + offset);
        sum += vec2(value.x, select(value.y, -value.y, mirrored));
    }
    let to = row_of(2u) + field(SPECTRUM) + 2u * bin;
    output[to] = sum.x;
    output[to + 1u] = sum.y;
}
