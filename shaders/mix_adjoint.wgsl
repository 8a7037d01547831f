// The adjoint of mix.wgsl and mix_total.wgsl, for 16 samples to a workgroup. Its 16 teams first
// recompute one filter position each, then each gathers from those for the input rows that it
// owns. So U2 is never stored, and no two threads write to one place.
@group(0) @binding(2) var<storage, read_write> gradient: array<f32>;
@group(0) @binding(3) var<storage, read_write> output: array<f32>;

const INPUTS = 7u;
const FIRST_ROW = 8u;
const END_ROW = 9u;
const FRAMES = 10u;
const GRADIENT = 11u;

var<workgroup> pulls: array<vec4<f32>, 256>;
var<workgroup> shared_rows: vec2<u32>;

// How many windows start before `time`.
fn windows_before(time: u32) -> u32 {
    var low = 0u;
    var high = field(FRAMES);
    while (low < high) {
        let middle = (low + high) / 2u;
        if (table[field(STARTS) + middle] < time) { low = middle + 1u; } else { high = middle; }
    }
    return low;
}

// The gradient of the sums under the even taps (xy) and under the odd taps (zw).
fn pull(row: u32, time: u32, frames: vec2<u32>) -> vec4<f32> {
    let at = row_of(2u) + field(GRADIENT) + 2u * row * field(FRAMES);
    var sum = vec2(0.0);
    for (var frame = frames.x; frame < frames.y; frame++) {
        let weight = number(field(WEIGHTS) + frame * field(WIDTH) + time - table[field(STARTS) + frame]);
        sum += weight * vec2(gradient[at + frame], gradient[at + field(FRAMES) + frame]);
    }
    let z = spins(row, time);
    let p = z.xy * inverseSqrt(dot(z.xy, z.xy) + TINY_POWER) * sum.x;
    let q = z.zw * inverseSqrt(dot(z.zw, z.zw) + TINY_POWER) * sum.y;
    return vec4(p + q, p.y - q.y, q.x - p.x);
}

@compute @workgroup_size(256)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(num_workgroups) grid: vec3<u32>,
        @builtin(local_invocation_index) lane: u32) {
    let column = lane % 16u;
    let team = lane / 16u;
    let time = locate(workgroup, grid) * 16u + column;
    let size = field(LENGTH);
    let frames = vec2(windows_before(time + 1u - min(time + 1u, field(WIDTH))), windows_before(time + 1u));
    let heard = time < size && frames.x < frames.y;
    let to = row_of(3u) + field(INPUT) + time;
    if (time < size && field(FIRST_ROW) == 0u) {
        for (var own = team; own < field(INPUTS); own += 16u) {
            output[to + 2u * size * own] = 0.0;
            output[to + 2u * size * own + size] = 0.0;
        }
    }

    // A loop with barriers needs bounds that the compiler knows to be the same for all threads.
    if (lane == 0u) { shared_rows = vec2(field(FIRST_ROW), field(END_ROW)); }
    let rows = workgroupUniformLoad(&shared_rows);
    for (var first = rows.x; first < rows.y; first += 16u) {
        let count = min(16u, rows.y - first);
        if (heard && team < count) { pulls[lane] = pull(first + team, time, frames); }
        workgroupBarrier();
        for (var own = team; heard && own < field(INPUTS); own += 16u) {
            var sum = vec2(0.0);
            for (var row = 0u; row < count; row++) {
                let entry = field(ROWS) + 3u * (first + row);
                if (own >= table[entry] && own - table[entry] < table[entry + 1u]) {
                    let tap = table[entry + 2u] + 2u * (own - table[entry]);
                    let pulled = pulls[16u * row + column];
                    sum += number(tap) * pulled.xy + number(tap + 1u) * pulled.zw;
                }
            }
            if (any(sum != vec2(0.0))) {
                output[to + 2u * size * own] += sum.x;
                output[to + 2u * size * own + size] += sum.y * f32(field(COMPLEX));
            }
        }
        workgroupBarrier();
    }
}
