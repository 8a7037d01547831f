//! Known numbers land in the right place, in the right colour.

use crate::{common, pixels};
use proptest::prelude::*;
use timbrel::plot::{self, RateScale, Scalogram, Slices, Span, Style};
use timbrel::{Coefficients, ScatteringPath};

/// Four bands by `frames`, with these (band, frame, amplitude) and silence elsewhere.
fn scalogram(frames: usize, cells: &[(usize, usize, f32)]) -> Scalogram {
    let paths =
        [110.0, 220.0, 440.0, 880.0].map(|frequency| ScatteringPath::new(1, frequency, 0.0, 0.0));
    let mut values = vec![0.0; 4 * frames];
    cells.iter().for_each(|(band, frame, amplitude)| values[band * frames + frame] = *amplitude);
    let times = (0..frames).map(|frame| frame as f64 / 10.0).collect();
    Scalogram::of_coefficients(&Coefficients::new(values, paths.to_vec(), times).unwrap()).unwrap()
}

#[track_caller]
fn assert_within(places: &[(f64, f64)], across: std::ops::Range<f64>, down: std::ops::Range<f64>) {
    assert!(!places.is_empty(), "the colour is nowhere");
    let stray = places.iter().find(|(x, y)| !across.contains(x) || !down.contains(y));
    assert_eq!(stray, None);
}

#[test]
fn time_runs_right_and_frequency_up_in_decibels() {
    let figure = scalogram(10, &[(3, 1, 1.0), (0, 7, 0.1)]).figure(&[], &Style::default()).unwrap();
    let picture = pixels::of_png(&figure);
    assert_within(&pixels::at_level(&picture, 255), 0.1..0.25, 0.0..0.25);
    // A tenth of the amplitude is 20 dB down, a third of the way through 60.
    assert_within(&pixels::at_level(&picture, 170), 0.65..0.8, 0.65..0.9);
}

#[test]
fn a_click_narrower_than_a_pixel_is_not_skipped() {
    for frame in 3000..3004 {
        let figure = scalogram(6000, &[(2, frame, 1.0)]).figure(&[], &Style::default()).unwrap();
        let picture = pixels::of_png(&figure);
        let bright: Vec<_> =
            (222..234).flat_map(|level| pixels::at_level(&picture, level)).collect();
        assert_within(&bright, 0.48..0.5, 0.2..0.5);
    }
}

#[test]
fn rising_pitch_is_drawn_above_falling() {
    let paths = [4.0, 8.0]
        .map(|rate| [-1.0, 0.0, 1.0].map(|scale| ScatteringPath::new(2, 440.0, rate, scale)));
    let coefficients =
        Coefficients::new(vec![0.1, 0.0, 0.0, 0.0, 0.0, 1.0], paths.concat(), vec![0.0]).unwrap();
    let plane = RateScale::of_coefficients(&coefficients).unwrap();
    assert_eq!(plane.peak(), Some((8.0, 1.0)));
    let picture = pixels::of_png(&plane.figure(&Style::default()).unwrap());
    assert_within(&pixels::at_level(&picture, 255), 0.48..0.87, 0.0..0.36);
    let slices = Slices::of_coefficients(&coefficients, &[], &[]).unwrap();
    let picture = pixels::of_png(&slices.figure(&Style::default()).unwrap());
    assert_within(&pixels::at_level(&picture, 255), 0.46..0.87, 0.0..0.37);
}

#[test]
fn a_comparison_shares_one_colour_scale() {
    let (loud, soft) = (scalogram(10, &[(1, 4, 1.0)]), scalogram(10, &[(1, 4, 0.1)]));
    let draw = |errors: &[f64]| {
        pixels::of_png(&plot::comparison(&loud, &soft, errors, &Style::default()).unwrap())
    };
    let picture = draw(&[1.0, 0.5, 0.0, f64::NAN, 0.1]);
    assert_within(&pixels::at_level(&picture, 255), 0.0..0.5, 0.0..0.6);
    assert_within(&pixels::at_level(&picture, 170), 0.5..0.87, 0.0..0.6);
    assert!(draw(&[]).height() < picture.height());
}

#[test]
fn an_ordering_moves_rows_and_columns_together() {
    let distance = |a: usize, b: usize| if a + b == 1 { 1.0 } else { 0.0 };
    let draw = |order: &[usize]| plot::ordering(distance, order, "Distance", &Style::default());
    let far = pixels::at_level(&pixels::of_png(&draw(&[2, 3, 0, 1]).unwrap()), 255);
    let (before, after): (Vec<_>, Vec<_>) = far.into_iter().partition(|place| place.0 < 0.5);
    assert_within(&before, 0.07..0.27, 0.07..0.48);
    assert_within(&after, 0.7..0.87, 0.47..0.88);
    assert!(draw(&[0, 0, 1]).is_err() && draw(&[]).is_err());
}

#[test]
fn svg_needs_no_font_and_words_stay_text() {
    let markup = "</text><script>alert(1)</script>&\u{0}";
    let spans = [Span::new(0.1, 0.8, markup), Span::new(0.3, 0.5, "trill")];
    let figure = scalogram(10, &[(1, 4, 1.0)]).figure(&spans, &Style::titled(markup)).unwrap();
    let svg = figure.to_svg().unwrap();
    assert!(!svg.contains("<script") && !svg.contains("<text"));
    let (drawn, png) = (pixels::of_svg(&svg), pixels::of_png(&figure));
    let differing = drawn.data().iter().zip(png.data()).filter(|(a, b)| a.abs_diff(**b) > 100);
    assert!(differing.count() < 500);
    let title = &drawn.data()[..4 * 56 * drawn.width() as usize];
    assert!(title.iter().filter(|&&byte| byte < 100).count() > 3000, "the title has no ink");
}

fn awkward() -> impl Strategy<Value = f64> {
    prop_oneof![12 => 0.1..1e4, 2 => Just(0.0), 2 => -4.0..4.0, 1 => prop::num::f64::ANY]
}

proptest! {
    #![proptest_config(common::seeded(48))]

    #[test]
    fn any_coefficients_give_a_figure_or_an_error(
        labels in prop::collection::vec((0..3_u8, awkward(), awkward(), awkward(), awkward()), 0..4),
        mut times in prop::collection::vec(awkward(), 0..3),
        span in (awkward(), awkward(), "\\PC{0,9}"),
    ) {
        times.sort_by(f64::total_cmp);
        let paths: Vec<_> = labels.iter().map(|path| ScatteringPath::new(path.0, path.1, path.2, path.3)).collect();
        let values = labels.iter().flat_map(|path| vec![path.4 as f32; times.len()]).collect();
        let (coefficients, style) = (Coefficients::new(values, paths, times).unwrap(), Style::default());
        let spans = [Span::new(span.0, span.1, span.2)];
        for figure in [
            Scalogram::of_coefficients(&coefficients).and_then(|data| data.figure(&spans, &style)),
            RateScale::of_coefficients(&coefficients).and_then(|data| data.figure(&style)),
            Slices::of_coefficients(&coefficients, &[], &[]).and_then(|data| data.figure(&style)),
        ].into_iter().flatten() {
            let source = format!("{figure:?}");
            prop_assert!(!source.contains("\"NaN") && !source.contains("(NaN") && !source.contains(" NaN"));
        }
    }
}
