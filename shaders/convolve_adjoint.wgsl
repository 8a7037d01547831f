// The forward FFT of each chunk of a band's gradient, as far as the passband folds to it.
@group(0) @binding(3) var<storage, read_write> planes: array<f32>;
@group(0) @binding(4) var<storage, read_write> folded: array<vec2<f32>>;

fn load(point: u32) -> vec2<f32> {
    let index = sample_of(point);
    if (index >= band.samples) { return vec2(0.0); }
    let at = row_of(3u) + 2u * band.start + index;
    return vec2(planes[at], -planes[at + band.samples]);
}

fn store(slot: u32, value: vec2<f32>) {
    if (offset_of(slot) >= band.count) { return; }
    let start = row_of(4u) / 2u + band.folded + (band_chunk - band.first_chunk) * field(LENGTH);
    folded[start + slot] = conjugate(value);
}
