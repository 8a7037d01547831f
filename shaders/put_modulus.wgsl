// |z|.
fn put(index: u32, z: vec2<f32>) {
    output[row_of(4u) + band.start + index] = length(z);
}
