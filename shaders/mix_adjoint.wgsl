// The adjoint of mix.wgsl, for 32 samples to a workgroup. Its eight teams first recompute one block
// each. Then each gathers from those for the input rows that it owns, four rows at four samples at
// a time. So U2 is never stored, and no two threads write to one place.
@group(0) @binding(4) var<storage, read_write> output: array<f32>;
@group(0) @binding(5) var<storage, read_write> taps: array<vec4<f32>>;

const THREADS = 64u;
// Whether an earlier dispatch, on other blocks, has begun the output.
const BEGUN = 10u;

// For each thread's tile, the gradients of the real and imaginary sums under the even taps, then
// of those under the odd taps. Each is four columns, and a column's threads lie side by side.
var<workgroup> pulls: array<vec4<f32>, 1024>;

fn fetch(source: u32, at: vec4<u32>) -> vec4<f32> {
    return input_at(at);
}

fn put_pulls(part: u32, lane: u32, values: mat4x4<f32>) {
    let at = 4u * THREADS * part + lane;
    pulls[at] = values[0];
    pulls[at + THREADS] = values[1];
    pulls[at + 2u * THREADS] = values[2];
    pulls[at + 3u * THREADS] = values[3];
}

fn pulls_of(part: u32, lane: u32) -> mat4x4<f32> {
    let at = 4u * THREADS * part + lane;
    return mat4x4(pulls[at], pulls[at + THREADS], pulls[at + 2u * THREADS], pulls[at + 3u * THREADS]);
}

fn terms_at(at: vec4<u32>) -> vec4<f32> {
    return vec4(terms[at.x], terms[at.y], terms[at.z], terms[at.w]);
}

fn recompute(block: Block, samples: vec4<u32>, lane: u32) {
    let segment = field(SEGMENTS) + samples.x / SEGMENT;
    var up = mat4x4<f32>();
    var down = mat4x4<f32>();
    for (var term = table[segment]; term < table[segment + 1u]; term++) {
        let entry = field(TERMS) + 3u * term;
        // Before the term's start these go round to large numbers.
        let along = samples % SEGMENT - table[entry];
        let inside = along < vec4(table[entry + 1u]);
        if (!any(inside)) { continue; }
        let at = table[entry + 2u] + select(vec4(0u), along, inside);
        let weights = select(vec4(0.0), vec4(number(at.x), number(at.y), number(at.z), number(at.w)), inside);
        up += outer(terms_at(sums_of(term, block, 0u)), weights);
        down += outer(terms_at(sums_of(term, block, 1u)), weights);
    }
    // gradient·z/|z| for each spin. The division comes first, so that silence gives 0.
    let z = spins(block, samples, 0u);
    let over_up = inverse_moduli(z.up_re, z.up_im);
    let over_down = inverse_moduli(z.down_re, z.down_im);
    let up_re = each(each(z.up_re, over_up), up);
    let up_im = each(each(z.up_im, over_up), up);
    let down_re = each(each(z.down_re, over_down), down);
    let down_im = each(each(z.down_im, over_down), down);
    put_pulls(0u, lane, up_re + down_re);
    put_pulls(1u, lane, up_im + down_im);
    put_pulls(2u, lane, up_im - down_im);
    put_pulls(3u, lane, down_re - up_re);
}

// One part of the taps on four inputs from `first` on, a row for each.
fn taps_on(block: Block, first: u32, part: u32) -> mat4x4<f32> {
    let along = first - block.first_input + vec4(0u, 1u, 2u, 3u);
    let inside = along < vec4(block.inputs);
    let at = block.taps + 2u * select(vec4(0u), along, inside) + part;
    let factors = vec4<f32>(inside);
    return transpose(mat4x4(taps[at.x] * factors.x, taps[at.y] * factors.y, taps[at.z] * factors.z, taps[at.w] * factors.w));
}

// Adds to, or with `fresh` replaces, one sample of four input rows from `first` on.
fn emit(first: u32, time: u32, re: vec4<f32>, im: vec4<f32>, fresh: bool) {
    let size = field(LENGTH);
    if (time >= size) { return; }
    for (var own = 0u; own < min(4u, field(INPUTS) - first); own++) {
        let at = row_of(4u) + field(INPUT) + 2u * size * (first + own) + time;
        var sum = vec2(re[own], im[own] * f32(field(COMPLEX)));
        if (!fresh) { sum += vec2(output[at], output[at + size]); }
        output[at] = sum.x;
        output[at + size] = sum.y;
    }
}

// The share of eight blocks in the gradient of four inputs.
fn gather(first_input: u32, first_block: u32, samples: vec4<u32>, column: u32) {
    let fresh = first_block == 0u && field(BEGUN) == 0u;
    var touched = fresh;
    var re = mat4x4<f32>();
    var im = mat4x4<f32>();
    for (var team = 0u; team < 8u && first_block + team < field(BLOCK_COUNT); team++) {
        let block = block_at(first_block + team);
        if (first_input + 4u <= block.first_input || first_input >= block.first_input + block.inputs) { continue; }
        let even = taps_on(block, first_input, 0u);
        let odd = taps_on(block, first_input, 1u);
        let lane = 8u * team + column;
        re += even * pulls_of(0u, lane) + odd * pulls_of(2u, lane);
        im += even * pulls_of(1u, lane) + odd * pulls_of(3u, lane);
        touched = true;
    }
    if (!touched) { return; }
    emit(first_input, samples.x, re[0], im[0], fresh);
    emit(first_input, samples.y, re[1], im[1], fresh);
    emit(first_input, samples.z, re[2], im[2], fresh);
    emit(first_input, samples.w, re[3], im[3], fresh);
}

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let team = lane / 8u;
    let column = lane % 8u;
    let samples = 32u * (locate(workgroup, lane) / THREADS) + column + vec4(0u, 8u, 16u, 24u);

    // A loop with barriers needs bounds that the compiler knows to be the same for all threads.
    if (lane == 0u) { pulls[0] = vec4(f32(field(BLOCK_COUNT))); }
    let blocks = u32(workgroupUniformLoad(&pulls[0]).x);
    // A group with no blocks still gets its zeros.
    for (var first = 0u; first < max(blocks, 1u); first += 8u) {
        if (first + team < blocks) { recompute(block_at(first + team), samples, lane); }
        workgroupBarrier();
        for (var own = 4u * team; own < field(INPUTS); own += 32u) {
            gather(own, first, samples, column);
        }
        workgroupBarrier();
    }
}
