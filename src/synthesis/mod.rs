//! Sound from coefficients: metamers and effects.
