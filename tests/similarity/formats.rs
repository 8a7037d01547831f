//! Stored libraries, models and judgments: old ones open, newer and damaged ones are refused.

use crate::common::{self, fixture};
use crate::support::{RATE, TECHNIQUES, indexed, note, run};
use proptest::prelude::*;
use std::fs;
use timbrel::Device;
use timbrel::formats::{NpzWriter, read_npy};
use timbrel::similarity::{Judgments, Library, Model, Placement, SearchOptions, Searcher};

#[test]
fn files_of_version_1_still_work() {
    let library = Library::open(&fixture("notes-v1.library")).unwrap();
    let model = Model::open(&fixture("notes-v1.model")).unwrap();
    assert_eq!((library.len(), model.summary().clusters), (6, 2));
    let searcher = Searcher::new(&library, Some(&model), &Device::cpu()).unwrap();
    let found = searcher.by_note(0, &SearchOptions::default()).unwrap();
    let labels = Vec::from_iter(found.iter().map(|it| searcher.metadata(it.note)["label"].clone()));
    assert_eq!(labels, ["pluck", "pluck", "steady", "steady", "steady"]);
    // The stored vectors still are what the stored settings give.
    let time = |index: usize| index as f32 / 8000.0;
    let pluck = (0..2400).map(|at| {
        0.5 * (std::f32::consts::TAU * 400.0 * time(at)).sin() * (-14.0 * time(at)).exp()
    });
    let again =
        searcher.by_samples(&Vec::from_iter(pluck), 8000, &SearchOptions::default()).unwrap();
    assert!(again[0].note == 0 && again[0].distance < 0.02 * found[4].distance, "{again:?}");
    let judgments = Judgments::read(&fixture("judgments-v1.json")).unwrap();
    assert_eq!(judgments.sounds[1], Placement::new("steady/0.wav", 0.75, 0.5, None));
}

#[test]
fn courses_segments_and_poolings_of_version_1_still_work() {
    // The three techniques at their lowest pitch, which start 0, 2 and 4 s into one recording.
    let library = Library::open(&fixture("moments-v1.library")).unwrap();
    let model = Model::named(None, &library).unwrap().unwrap();
    let searcher = Searcher::new(&library, Some(&model), &Device::cpu()).unwrap();
    for (technique, start_s) in TECHNIQUES.into_iter().zip([0.0, 2.0, 4.0]) {
        let found = searcher.by_samples(&note(technique, 0, RATE), RATE, &SearchOptions::default());
        let found = found.unwrap();
        let span = library.notes()[found[0].note].span().unwrap();
        assert!((span.start_s() - start_s).abs() < 0.03, "{technique}: {span:?}");
        assert!(found[0].distance < 0.3 * found[1].distance, "{technique}: {found:?}");
    }

    let folder = indexed(2);
    fs::copy(fixture("tuned-v1.model"), folder.path().join("model")).unwrap();
    run(&folder, "distances lib --model model -o d.npy").succeeds();
    let [now, then] = [folder.path().join("d.npy"), fixture("tuned-v1.npy")]
        .map(|path| read_npy::<f32>(path).unwrap().values);
    assert!(common::relative_error(&now, &then) < 0.01, "{now:?}");
}

#[test]
fn newer_versions_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("new");
    let mut archive = NpzWriter::create(&path).unwrap();
    ["library", "model"]
        .iter()
        .for_each(|name| archive.json(name, 2, &serde_json::json!({})).unwrap());
    archive.commit().unwrap();
    let mut errors = vec![Library::open(&path).unwrap_err(), Model::open(&path).unwrap_err()];
    fs::write(&path, r#"{"format": "timbrel-judgments", "version": 2}"#).unwrap();
    errors.push(Judgments::read(&path).unwrap_err());
    assert!(errors.iter().all(|error| error.to_string().contains("newer")), "{errors:?}");
}

proptest! {
    #![proptest_config(common::seeded(64))]

    #[test]
    fn a_damaged_library_is_refused_by_name_or_still_answers(place in any::<prop::sample::Index>(), byte: u8, cut: bool) {
        let mut bytes = fs::read(fixture("notes-v1.library")).unwrap();
        let place = place.index(bytes.len());
        bytes[place] = byte;
        bytes.truncate(if cut { place } else { usize::MAX });
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("damaged");
        fs::write(&path, bytes).unwrap();
        let searcher = Library::open(&path).and_then(|it| Searcher::new(&it, None, &Device::cpu()));
        match searcher.and_then(|it| it.by_note(0, &SearchOptions::default())) {
            Ok(found) => prop_assert!(found.len() >= 4),
            Err(error) => prop_assert!(error.to_string().contains("damaged")),
        }
    }

    #[test]
    fn judgments_come_back_as_written(listener in "\\PC{0,20}x", x in 0.0..1.0, group: Option<u32>) {
        let folder = tempfile::tempdir().unwrap();
        let judgments = Judgments::new(listener, vec![Placement::new("<b>\"é\".wav", x, 0.0, group)]);
        judgments.write(folder.path()).unwrap();
        prop_assert_eq!(Judgments::read_folder(folder.path()).unwrap(), [judgments]);
    }
}
