// Reads one chunk of a row's signal.
@group(0) @binding(3) var<storage, read_write> signals: array<f32>;

var<private> row: Row;
var<private> row_chunk: u32;
var<private> chunk_origin: u32;

fn prepare(description: u32, chunk: u32) {
    row = row_at(description);
    row_chunk = chunk;
    chunk_origin = (row.origin + chunk * row.hop) % row.period;
}

fn signal_at(index: u32) -> f32 {
    // Before the first stored sample this goes round to a large number.
    let stored = wrap(chunk_origin + index, row.period) - row.first;
    if (stored >= row.count) { return 0.0; }
    return signals[row_of(3u) + row.offset + stored];
}
