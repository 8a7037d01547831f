// One filter on one row of spectra: `Band` in kernels/ops/filter.rs.
struct Band {
    spectrum: u32,
    bins: u32,
    period: u32,
    first_bin: u32,  // the passband's first bin, modulo the period
    first_slot: u32, // the same, modulo the FFT's length
    count: u32,
    response: u32,   // among the responses, which are the table's first attachment
    first_chunk: u32,
    margin: u32,
    lead: u32,
    samples: u32,
    start: u32,      // the samples of the bands before it
    folded: u32,     // the points of their FFTs
}

var<private> band: Band;
var<private> band_chunk: u32;

fn prepare(at: u32, chunk: u32) {
    band = Band(table[at], table[at + 1u], table[at + 2u], table[at + 3u], table[at + 4u],
                table[at + 5u], table[at + 6u], table[at + 7u], table[at + 8u], table[at + 9u],
                table[at + 10u], table[at + 11u], table[at + 12u]);
    band_chunk = band.first_chunk + chunk;
}

// Which of the band's samples a point of the chunk is. If none, this is past the band's end.
fn sample_of(point: u32) -> u32 {
    let hop = field(LENGTH) - 2u * band.margin;
    return select(band.samples, band_chunk * hop + point - band.margin - band.lead, point - band.margin < hop);
}

// The first place in the passband that folds to this bin of the FFT.
fn offset_of(slot: u32) -> u32 {
    return slot - band.first_slot + select(0u, field(LENGTH), slot < band.first_slot);
}
