// x[n] = Re Σₖ G[k]·exp(2πikn/N) / N for each chunk: the adjoint of spectrum.wgsl, and like it on
// N/2 points where a team can hold them.
@group(0) @binding(3) var<storage, read_write> gradient: array<vec2<f32>>;
@group(0) @binding(4) var<storage, read_write> kept: array<f32>;

var<private> row: Row;
var<private> row_chunk: u32;

fn prepare(description: u32, chunk: u32) {
    row = row_at(description);
    row_chunk = chunk;
}

fn bin_at(bin: u32) -> vec2<f32> {
    if (bin >= row.bins) { return vec2(0.0); }
    return gradient[(row_of(3u) + row.spectrum) / 2u + row_chunk * row.bins + bin] / f32(row.size);
}

fn load(bin: u32) -> vec2<f32> {
    let points = field(LENGTH);
    if (points == row.size) { return bin_at(bin); }
    // The end bins are their own mirror images: they count whole, and only by their real parts.
    let share = select(vec2(0.5), vec2(1.0, 0.0), bin == 0u);
    let low = share * bin_at(bin);
    let high = share * conjugate(bin_at(points - bin));
    return low + high + times_i(times(low - high, turn(bin, row.size)));
}

fn store(point: u32, value: vec2<f32>) {
    let at = row_of(4u) + row.samples + row_chunk * row.size;
    if (field(LENGTH) == row.size) {
        kept[at + point] = value.x;
    } else {
        kept[at + 2u * point] = value.x;
        kept[at + 2u * point + 1u] = value.y;
    }
}
