// For mix.wgsl: the moduli of both spins.
@group(0) @binding(4) var<storage, read_write> taps: array<vec4<f32>>;

fn fetch(source: u32, at: vec4<u32>) -> vec4<f32> {
    return input_at(at);
}

fn lengths(re: mat4x4<f32>, im: mat4x4<f32>) -> mat4x4<f32> {
    let power = each(re, re) + each(im, im);
    return mat4x4(sqrt(power[0]), sqrt(power[1]), sqrt(power[2]), sqrt(power[3]));
}

fn rectified(block: Block, samples: vec4<u32>) -> array<mat4x4<f32>, 2> {
    let z = spins(block, samples, 0u);
    return array(lengths(z.up_re, z.up_im), lengths(z.down_re, z.down_im));
}
