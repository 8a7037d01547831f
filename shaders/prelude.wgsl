// Put before every shader. A dispatch does many items of unequal size (rows, bands, segments),
// each on its own run of workgroups, and the batch lies along z.
//
// The table: [items, workgroups, record size, where the records start, the length of a batch row
// in each bound buffer...], then attached data, then a record for each item: its first workgroup
// and its fields.
@group(0) @binding(0) var<storage, read_write> table: array<u32>;

// Under this squared modulus, z/|z| is taken as 0.
const TINY_POWER: f32 = 7.523164e-37;

var<private> record: u32;
var<private> batch: u32;

// Finds this workgroup's item, and returns its place among that item's workgroups. The grid is
// rounded up, so a workgroup can lie past the last item's end.
fn locate(workgroup: vec3<u32>, grid: vec3<u32>) -> u32 {
    let index = workgroup.y * grid.x + workgroup.x;
    var low = 0u;
    var high = table[0];
    while (high - low > 1u) {
        let middle = (low + high) / 2u;
        if (table[table[3] + middle * table[2]] <= index) { low = middle; } else { high = middle; }
    }
    record = table[3] + low * table[2];
    batch = workgroup.z;
    return index - table[record];
}

fn field(index: u32) -> u32 {
    return table[record + 1u + index];
}

// Where this batch row starts in the buffer at `binding`, counted in f32.
fn row_of(binding: u32) -> u32 {
    return batch * table[3u + binding];
}

fn number(at: u32) -> f32 {
    return bitcast<f32>(table[at]);
}
