// z itself.
fn put(index: u32, z: vec2<f32>) {
    put_planes(index, z);
}
