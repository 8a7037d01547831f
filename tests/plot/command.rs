//! `timbrel plot`, end to end.

use crate::{common, pixels};
use resvg::tiny_skia::Pixmap;
use tempfile::TempDir;

/// A folder with `tones.wav`: a low tone, then a high one.
fn folder() -> TempDir {
    let folder = TempDir::new().unwrap();
    let tones = [common::tone(220.0, 0.5, 8_000), common::tone(1760.0, 0.5, 8_000)].concat();
    common::write_wav(folder.path().join("tones.wav"), &[tones], 8_000);
    folder
}

fn run(folder: &TempDir, words: &str) -> common::Run {
    common::timbrel(folder, words.split(' '))
}

#[test]
fn every_kind_is_drawn_from_audio_and_from_features() {
    let folder = folder();
    run(&folder, "extract tones.wav -o features --window 250ms").succeeds();
    for kind in ["scalogram", "rate-scale", "slices", "filters"] {
        run(&folder, &format!("plot {kind} tones.wav -o {kind}.PNG")).succeeds();
        run(&folder, &format!("plot {kind} features/tones.wav.npz -o {kind}.svg")).succeeds();
        let png = Pixmap::load_png(folder.path().join(format!("{kind}.PNG"))).unwrap();
        let svg = pixels::of_svg(
            &std::fs::read_to_string(folder.path().join(format!("{kind}.svg"))).unwrap(),
        );
        for picture in [png, svg] {
            let coloured = picture.data().chunks(4).filter(|pixel| pixel[0] != pixel[2]);
            assert!(coloured.count() > 20_000, "{kind} is blank");
        }
    }
}

#[test]
fn a_span_shows_only_its_own_sound() {
    let folder = folder();
    let height_of_peak = |span: &str| {
        run(&folder, &format!("plot scalogram tones.wav -o part.png {span}")).succeeds();
        let picture = Pixmap::load_png(folder.path().join("part.png")).unwrap();
        pixels::at_level(&picture, 255)[0].1
    };
    assert!(height_of_peak("--end 450ms") > height_of_peak("--start 0.55") + 0.25);
}

#[test]
fn silence_and_a_single_sample_are_drawn() {
    let folder = folder();
    for samples in [vec![0.0; 800], vec![0.5]] {
        common::write_wav(folder.path().join("little.wav"), &[samples], 8_000);
        for kind in ["scalogram", "rate-scale", "slices"] {
            run(&folder, &format!("plot {kind} little.wav -o little.svg")).succeeds();
        }
    }
}

#[test]
fn what_cannot_be_drawn_is_refused_and_leaves_no_file() {
    let folder = folder();
    std::fs::write(folder.path().join("notes.txt"), "no sound").unwrap();
    run(&folder, "extract tones.wav -o first --transform scalogram").succeeds();
    for (words, reason) in [
        ("scalogram absent.wav -o out.pdf", ".png or .svg"),
        ("scalogram absent.wav -o out.png", "absent.wav"),
        ("scalogram notes.txt -o out.png", "notes.txt"),
        ("scalogram tones.wav -o out.png --range 0", "1 to 200 dB"),
        ("rate-scale first/tones.wav.npz -o out.png", "no second-order"),
        ("scalogram first/tones.wav.npz -o out.png --window 1s", "plot the recording"),
        ("scalogram first/tones.wav.npz -o out.png --channel 2", "from 1 to 1"),
        ("slices tones.wav -o out.png --rates 1,2,3,4,5,6,7,8,9,10", "at most 9"),
    ] {
        run(&folder, &format!("plot {words}")).fails_with(reason);
    }
    assert!(!folder.path().join("out.png").exists());
}
