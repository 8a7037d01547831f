// z = IFFT(spectrum × passband, folded round the band's own rate). One of the put_*.wgsl follows,
// and says what is kept of each sample.
@group(0) @binding(3) var<storage, read_write> spectra: array<vec2<f32>>;
@group(0) @binding(4) var<storage, read_write> output: array<f32>;

fn load(slot: u32) -> vec2<f32> {
    let start = (row_of(3u) + band.spectrum) / 2u + band_chunk * band.bins;
    var sum = vec2(0.0);
    for (var offset = offset_of(slot); offset < band.count; offset += field(LENGTH)) {
        let bin = wrap(band.first_bin + offset, band.period);
        let mirrored = bin > band.period / 2u;
        let value = spectra[start + select(bin, band.period - bin, mirrored)];
        sum += select(value, conjugate(value), mirrored) * number(ATTACHED + band.response + offset);
    }
    return sum;
}

fn store(point: u32, z: vec2<f32>) {
    let index = sample_of(point);
    if (index < band.samples) { put(index, z); }
}

// The real parts of a band, then its imaginary parts.
fn put_planes(index: u32, z: vec2<f32>) {
    let at = row_of(4u) + 2u * band.start + index;
    output[at] = z.x;
    output[at + band.samples] = z.y;
}
