//! Queries.

use crate::common;
use crate::support::{
    RATE, indexed, json, library_of, note, numbered_files, random, run, squared_distance,
};
use serde_json::Value;
use timbrel::Device;
use timbrel::similarity::{Labels, Rank, SearchOptions, Searcher, TrainOptions, train};

fn files(answer: &Value) -> Vec<&str> {
    answer["neighbors"].as_array().unwrap().iter().map(|it| it["file"].as_str().unwrap()).collect()
}

#[test]
fn neighbours_are_exact_at_any_rank() {
    let (folder, device) = (tempfile::tempdir().unwrap(), Device::cpu());
    let library = library_of(folder.path(), &numbered_files(400), &random(400, 860, 1));
    let labels =
        Labels::from_fn(&library, |note| (note < 150).then(|| ["a", "b", "c"][note % 3])).unwrap();
    let model = |rank| {
        let mut options = TrainOptions::default();
        (options.metric.rank, options.metric.max_steps) = (Rank::Fixed(rank), 1);
        Some(train(&library, &labels, &options, &device, &mut |_| true).unwrap())
    };
    for model in [None, model(8), model(140)] {
        let searcher = Searcher::new(&library, model.as_ref(), &device).unwrap();
        let points = searcher.embed(&Vec::from_iter(0..400)).unwrap();
        let distance = |note: usize| squared_distance(points.row(333), points.row(note));
        let mut expected = Vec::from_iter((0..400).filter(|&note| note != 333));
        expected.sort_by(|&a, &b| distance(a).total_cmp(&distance(b)));
        let found = searcher.by_note(333, &SearchOptions::default()).unwrap();
        assert_eq!(Vec::from_iter(found.iter().map(|it| it.note)), expected[..5]);
        assert!((f64::from(found[4].distance) / distance(expected[4]).sqrt() - 1.0).abs() < 1e-4);
        assert_eq!(searcher.map().unwrap().len(), 400);
    }
}

#[test]
fn silence_sample_rate_and_surroundings_do_not_decide_the_result() {
    let folder = indexed(6);
    let write = |name: &str, parts: &[Vec<f32>], rate| {
        common::write_wav(folder.path().join(name), &[parts.concat()], rate);
    };
    write("late.wav", &[vec![0.0; 30_011], note("tremolo", 3, RATE), vec![0.0; 9_000]], RATE);
    write("high.wav", &[note("tremolo", 3, 48_000)], 48_000);
    write("low.wav", &[note("tremolo", 3, 4_000)], 4_000);
    write(
        "phrase.wav",
        &[note("pluck", 0, RATE), vec![0.0; 5_334], note("tremolo", 3, RATE)],
        RATE,
    );
    let answers = json(&folder, "search lib late.wav high.wav low.wav");
    assert!(answers[0]["neighbors"][0]["distance"].as_f64().unwrap() < 1e-3);
    (0..3).for_each(|query| assert_eq!(files(&answers[query])[0], "tremolo/3.wav", "{query}"));
    assert_eq!(files(&json(&folder, "search lib phrase.wav --span 0.5s..")[0])[0], "tremolo/3.wav");
    assert_eq!(files(&json(&folder, "search lib phrase.wav --span ..0.5s")[0])[0], "pluck/0.wav");
}

#[test]
fn filters_read_the_folders_table_the_models_labels_and_the_names() {
    let folder = indexed(4);
    let search = "search lib notes/pluck/0.wav -k 99";
    assert_eq!(
        files(&json(&folder, &format!("{search} --where folder=Steady --where folder=pluck"))[0])
            .len(),
        8
    );
    run(&folder, &format!("{search} --where register=high")).fails_with("the columns are folder");
    run(&folder, "train lib --labels labels.csv -o model").succeeds();
    let narrow = "--where register=high --where label=steady";
    let mut answers = vec![json(&folder, &format!("{search} --model model {narrow}"))];
    std::fs::copy(folder.path().join("labels.csv"), folder.path().join("notes/about.csv")).unwrap();
    run(&folder, "index notes -o lib").succeeds();
    answers.push(json(&folder, &format!("{search} {narrow}")));
    for answer in answers {
        let mut found = files(&answer[0]);
        found.sort_unstable();
        assert_eq!(found, ["steady/2.wav", "steady/3.wav"]);
        assert_eq!(answer[0]["neighbors"][0]["metadata"]["register"], "high");
    }
}

#[test]
fn a_bad_query_does_not_stop_the_others() {
    let folder = indexed(2);
    common::write_wav(folder.path().join("silent.wav"), &[[0.0; 99]], RATE);
    let outcome = run(&folder, "search lib absent.wav silent.wav notes/pluck/1.wav -k 1");
    let outcome = outcome.fails_with("absent.wav").fails_with("silent.wav: there is only silence");
    assert_eq!(outcome.stdout, "# notes/pluck/1.wav\n1\t0.000\tpluck/1.wav\n");
    run(&folder, "search lib notes/pluck/1.wav -k 0").fails_with("at least one");
}

#[test]
fn a_model_of_other_features_is_refused_with_the_reason() {
    let folder = indexed(2);
    run(&folder, "train lib --labels folders -o model").succeeds();
    run(&folder, "search model pluck/0.wav").fails_with("not a library");
    run(&folder, "search lib pluck/0.wav --model lib").fails_with("not a model");
    run(&folder, "index notes -o lib --window 250ms").succeeds();
    run(&folder, "search lib pluck/0.wav --model model").fails_with("window_s 0.125 against 0.25");
    run(&folder, "index notes -o lib --features mfcc").succeeds();
    run(&folder, "evaluate lib --labels folders --model model").fails_with("joint against mfcc");
}
