//! Text, segmentation and seriation.
