//! Many files at once: finding, sharding, resuming and progress.
