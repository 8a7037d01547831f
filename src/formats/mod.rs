//! Files other than sound: arrays, features, tables, labels and settings.
//!
//! Whatever is stored carries a version and is written atomically; whatever people type or a
//! spreadsheet saves is read tolerantly.

mod atomic;
mod csv_writer;
mod features;
mod features_csv;
mod features_writer;
pub(crate) mod kind;
mod labels;
pub(crate) mod npy;
mod npz;
mod separator;
mod settings;
mod spool;
mod table;
mod text;
mod units;

pub use atomic::{AtomicFile, same_file, write_atomically};
pub use csv_writer::CsvWriter;
pub use features::{Features, SignalInfo};
pub use features_writer::FeaturesWriter;
pub use labels::write_label;
pub use npy::{Array, Element, read_npy, write_npy};
pub use npz::{NpzReader, NpzWriter};
pub use settings::{apply_setting, read_settings};
pub use table::{Row, Table};
pub use units::{
    parse_cycles_per_octave, parse_decibels, parse_hertz, parse_octaves, parse_sample_rate,
    parse_seconds,
};

pub(crate) use atomic::nearest_folder;
pub(crate) use features_csv::path_name;
pub(crate) use settings::setting_name;
pub(crate) use text::{composed, folded};
