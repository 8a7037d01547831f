//! What the commands share: arguments, the terminal as an observer, and Ctrl-C.

mod device;
mod hints;
mod interrupt;
mod output;
mod progress;
mod settings;
mod terminal;

pub use device::DeviceArgs;
pub use interrupt::{catch_interrupt, wait_when_interrupted};
pub use output::{counted, end_with_reader, note, print_json, printable, stdout, warn};
pub use settings::SettingsArgs;
pub use terminal::{conclude, salvage, task};
