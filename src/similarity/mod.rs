//! Timbre search: libraries, learned metrics and consensus.
