//! A finished drawing, and its way into a file.

use crate::job::{Kind, Outputs};
use crate::{Error, Result};
use resvg::tiny_skia::{Pixmap, Transform};
use resvg::usvg::{self, FontData, FontKey, FontResolver};
use std::path::Path;

/// Pixels of a PNG file to each unit of the drawing: about 270 dots an inch across a page.
pub(super) const PIXELS_PER_UNIT: f64 = 2.0;

/// What all figures let the caller choose.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Style {
    /// The line above the figure; empty for none.
    pub title: String,
    /// How far below the peak the colours reach, in decibels. `None` suits the kind of figure.
    pub range_db: Option<f64>,
}

impl Style {
    /// The default style with this title.
    pub fn titled(title: impl Into<String>) -> Self {
        Self { title: title.into(), ..Self::default() }
    }

    pub(super) fn range_or(&self, usual_db: f64) -> Result<f64> {
        match self.range_db.unwrap_or(usual_db) {
            range if (1.0..=200.0).contains(&range) => Ok(range),
            range => Err(Error::Settings(format!(
                "the colours cannot span {range} dB; choose a range from 1 to 200 dB"
            ))),
        }
    }
}

/// A drawing that is ready to be saved.
#[derive(Clone, Debug)]
pub struct Figure {
    pub(super) source: String,
}

enum Format {
    Png,
    Svg,
}

impl Format {
    fn of(path: &Path) -> Result<Self> {
        match path.extension().map(|ending| ending.to_ascii_lowercase()) {
            Some(ending) if ending == "png" => Ok(Self::Png),
            Some(ending) if ending == "svg" => Ok(Self::Svg),
            _ => Err(Error::file(path, "the name of a figure must end in .png or .svg")),
        }
    }
}

impl Figure {
    /// Refuses a name that [`Figure::save`] would refuse. Call it before long work.
    pub fn check_path(path: impl AsRef<Path>) -> Result<()> {
        Format::of(path.as_ref()).map(drop)
    }

    /// Writes PNG or SVG, as the name says. The file appears whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let bytes = match Format::of(path)? {
            Format::Png => self.to_png()?,
            Format::Svg => self.to_svg()?.into_bytes(),
        };
        Outputs::default().claim(path, Kind::Figure)?.write(bytes)
    }

    /// The figure as SVG, with its letters as outlines.
    pub fn to_svg(&self) -> Result<String> {
        let options = usvg::WriteOptions {
            coordinates_precision: 2,
            indent: usvg::Indent::None,
            ..usvg::WriteOptions::default()
        };
        Ok(self.tree()?.to_string(&options))
    }

    /// The figure as PNG.
    pub fn to_png(&self) -> Result<Vec<u8>> {
        let (tree, zoom) = (self.tree()?, PIXELS_PER_UNIT as f32);
        let pixels = |units: f32| (units * zoom).ceil() as u32;
        let mut picture = Pixmap::new(pixels(tree.size().width()), pixels(tree.size().height()))
            .ok_or_else(|| undrawable("it has no area"))?;
        resvg::render(&tree, Transform::from_scale(zoom, zoom), &mut picture.as_mut());
        picture.encode_png().map_err(undrawable)
    }

    fn tree(&self) -> Result<usvg::Tree> {
        let resolvers = usvg::Resolvers { font: &BundledFont, ..usvg::Resolvers::default() };
        usvg::Tree::from_str(&self.source, &usvg::Options::default(), &resolvers)
            .map_err(undrawable)
    }
}

pub(super) fn undrawable(cause: impl std::fmt::Display) -> Error {
    Error::Signal(format!("the figure cannot be drawn: {cause}"))
}

struct BundledFont;

impl FontResolver for BundledFont {
    fn select_font(&self, _: &usvg::Font) -> Option<FontKey> {
        Some(FontKey(0))
    }

    fn select_fallback(&self, _: char, _: &usvg::Font, _: &[FontKey]) -> Option<FontKey> {
        None
    }

    fn load(&self, _: FontKey) -> Option<FontData> {
        Some(FontData::new(dejavu::sans::regular(), 0))
    }
}
