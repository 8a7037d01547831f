//! Band × filter → inverse FFT at the band's own rate, and perhaps the modulus.

use super::{Row, Spectrum};
use std::ops::Range;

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

/// Which of a band's samples come out. Each chunk of the source gives `size` samples, of which
/// the first and the last `margin` are spoilt by going round the chunk. The rest are joined, and
/// the first `lead` of those are dropped.
#[derive(Clone, Copy, Debug)]
pub struct Cut {
    pub size: usize,
    pub margin: usize,
    pub lead: usize,
}

impl Cut {
    /// The samples that each chunk adds.
    pub fn hop(&self) -> usize {
        self.size - 2 * self.margin
    }
}

/// One filter applied to one row of spectra.
#[derive(Clone, Copy, Debug)]
pub struct Band {
    /// An index into [`Filter::sources`].
    pub source: usize,
    pub passband: Passband,
    pub cut: Cut,
    /// The number of samples that come out, and where they start.
    pub length: usize,
    pub output: usize,
}

impl Band {
    /// The chunks that give it samples.
    pub fn chunks(&self) -> Range<usize> {
        self.cut.lead / self.cut.hop()..(self.cut.lead + self.length).div_ceil(self.cut.hop())
    }

    /// The samples of one of those chunks that come out, and their place in the band's output.
    pub fn kept(&self, chunk: usize) -> (Range<usize>, Range<usize>) {
        let (Cut { margin, lead, .. }, start) = (self.cut, chunk * self.cut.hop());
        let (from, to) = (start.max(lead), (start + self.cut.hop()).min(lead + self.length));
        (margin + from - start..margin + to - start, from - lead..to - lead)
    }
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

/// `z[m] = Σₖ X[k]·h[k]·exp(2πikm/M)` for each band and chunk: the convolution, decimated to
/// M samples.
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

    /// Adds a band. The shaders check no bounds, so what it reads is checked here.
    pub fn push_cut(&mut self, source: usize, passband: Passband, cut: Cut, length: usize) {
        let band = Band { source, passband, cut, length, output: self.output_length };
        let row = &self.sources[source];
        assert!(
            band.chunks().end <= row.chunks
                && passband.highest().min(row.length / 2) < row.bins
                && passband.values + passband.count <= self.responses.len(),
            "{band:?} reads outside {row:?}"
        );
        self.bands.push(band);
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
            let slot = signed.rem_euclid(band.cut.size as i64) as usize;
            let mirrored = wrapped > period / 2;
            let fold = if mirrored { period } else { period / 2 + 1 };
            let count = left.min(fold - wrapped).min(band.cut.size - slot);
            let bin = if mirrored { period - wrapped - (count - 1) } else { wrapped };
            offset += count;
            Some(Run { offset: offset - count, count, bin, mirrored, slot })
        })
    }
}
