//! First-order wavelets whose centres and widths can be learned.
//!
//! With u the distance from a wavelet's centre in its own σ, multiplying its response by
//! exp(u²/2 − (u − shift)²/(2·width²)) moves and widens its Gaussian. The band that is computed
//! stays the same, which is why the shift and the width are bounded.

use super::Plan;
use super::design::Response;
use super::graph::Graph;
use crate::kernels::ops::{Combine, Filter, Passband, Side, Sparse, Spectrum};
use crate::kernels::{Kind, Operation};
use crate::wavelets::Morlet;
use crate::{Error, Result};
use burn::tensor::{Tensor, TensorData};

/// u, held within the Gaussian's own band so that the gain cannot blow up a far tail.
fn distance(shape: &Morlet, frequency: f64) -> f64 {
    ((frequency - shape.centre) / shape.sigma).clamp(-4.5, 4.5)
}

impl Plan {
    /// [`Plan::forward`] with each first-order wavelet moved by `shift` (in its own σ, within
    /// ±0.5) and widened by the factor `width` (0.7 to 1.25). It is differentiable in both.
    pub(crate) fn forward_tuned(
        &self,
        signals: Tensor<2>,
        shift: Tensor<1>,
        width: Tensor<1>,
    ) -> Result<Tensor<3>> {
        self.check_tuning([shift.dims()[0], width.dims()[0]])?;
        // The exponent as a polynomial in u, with one row of coefficients for each band.
        let curvature = (width.clone() * width).recip();
        let slope = shift.clone() * curvature.clone();
        let polynomial =
            Tensor::stack(vec![slope.clone() * shift * -0.5, slope, curvature * -0.5 + 0.5], 1);
        self.forward_with(signals, |graph, blocks| {
            let scalogram = self.tuned_scalogram(graph, graph.spectrum.apply(blocks), &polynomial);
            Tensor::cat(graph.orders(scalogram), 1)
        })
    }

    /// A plan with that tuning built in: the same paths and numbers, at full speed.
    pub(crate) fn tuned(&self, shift: &[f32], width: &[f32]) -> Result<Self> {
        self.check_tuning([shift.len(), width.len()])?;
        let mut design = self.design().clone();
        for ((band, &shift), &width) in design.bands.iter_mut().zip(shift).zip(width) {
            if !(shift.abs() <= 1.0 && (0.5..=1.5).contains(&width)) {
                let cause =
                    format!("a wavelet cannot be moved by {shift} σ and widened {width} times");
                return Err(Error::Settings(cause));
            }
            if let Response::Curve(curve) = &mut band.response {
                *curve = curve.shaped(|frequency| {
                    let u = distance(&band.shape, frequency);
                    (0.5 * (u * u - ((u - f64::from(shift)) / f64::from(width)).powi(2))).exp()
                });
            }
        }
        Ok(Self::from_design(self.settings(), self.sample_rate(), design))
    }

    fn check_tuning(&self, counts: [usize; 2]) -> Result<()> {
        let bands = self.design().bands.len();
        if self.settings().kymatio.is_some() {
            return Err(Error::Settings("Kymatio's wavelets are fixed; use our convention".into()));
        }
        if counts != [bands; 2] {
            let cause = format!("{counts:?} shifts and widths do not fit {bands} wavelets");
            return Err(Error::Settings(cause));
        }
        Ok(())
    }

    /// Copies each band out of the spectrum, so that Burn can multiply it by its gain.
    fn tuned_scalogram(
        &self,
        graph: &Graph,
        spectra: Tensor<2>,
        polynomial: &Tensor<2>,
    ) -> Tensor<2> {
        let Kind::Filter(filter) = graph.scalogram.kind() else {
            unreachable!("the scalogram is a filter")
        };
        let (mut copies, mut sources, mut exponents) =
            (Sparse::default(), Spectrum::default(), Vec::new());
        for (index, (band, channel)) in filter.bands.iter().zip(&self.design().bands).enumerate() {
            let (source, Passband { first, count, .. }) =
                (filter.sources[band.source], band.passband);
            for chunk in 0..source.chunks {
                let start = source.spectrum + 2 * chunk * source.bins;
                for run in filter.runs(band) {
                    for step in 0..run.count {
                        let (bin, sign) =
                            if run.mirrored { (run.count - 1 - step, -1.0) } else { (step, 1.0) };
                        copies.push([(start + 2 * (run.bin + bin), 1.0)]);
                        copies.push([(start + 2 * (run.bin + bin) + 1, sign)]);
                    }
                }
            }
            sources.push_signal(0..0, 2 * count);
            sources.push_row((0, 0, source.chunks), 1, 2 * count, count - 1);
            let length = (source.length * source.thinning) as f64;
            let u =
                |part: usize| distance(&channel.shape, (first + part as i64 / 2) as f64 / length);
            let power = |power| (0..2 * count).map(|part| u(part).powi(power) as f32).collect();
            let powers = (0..3).map(power).flat_map(|row: Vec<f32>| row.repeat(source.chunks));
            let powers = Tensor::from_data(
                TensorData::new(powers.collect(), [3, source.chunks * 2 * count]),
                &spectra.device(),
            );
            exponents.push(polynomial.clone().narrow(0, index, 1).matmul(powers));
        }
        // Each copy starts at bin 0: the modulus does not see a shift in frequency.
        let mut scalogram = Filter::new(&sources, filter.responses.clone(), true);
        for (index, band) in filter.bands.iter().enumerate() {
            scalogram.push_cut(
                index,
                Passband { first: 0, ..band.passband },
                band.cut,
                band.length,
            );
        }
        let copy = Combine::new(copies.into(), 1, Side { offset: 0, length: filter.input_length });
        let bands =
            Operation::new(Kind::Combine(copy)).apply(spectra) * Tensor::cat(exponents, 1).exp();
        Operation::new(Kind::Filter(scalogram)).apply(bands)
    }
}
