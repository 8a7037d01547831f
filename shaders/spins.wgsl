// What mix.wgsl and its adjoint share: the first fields of their items, and the filtering.
@group(0) @binding(1) var<storage, read_write> input: array<f32>;

const INPUT = 0u;
const LENGTH = 1u;
const COMPLEX = 2u;
const ROWS = 3u; // each is [first input, taps, where they are]
const STARTS = 4u;
const WIDTH = 5u;
const WEIGHTS = 6u;

// The sums h·y and conj(h)·y of one filter position, at one sample.
fn spins(row: u32, time: u32) -> vec4<f32> {
    let entry = field(ROWS) + 3u * row;
    let size = field(LENGTH);
    let is_complex = field(COMPLEX) == 1u;
    let end = table[entry + 2u] + 2u * table[entry + 1u];
    var at = row_of(1u) + field(INPUT) + 2u * size * table[entry] + time;
    var even = vec2(0.0);
    var odd = vec2(0.0);
    for (var tap = table[entry + 2u]; tap < end; tap += 2u) {
        let value = vec2(input[at], select(0.0, input[at + size], is_complex));
        even += number(tap) * value;
        odd += number(tap + 1u) * value;
        at += 2u * size;
    }
    return vec4(even.x - odd.y, even.y + odd.x, even.x + odd.y, even.y - odd.x);
}
