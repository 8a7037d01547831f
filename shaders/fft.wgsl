// y[m] = Σₖ x[k]·exp(2πikm/N) for rows of any lengths 2^a × 1, 3 or 5, in workgroup memory.
// The shader that follows supplies `prepare`, `load` and `store`, so what comes before and after
// an FFT costs no trip to memory.
//
// A team of threads, one for every eight points, transforms up to 2048 points. A longer row takes
// two or three Stockham passes, whose radix is the size of a team's transform.
@group(0) @binding(2) var<storage, read_write> passes: array<vec2<f32>>;

const THREADS = 256u;

const LENGTH = 0u;
const SIZE = 1u; // this pass's radix
const DONE = 2u; // the product of the earlier passes' radices
const TEAM = 3u;
const PASS_FROM = 4u;
const PASS_TO = 5u;
const DESCRIPTION = 6u; // what `prepare` reads

var<workgroup> cells: array<vec2<f32>, 2048>;
var<private> first_cell: u32;

// Where one of the team's points lies. The shuffle spreads strided points over the memory banks.
fn cell(point: u32) -> u32 {
    let at = first_cell + point;
    return at ^ (((at >> 4u) ^ (at >> 8u)) & 15u);
}

fn times(a: vec2<f32>, b: vec2<f32>) -> vec2<f32> {
    return vec2(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x);
}

fn times_i(z: vec2<f32>) -> vec2<f32> {
    return vec2(-z.y, z.x);
}

// exp(2πik/n) for k < n. WGSL lets sin and cos err by 2^-11, so the angle is reduced in integers
// to within π/4 of an axis, where short series are exact in f32.
fn turn(k: u32, n: u32) -> vec2<f32> {
    let quarters = (4u * k + n / 2u) / n;
    let x = 1.5707963268 * f32(i32(4u * k) - i32(quarters * n)) / f32(n);
    let s = x * x;
    let sine = x * (1.0 + s * (-1.0 / 6.0 + s * (1.0 / 120.0 + s * (-1.0 / 5040.0 + s / 362880.0))));
    let cosine = 1.0 + s * (-0.5 + s * (1.0 / 24.0 + s * (-1.0 / 720.0 + s / 40320.0)));
    let near = select(vec2(cosine, sine), vec2(-sine, cosine), (quarters & 1u) == 1u);
    return select(near, -near, (quarters & 2u) == 2u);
}

fn four(a: vec2<f32>, b: vec2<f32>, c: vec2<f32>, d: vec2<f32>) -> mat4x2<f32> {
    let across = times_i(b - d);
    return mat4x2(a + c + (b + d), a - c + across, a + c - (b + d), a - c - across);
}

fn twiddled(point: u32, twiddle: vec2<f32>) -> vec2<f32> {
    return times(cells[cell(point)], twiddle);
}

// Replaces two points by a + b and a − b.
fn put_pair(low: u32, high: u32, a: vec2<f32>, b: vec2<f32>) {
    cells[cell(low)] = a + b;
    cells[cell(high)] = a - b;
}

// The first stage, of radix 2 or 4, on consecutive points.
fn small_butterfly(at: u32, radix: u32) {
    let a = cells[cell(at)];
    let b = cells[cell(at + 1u)];
    if (radix == 2u) {
        put_pair(at, at + 1u, a, b);
        return;
    }
    let c = cells[cell(at + 2u)];
    let d = cells[cell(at + 3u)];
    put_pair(at, at + 2u, a + c, b + d);
    put_pair(at + 1u, at + 3u, a - c, times_i(b - d));
}

// Joins eight transforms of `done` points, a power of two.
fn eight_butterfly(index: u32, done: u32) {
    let phase = index & (done - 1u);
    let at = 8u * (index - phase) + phase;
    let w1 = turn(phase, 8u * done);
    let w2 = times(w1, w1);
    let w4 = turn(phase, 2u * done);
    let w6 = times(w4, w2);
    let even = four(cells[cell(at)], twiddled(at + 2u * done, w2),
                    twiddled(at + 4u * done, w4), twiddled(at + 6u * done, w6));
    let odd = four(twiddled(at + done, w1), twiddled(at + 3u * done, times(w2, w1)),
                   twiddled(at + 5u * done, times(w4, w1)), twiddled(at + 7u * done, times(w6, w1)));
    let root = 0.7071067812;
    put_pair(at, at + 4u * done, even[0], odd[0]);
    put_pair(at + done, at + 5u * done, even[1], root * (times_i(odd[1]) + odd[1]));
    put_pair(at + 2u * done, at + 6u * done, even[2], times_i(odd[2]));
    put_pair(at + 3u * done, at + 7u * done, even[3], root * (times_i(odd[3]) - odd[3]));
}

