// The adjoint of the modulus: gradient·z/|z|.
@group(0) @binding(5) var<storage, read_write> gradient: array<f32>;

fn put(index: u32, z: vec2<f32>) {
    put_planes(index, z * inverseSqrt(dot(z, z) + TINY_POWER) * gradient[row_of(5u) + band.start + index]);
}
