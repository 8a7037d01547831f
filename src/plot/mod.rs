//! Figures from coefficients.
