//! Versioned files and tables, written atomically.
