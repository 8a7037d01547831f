//! Making, updating, moving and merging libraries.

use crate::common;
use crate::support::{QUICK, RATE, indexed, json, recordings, run, write_note};
use std::fs;
use std::path::Path;
use timbrel::similarity::{FeatureKind, Features, IndexOptions, Library, index};
use timbrel::{Device, Error, Settings};

fn contents(path: &Path) -> Vec<(String, Vec<f32>)> {
    let library = Library::open(path).unwrap();
    let notes = library.notes().iter().enumerate();
    notes.map(|(at, note)| (note.path.clone(), library.vector(at).unwrap())).collect()
}

#[track_caller]
fn assert_says(folder: impl AsRef<Path>, line: &str, words: &str) {
    let said = run(folder, line).succeeds().stdout;
    assert!(said.contains(words), "{said}");
}

#[test]
fn an_update_analyses_only_what_came_or_changed() {
    let folder = indexed(3);
    let notes = folder.path().join("notes");
    assert_says(&folder, "index notes -o lib", "9 notes (0 analysed, 9 unchanged, 0 removed");
    write_note(notes.join("pluck/new.wav"), "pluck", 9);
    write_note(notes.join("steady/0.wav"), "steady", 11);
    fs::remove_file(notes.join("tremolo/0.wav")).unwrap();
    fs::rename(notes.join("tremolo/1.wav"), notes.join("renamed.wav")).unwrap();
    assert_says(&folder, "index notes -o lib", "9 notes (2 analysed, 7 unchanged, 1 removed");
    run(&folder, &format!("index notes -o fresh {QUICK}")).succeeds();
    assert_eq!(contents(&folder.path().join("lib")), contents(&folder.path().join("fresh")));
    assert_says(&folder, "index notes -o lib --window 250ms", "(9 analysed");
}

#[test]
fn a_stopped_run_resumes_even_from_a_torn_journal() {
    let folder = recordings(8);
    let (inputs, output) = ([folder.path().join("notes")], folder.path().join("lib"));
    let mut options = IndexOptions::default();
    options.features = Some(Features::new(FeatureKind::Mfcc, Settings::default()));
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let until = |most| {
        pool.install(|| index(&inputs, &output, &options, &Device::cpu(), &mut |at| at.done < most))
    };
    assert!(matches!(until(10), Err(Error::Interrupted)));
    run(&folder, "search lib notes/pluck/0.wav").fails_with("has not finished");
    let journal = folder.path().join("lib.journal");
    let bytes = fs::read(&journal).unwrap();
    fs::write(&journal, &bytes[..bytes.len() - 5]).unwrap();
    let report = until(usize::MAX).unwrap();
    assert_eq!((report.notes, report.reused, report.computed), (24, 15, 9));
    assert!(!journal.exists());
    run(&folder, "index notes -o fresh --features mfcc").succeeds();
    assert_eq!(contents(&output), contents(&folder.path().join("fresh")));
}

#[test]
fn two_runs_cannot_write_one_library() {
    let folder = recordings(1);
    let (inputs, output) = ([folder.path().join("notes")], folder.path().join("lib"));
    let mut second = None;
    let mut meanwhile = |_| second.replace(run(&folder, "index notes -o lib")).is_some();
    assert!(
        index(&inputs, &output, &IndexOptions::default(), &Device::cpu(), &mut meanwhile).is_err()
    );
    second.unwrap().fails_with("another run");
}

#[test]
fn a_library_moves_with_its_folder_or_without() {
    let (folder, elsewhere) = (indexed(2), tempfile::tempdir().unwrap());
    let (old, new) = (folder.path(), elsewhere.path().canonicalize().unwrap());
    fs::copy(old.join("lib"), new.join("lib")).unwrap();
    assert!(Library::open(&new.join("lib")).unwrap().file(0).is_file());
    fs::rename(old.join("notes"), new.join("notes")).unwrap();
    assert_eq!(Library::open(&new.join("lib")).unwrap().file(0), new.join("notes/pluck/0.wav"));
    fs::rename(new.join("notes"), new.join("renamed")).unwrap();
    assert_says(&new, "index renamed -o lib", "6 notes (0 analysed, 6 unchanged, 0 removed");
}

