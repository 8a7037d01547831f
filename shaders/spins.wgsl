// What mix.wgsl and its adjoint share: the fields of their items, and the filtering of one tile.
//
// A tile is a block of four filter positions at four samples, and lives in registers. Each input
// row costs ten loads (eight samples and two vectors of taps) and gives 64 multiply-adds.
@group(0) @binding(2) var<storage, read_write> input: array<f32>;
// For each term of the windows, one number for each output row.
@group(0) @binding(3) var<storage, read_write> terms: array<f32>;

const INPUT = 0u;
const INPUTS = 1u;
const LENGTH = 2u;
const COMPLEX = 3u;
const BLOCKS = 4u;
const BLOCK_COUNT = 5u;
const SEGMENTS = 6u; // each segment's first term
const TERMS = 7u;    // each is [first sample, count, weights]
const SUMS = 8u;     // where the group starts in `terms`
const ROWS = 9u;

const SEGMENT = 128u;

struct Block {
    first_input: u32,
    inputs: u32,
    taps: u32, // for each input, the four real parts and then the four imaginary parts
    first_position: u32,
    positions: u32,
}

// Σ h·y and Σ h̄·y. Each matrix has a column for each sample and a row for each position.
struct Spins {
    up_re: mat4x4<f32>,
    up_im: mat4x4<f32>,
    down_re: mat4x4<f32>,
    down_im: mat4x4<f32>,
}

fn block_at(index: u32) -> Block {
    let at = field(BLOCKS) + 5u * index;
    return Block(table[at], table[at + 1u], table[at + 2u], table[at + 3u], table[at + 4u]);
}

fn outer(column: vec4<f32>, row: vec4<f32>) -> mat4x4<f32> {
    return mat4x4(column * row.x, column * row.y, column * row.z, column * row.w);
}

fn input_at(at: vec4<u32>) -> vec4<f32> {
    return vec4(input[at.x], input[at.y], input[at.z], input[at.w]);
}

// The spins of what `fetch` gives for `source`. Samples past the end repeat the last.
fn spins(block: Block, samples: vec4<u32>, source: u32) -> Spins {
    let size = field(LENGTH);
    var at = row_of(2u) + field(INPUT) + 2u * size * block.first_input + min(samples, vec4(size - 1u));
    var even_re = mat4x4<f32>();
    var even_im = mat4x4<f32>();
    var odd_re = mat4x4<f32>();
    var odd_im = mat4x4<f32>();
    for (var tap = block.taps; tap < block.taps + 2u * block.inputs; tap += 2u) {
        let even = taps[tap];
        let odd = taps[tap + 1u];
        let re = fetch(source, at);
        let im = fetch(source, at + size);
        even_re += outer(even, re);
        even_im += outer(even, im);
        odd_re += outer(odd, re);
        odd_im += outer(odd, im);
        at += 2u * size;
    }
    if (field(COMPLEX) == 0u) {
        even_im = mat4x4<f32>();
        odd_im = mat4x4<f32>();
    }
    return Spins(even_re - odd_im, even_im + odd_re, even_re + odd_im, even_im - odd_re);
}

// Products element by element.
fn each(a: mat4x4<f32>, b: mat4x4<f32>) -> mat4x4<f32> {
    return mat4x4(a[0] * b[0], a[1] * b[1], a[2] * b[2], a[3] * b[3]);
}

fn inverse_moduli(re: mat4x4<f32>, im: mat4x4<f32>) -> mat4x4<f32> {
    let power = each(re, re) + each(im, im);
    return mat4x4(inverseSqrt(power[0] + TINY_POWER), inverseSqrt(power[1] + TINY_POWER),
                  inverseSqrt(power[2] + TINY_POWER), inverseSqrt(power[3] + TINY_POWER));
}

// Where a term's sums lie for one spin of a block's positions. Missing positions repeat the last.
fn sums_of(term: u32, block: Block, spin: u32) -> vec4<u32> {
    let positions = block.first_position + min(vec4(0u, 1u, 2u, 3u), vec4(block.positions - 1u));
    return row_of(3u) + field(SUMS) + term * field(ROWS) + 2u * positions + spin;
}
