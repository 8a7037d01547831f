// X[k] = Σₙ x[n]·exp(−2πikn/N) / N for real chunks. Where a team can hold it, a chunk is read as
// N/2 complex points, even samples in the real parts and odd ones in the imaginary parts.
@group(0) @binding(4) var<storage, read_write> kept: array<f32>;
@group(0) @binding(5) var<storage, read_write> spectra: array<vec2<f32>>;

fn sample_at(index: u32) -> f32 {
    if (row.thinning == 1u) { return signal_at(index); }
    return kept[row_of(4u) + row.samples + row_chunk * row.size + index];
}

fn load(point: u32) -> vec2<f32> {
    if (field(LENGTH) == row.size) { return vec2(sample_at(point), 0.0); }
    return vec2(sample_at(2u * point), sample_at(2u * point + 1u));
}

fn put_bin(bin: u32, value: vec2<f32>) {
    if (bin >= row.bins) { return; }
    let at = (row_of(5u) + row.spectrum) / 2u + row_chunk * row.bins + bin;
    spectra[at] = conjugate(value) / f32(row.size);
}

fn store(bin: u32, value: vec2<f32>) {
    let points = field(LENGTH);
    if (points == row.size) {
        put_bin(bin, value);
        return;
    }
    let mirror = conjugate(cells[cell(select(points - bin, 0u, bin == 0u))]);
    let even = 0.5 * (value + mirror);
    let odd = 0.5 * times_i(mirror - value);
    if (bin < row.bins) { put_bin(bin, even + times(odd, turn(bin, row.size))); }
    if (bin == 0u) { put_bin(points, even - odd); }
}