#[test]
fn shards_merge_into_the_whole() {
    let folder = indexed(3);
    for shard in 1..=2 {
        run(&folder, &format!("index notes -o part{shard} --shard {shard}/2 {QUICK}")).succeeds();
    }
    assert_eq!(contents(&folder.path().join("part2")).len(), 4);
    assert_says(&folder, "index --merge part1 part2 -o whole", "9 notes");
    assert_eq!(json(&folder, "search whole pluck/0.wav"), json(&folder, "search lib pluck/0.wav"));
    run(&folder, "index notes -o other --features mfcc").succeeds();
    run(&folder, "index --merge part1 other -o mixed").fails_with("mfcc against joint");
}

#[test]
fn folders_add_up_and_equal_names_stay_apart() {
    let folder = recordings(2);
    run(&folder, &format!("index notes/pluck -o lib {QUICK}")).succeeds();
    assert_says(&folder, "index notes/steady -o lib", "4 notes");
    let names = Vec::from_iter(contents(&folder.path().join("lib")).into_iter().map(|it| it.0));
    assert_eq!(names, ["pluck/0.wav", "pluck/1.wav", "steady/0.wav", "steady/1.wav"]);
    fs::rename(folder.path().join("notes/pluck"), folder.path().join("unplugged")).unwrap();
    assert_says(&folder, "index notes/steady -o lib", "4 notes");
    assert_says(
        &folder,
        "index notes/steady -o lib --prune",
        "2 notes (0 analysed, 2 unchanged, 2 removed",
    );
}

#[test]
fn a_bad_file_is_reported_and_the_rest_go_on() {
    let folder = recordings(1);
    fs::write(folder.path().join("notes/broken.wav"), "RIFF").unwrap();
    common::write_wav(folder.path().join("notes/silent.wav"), &[[0.0; 99]], RATE);
    common::write_wav(folder.path().join("notes/click.wav"), &[[0.5]], RATE);
    let outcome = run(&folder, &format!("index notes -o lib {QUICK}")).fails_with("broken.wav");
    assert!(outcome.stderr.contains("silent.wav: there is only silence"));
    assert_eq!(contents(&folder.path().join("lib")).len(), 4);
}

#[test]
fn nothing_else_is_overwritten() {
    let folder = indexed(1);
    let before = fs::read(folder.path().join("labels.csv")).unwrap();
    run(&folder, "index notes -o labels.csv").fails_with("not a library");
    run(&folder, "train lib --labels labels.csv -o labels.csv").fails_with("an input too");
    assert_eq!(fs::read(folder.path().join("labels.csv")).unwrap(), before);
    fs::create_dir(folder.path().join("empty")).unwrap();
    run(&folder, "index empty -o lib").fails_with("no recordings");
    run(&folder, "index notes -o lib --analysis-rate native").fails_with("one sample rate");
    assert_eq!(contents(&folder.path().join("lib")).len(), 3);
}

#[test]
fn every_kind_of_feature_finds_a_note_by_its_sound() {
    let folder = recordings(2);
    for kind in FeatureKind::ALL {
        run(&folder, &format!("index notes -o {kind} --features {kind} {QUICK}")).succeeds();
        assert_eq!(
            Library::open(&folder.path().join(kind.to_string())).unwrap().features().kind,
            *kind
        );
        let found = json(&folder, &format!("search {kind} notes/steady/1.wav"));
        assert_eq!(found[0]["neighbors"][0]["file"], "steady/1.wav", "{kind}");
    }
}

#[test]
fn the_gpu_indexes_like_the_cpu() {
    let Some(_) = common::gpu() else { return };
    let folder = indexed(1);
    common::timbrel(&folder, format!("index notes -o gpu --device gpu {QUICK}").split_whitespace())
        .succeeds();
    for (cpu, gpu) in
        contents(&folder.path().join("lib")).iter().zip(contents(&folder.path().join("gpu")))
    {
        assert!(common::relative_error(&gpu.1, &cpu.1) < 1e-3);
    }
}
