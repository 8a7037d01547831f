// The tangent of the modulus, Re(z̄·ż)/|z|, where the convolution gave ż.
@group(0) @binding(5) var<storage, read_write> planes: array<f32>;

fn put(index: u32, change: vec2<f32>) {
    let at = row_of(5u) + 2u * band.start + index;
    let z = vec2(planes[at], planes[at + band.samples]);
    output[row_of(4u) + band.start + index] = dot(z, change) * inverseSqrt(dot(z, z) + TINY_POWER);
}
