//! Reads a figure back as a reader sees it.

use resvg::tiny_skia::{Pixmap, Transform};
use resvg::usvg;
use timbrel::plot::Figure;

pub fn of_png(figure: &Figure) -> Pixmap {
    Pixmap::decode_png(&figure.to_png().unwrap()).unwrap()
}

/// Draws SVG at the size of the PNG, with no fonts at all.
pub fn of_svg(svg: &str) -> Pixmap {
    let tree =
        usvg::Tree::from_str(svg, &usvg::Options::default(), &usvg::Resolvers::default()).unwrap();
    let size = tree.size().to_int_size();
    let mut picture = Pixmap::new(2 * size.width(), 2 * size.height()).unwrap();
    resvg::render(&tree, Transform::from_scale(2.0, 2.0), &mut picture.as_mut());
    picture
}

/// The places of the pixels that have the colour of this level, from 0 to 255, as fractions of
/// the picture from its top left. The colour bar, on the right, is left out.
pub fn at_level(picture: &Pixmap, level: usize) -> Vec<(f64, f64)> {
    let colour = colorous::MAGMA.eval_rational(level, 256).into_array();
    let (width, height) = (picture.width() as usize, f64::from(picture.height()));
    let pixels = picture.data().chunks(4).enumerate().filter(|(_, pixel)| pixel[..3] == colour);
    let places = pixels
        .map(|(index, _)| ((index % width) as f64 / width as f64, (index / width) as f64 / height));
    places.filter(|place| place.0 < 0.87).collect()
}
