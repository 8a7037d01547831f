// Evenly spaced chunks of a signal on a circle: `Row` and its `Signal` in kernels/ops/spectrum.rs.
struct Row {
    offset: u32,
    first: u32,
    count: u32,
    period: u32,
    origin: u32, // the first sample that bears on the first chunk
    hop: u32,
    chunks: u32,
    thinning: u32,
    size: u32,
    spectrum: u32,
    bins: u32,
    samples: u32, // where its chunks lie in the buffer of kept samples
}

const ROW_WORDS = 12u;
// The taps of the low-pass that comes before thinning, for each sample that is kept. The filters
// for factors 1, 2, 4... are the table's first attachment.
const WIDTH = 16u;

fn row_at(at: u32) -> Row {
    return Row(table[at], table[at + 1u], table[at + 2u], table[at + 3u], table[at + 4u],
               table[at + 5u], table[at + 6u], table[at + 7u], table[at + 8u], table[at + 9u],
               table[at + 10u], table[at + 11u]);
}

fn thinning_tap(factor: u32, index: u32) -> f32 {
    return number(ATTACHED + WIDTH * (factor - 1u) + index);
}
