//! Textures and attacks, on field recordings.

use crate::common::shared;
use crate::listening::{FULL_RATE, echo, pulse, rise_db};
use crate::measure::level_db;
use crate::metamers::options;
use std::ops::ControlFlow::Continue;
use timbrel::synthesis::{Options, metamer};
use timbrel::{Device, Settings, audio};

fn recording(name: &str) -> Option<Vec<f32>> {
    Some(audio::read(shared()?.join("audio/textures").join(name)).unwrap().mono().samples)
}

fn make(source: &[f32], options: &Options) -> Vec<f32> {
    let (settings, device) = (Settings::preset("metamer").unwrap(), Device::cpu());
    metamer(&[source], FULL_RATE, &settings, options, &device, |_| Continue(()))
        .unwrap()
        .0
        .remove(0)
}

#[test]
fn the_sea_goes_on_with_no_throb_and_no_copy() {
    let Some(source) = recording("sea.ogg") else { return };
    let mut options = options(15);
    (options.duration_s, options.looped) = (Some(7.0), true);
    let result = make(&source, &options);
    assert!(pulse(&result) < pulse(&source) + 0.15, "{}", pulse(&result));
    for (at, piece) in (0..).step_by(11_025).zip(result.chunks_exact(11_025)).step_by(3) {
        let others = [&result[..at], &result[at + piece.len()..]].concat();
        assert!(echo(piece, &source) < 0.4 && echo(piece, &others) < 0.4, "at sample {at}");
    }
    let (first, last) = (&result[..4410], &result[result.len() - 4410..]);
    assert!((level_db(first) - level_db(last)).abs() < 3.0);
}

#[test]
fn a_fire_keeps_its_crackles() {
    let Some(source) = recording("fire.ogg") else { return };
    let source = &source[110_250..198_450];
    let (before, after) = (rise_db(source), rise_db(&make(source, &options(20))));
    assert!(after > before - 3.0, "{before} dB became {after} dB");
}
