//! Band × filter → inverse FFT at the band's own rate, and perhaps the modulus.

use super::{Row, Spectrum};

/// A real response on consecutive bins, which may be negative or pass the Nyquist frequency.
#[derive(Clone, Copy, Debug)]
pub struct Passband {
    pub first: i64,
    pub count: usize,
    /// Where its values start in [`Filter::responses`].
    pub values: usize,
}

impl Passband {
    /// The highest bin that it touches, whatever the sign.
    pub fn highest(&self) -> usize {
        self.first.abs().max((self.first + self.count as i64 - 1).abs()) as usize
    }
}

/// One filter applied to one spectrum.
#[derive(Clone, Copy, Debug)]
pub struct Band {
    /// An index into [`Filter::sources`].
    pub source: usize,
    pub passband: Passband,
    /// The number of samples that come out, and where they start.
    pub length: usize,
    pub output: usize,
}

/// A stretch of a band over which the source's bin and the output's bin both move by one.
#[derive(Clone, Copy, Debug)]
pub struct Run {
    /// Its place in the passband.
    pub offset: usize,
    pub count: usize,
    /// The lowest of its bins in the source.
    pub bin: usize,
    /// Whether it reads the source downwards and conjugated, as for negative frequencies.
    pub mirrored: bool,
    /// Its first bin in the output's spectrum.
    pub slot: usize,
}

/// `z[m] = Σₖ X[k]·h[k]·exp(2πikm/M)` for each band: the convolution, decimated to M samples.
/// The output is `|z|`, or else the real parts followed by the imaginary parts.
pub struct Filter {
    pub sources: Vec<Row>,
    pub responses: Vec<f32>,
    pub bands: Vec<Band>,
    pub modulus: bool,
    pub input_length: usize,
    pub output_length: usize,
}

impl Filter {
    pub fn new(input: &Spectrum, responses: Vec<f32>, modulus: bool) -> Self {
        Self {
            sources: input.rows.clone(),
            responses,
            bands: Vec::new(),
            modulus,
            input_length: input.output_length,
            output_length: 0,
        }
    }

    pub fn push(&mut self, source: usize, passband: Passband, length: usize) {
        self.bands.push(Band { source, passband, length, output: self.output_length });
        self.output_length += length * self.parts();
    }

    /// The numbers that each sample takes in the output.
    pub fn parts(&self) -> usize {
        if self.modulus { 1 } else { 2 }
    }

    pub fn response(&self, band: &Band) -> &[f32] {
        &self.responses[band.passband.values..][..band.passband.count]
    }

    /// The bands of each source, in order.
    pub fn bands_by_source(&self) -> Vec<Vec<usize>> {
        let mut lists = vec![Vec::new(); self.sources.len()];
        self.bands.iter().enumerate().for_each(|(index, band)| lists[band.source].push(index));
        lists
    }

    /// Cuts a band where it folds round the source's or the output's sample rate.
    pub fn runs(&self, band: &Band) -> impl Iterator<Item = Run> + use<> {
        let (period, band) = (self.sources[band.source].length, *band);
        let mut offset = 0;
        std::iter::from_fn(move || {
            let left = Some(band.passband.count - offset).filter(|&left| left > 0)?;
            let signed = band.passband.first + offset as i64;
            let wrapped = signed.rem_euclid(period as i64) as usize;
            let slot = signed.rem_euclid(band.length as i64) as usize;
            let mirrored = wrapped > period / 2;
            let fold = if mirrored { period } else { period / 2 + 1 };
            let count = left.min(fold - wrapped).min(band.length - slot);
            let bin = if mirrored { period - wrapped - (count - 1) } else { wrapped };
            offset += count;
            Some(Run { offset: offset - count, count, bin, mirrored, slot })
        })
    }
}
