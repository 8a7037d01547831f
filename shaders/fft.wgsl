// One Stockham pass over complex rows of any lengths: a butterfly to a thread.
@group(0) @binding(1) var<storage, read_write> source: array<vec2<f32>>;
@group(0) @binding(2) var<storage, read_write> output: array<vec2<f32>>;

const START = 0u;
const LENGTH = 1u;
const RADIX = 2u;
const DONE = 3u; // the product of the earlier passes' radices
const SIGN = 4u;

fn times(a: vec2<f32>, b: vec2<f32>) -> vec2<f32> {
    return vec2(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x);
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
    let across = vec2(d.y - b.y, b.x - d.x);
    return mat4x2(a + c + (b + d), a - c + across, a + c - (b + d), a - c - across);
}

var<private> first: u32;
var<private> stride: u32;
// The butterflies turn anticlockwise; conjugating on the way in and out turns them back.
var<private> flip: vec2<f32>;

fn load(leg: u32, twiddle: vec2<f32>) -> vec2<f32> {
    return times(source[first + leg * stride] * flip, twiddle);
}

@compute @workgroup_size(256)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(num_workgroups) grid: vec3<u32>,
        @builtin(local_invocation_index) lane: u32) {
    let index = locate(workgroup, grid) * 256u + lane;
    let radix = field(RADIX);
    let done = field(DONE);
    stride = field(LENGTH) / radix;
    if (index >= stride) { return; }
    let start = row_of(1u) / 2u + field(START);
    first = start + index;
    flip = vec2(1.0, bitcast<f32>(field(SIGN)));
    let phase = index % done;
    let to = start + (index - phase) * radix + phase;
    let one = vec2(1.0, 0.0);
    let w1 = turn(phase, done * radix);

    if (radix == 8u) {
        let w2 = times(w1, w1);
        let w4 = turn(4u * phase, done * radix);
        let w6 = times(w4, w2);
        let even = four(load(0u, one), load(2u, w2), load(4u, w4), load(6u, w6));
        let odd = four(load(1u, w1), load(3u, times(w2, w1)), load(5u, times(w4, w1)), load(7u, times(w6, w1)));
        let root = 0.7071067812;
        var low = even;
        var high = mat4x2(odd[0], times(odd[1], vec2(root, root)), vec2(-odd[2].y, odd[2].x), times(odd[3], vec2(-root, root)));
        for (var leg = 0u; leg < 4u; leg++) {
            output[to + leg * done] = (low[leg] + high[leg]) * flip;
            output[to + (leg + 4u) * done] = (low[leg] - high[leg]) * flip;
        }
        return;
    }

    // Radices 1 to 5, each at most once in a row's passes, by the definition.
    var legs: array<vec2<f32>, 5>;
    var twiddle = one;
    for (var leg = 0u; leg < radix; leg++) {
        legs[leg] = load(leg, twiddle);
        twiddle = times(twiddle, w1);
    }
    for (var bin = 0u; bin < radix; bin++) {
        let rotation = turn(bin, radix);
        var sum = vec2(0.0);
        for (var leg = radix; leg > 0u; leg--) {
            sum = times(sum, rotation) + legs[leg - 1u];
        }
        output[to + bin * done] = sum * flip;
    }
}
