//! Recognition of playing techniques.
