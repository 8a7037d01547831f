// For mix.wgsl: the tangents of both spins' moduli, Re(z̄·ż)/|z|.
@group(0) @binding(4) var<storage, read_write> tangent: array<f32>;
@group(0) @binding(5) var<storage, read_write> taps: array<vec4<f32>>;

fn fetch(source: u32, at: vec4<u32>) -> vec4<f32> {
    if (source == 0u) { return input_at(at); }
    return vec4(tangent[at.x], tangent[at.y], tangent[at.z], tangent[at.w]);
}

fn rectified(block: Block, samples: vec4<u32>) -> array<mat4x4<f32>, 2> {
    let z = spins(block, samples, 0u);
    let change = spins(block, samples, 1u);
    let up = each(z.up_re, change.up_re) + each(z.up_im, change.up_im);
    let down = each(z.down_re, change.down_re) + each(z.down_im, change.down_im);
    return array(each(up, inverse_moduli(z.up_re, z.up_im)), each(down, inverse_moduli(z.down_re, z.down_im)));
}
