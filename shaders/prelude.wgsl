// Put before every shader, which declares THREADS. A dispatch does many items of unequal size
// (rows, bands, segments), each on its own run of threads along x. The batch lies along y.
//
// The table: [items, record size, where the records start, the length of a batch row in each of
// five buffers], then attached data, then a record for each item: its first thread, its number of
// threads and its fields.
@group(0) @binding(0) var<storage, read_write> table: array<u32>;
// The first workgroup and the first batch row, since long work is launched in pieces.
@group(0) @binding(1) var<storage, read_write> origin: vec2<u32>;

// Where the first attachment lies.
const ATTACHED = 8u;
// Under this squared modulus, z/|z| is taken as 0.
const TINY_POWER: f32 = 7.523164e-37;

var<private> record: u32;
var<private> batch: u32;
// Whether this thread lies in a gap between items. It must still reach every barrier.
var<private> idle: bool;

// Finds this thread's item, and returns its place among that item's threads.
fn locate(workgroup: vec3<u32>, lane: u32) -> u32 {
    let thread = (origin.x + workgroup.x) * THREADS + lane;
    var low = 0u;
    var high = table[0];
    while (high - low > 1u) {
        let middle = (low + high) / 2u;
        if (table[table[2] + middle * table[1]] <= thread) { low = middle; } else { high = middle; }
    }
    record = table[2] + low * table[1];
    batch = origin.y + workgroup.y;
    idle = thread - table[record] >= table[record + 1u];
    return thread - table[record];
}

fn field(index: u32) -> u32 {
    return table[record + 2u + index];
}

// Where this batch row starts in the buffer at `binding`, counted in f32.
fn row_of(binding: u32) -> u32 {
    return batch * table[1u + binding];
}

fn number(at: u32) -> f32 {
    return bitcast<f32>(table[at]);
}

fn conjugate(z: vec2<f32>) -> vec2<f32> {
    return vec2(z.x, -z.y);
}

// `value % period`, with no division where it is already in range.
fn wrap(value: u32, period: u32) -> u32 {
    if (value < period) { return value; }
    return value % period;
}
