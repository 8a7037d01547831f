//! What the commands share: arguments, progress, Ctrl-C and the two output streams.

mod device;
mod interrupt;
mod output;
mod progress;
mod settings;

pub use device::DeviceArgs;
pub use interrupt::{INTERRUPTED_STATUS, catch_interrupt, interrupted, keep_going};
pub use output::{counted, is_closed_pipe, note, stdout, warn};
pub use progress::Bar;
pub use settings::SettingsArgs;
