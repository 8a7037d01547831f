// Replaces every sample z by its gradient times z/|z|.
@group(0) @binding(1) var<storage, read_write> gradient: array<f32>;
@group(0) @binding(2) var<storage, read_write> samples: array<vec2<f32>>;

const SAMPLES = 0u;

@compute @workgroup_size(256)
fn main(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(num_workgroups) grid: vec3<u32>,
        @builtin(local_invocation_index) lane: u32) {
    let index = locate(workgroup, grid) * 256u + lane;
    if (index >= field(SAMPLES)) { return; }
    let at = row_of(2u) / 2u + index;
    let z = samples[at];
    samples[at] = z * inverseSqrt(dot(z, z) + TINY_POWER) * gradient[row_of(1u) + index];
}