// The last stage: joins three or five transforms of `done` points.
fn odd_butterfly(at: u32, done: u32, radix: u32) {
    let w1 = turn(at, radix * done);
    let w2 = times(w1, w1);
    let a = cells[cell(at)];
    let b = twiddled(at + done, w1);
    let c = twiddled(at + 2u * done, w2);
    if (radix == 3u) {
        cells[cell(at)] = a + b + c;
        put_pair(at + done, at + 2u * done, a - 0.5 * (b + c), 0.8660254038 * times_i(b - c));
        return;
    }
    let d = twiddled(at + 3u * done, times(w2, w1));
    let e = twiddled(at + 4u * done, times(w2, w2));
    let fifth = vec2(0.3090169944, 0.9510565163);
    let twice = vec2(-0.8090169944, 0.5877852523);
    cells[cell(at)] = a + (b + e) + (c + d);
    put_pair(at + done, at + 4u * done, a + fifth.x * (b + e) + twice.x * (c + d),
             times_i(fifth.y * (b - e) + twice.y * (c - d)));
    put_pair(at + 2u * done, at + 3u * done, a + twice.x * (b + e) + fifth.x * (c + d),
             times_i(twice.y * (b - e) - fifth.y * (c - d)));
}

// Where a point must lie for stages that work in place: its digits in the opposite order.
fn reversed(point: u32, small: u32, eights: u32, odd: u32) -> u32 {
    var rest = point;
    var place = 0u;
    if (odd == 3u) { rest = point / 3u; place = point % 3u; }
    if (odd == 5u) { rest = point / 5u; place = point % 5u; }
    for (var stage = 0u; stage < eights; stage++) {
        place = 8u * place + (rest & 7u);
        rest >>= 3u;
    }
    return place * small + rest;
}

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let index = locate(workgroup, lane);
    let team = field(TEAM);
    let member = lane & (team - 1u);
    first_cell = 8u * (lane - member);

    let points = field(LENGTH);
    let done = field(DONE);
    let stride = points / field(SIZE);
    let chunk = index / team / stride;
    let column = index / team % stride;
    let phase = column % done;
    let stored = row_of(2u) / 2u + chunk * points;
    prepare(field(DESCRIPTION), chunk);

    let twos = firstTrailingBit(field(SIZE));
    let small = 1u << (twos % 3u);
    let odd = field(SIZE) >> twos;
    let size = select(field(SIZE), 0u, idle);

    for (var point = member; point < size; point += team) {
        let at = column + point * stride;
        var value: vec2<f32>;
        if (done == 1u) {
            value = load(at);
        } else {
            value = times(passes[stored + field(PASS_FROM) + at], turn(phase * point, done * size));
        }
        cells[cell(reversed(point, small, twos / 3u, odd))] = value;
    }
    workgroupBarrier();

    // Teams of all sizes share a workgroup, so each passes the barriers of every possible stage.
    for (var at = member * small; small > 1u && at < size; at += team * small) {
        small_butterfly(at, small);
    }
    workgroupBarrier();
    for (var stage = 0u; stage < 3u; stage++) {
        if (stage < twos / 3u && 8u * member < size) { eight_butterfly(member, small << (3u * stage)); }
        workgroupBarrier();
    }
    for (var at = member; odd > 1u && at * odd < size; at += team) {
        odd_butterfly(at, 1u << twos, odd);
    }
    workgroupBarrier();

    for (var point = member; point < size; point += team) {
        let at = (column - phase) * size + phase + point * done;
        if (done * size == points) {
            store(at, cells[cell(point)]);
        } else {
            passes[stored + field(PASS_TO) + at] = cells[cell(point)];
        }
    }
}
