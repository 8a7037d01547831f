//! Sounds, searches and trained metrics.

use crate::client::{Served, library};
use crate::common;
use serde_json::{Value, json};
use std::time::Duration;

#[test]
fn a_note_is_served_as_it_sounds() {
    let folder = library();
    let server = Served::start(&folder, &[]);
    let id = server.id_of("Fl-ord-C4-mf.wav");
    let body = server.get(&format!("/api/sounds/{id}/audio")).body;
    let samples = hound::WavReader::new(&*body).unwrap().into_samples::<i32>();
    let heard: Vec<f32> = samples.map(|sample| sample.unwrap() as f32 / 8_388_608.0).collect();
    assert!(common::relative_error(&heard, &common::tone(230.0, 0.2, 16_000)) < 1e-4);
    assert!(server.get(&format!("/api/sounds/{id}/picture")).text().starts_with("<svg"));

    std::fs::remove_file(folder.path().join("notes/Fl-ord-C4-mf.wav")).unwrap();
    assert!(server.get(&format!("/api/sounds/{id}/audio")).text().contains("Fl-ord-C4-mf.wav"));
}

#[test]
fn an_upload_finds_its_twin_and_a_note_does_not_find_itself() {
    let folder = library();
    let server = Served::start(&folder, &[]);
    let twin = server.id_of("Ob-ord-D4-mf.wav");
    let file = std::fs::read(folder.path().join("notes/Ob-ord-D4-mf.wav")).unwrap();
    let upload = server.post("/api/sounds", file).json()["id"].as_str().unwrap().to_owned();
    let nearest = |id: &str| {
        server.get(&format!("/api/sounds/{id}/nearest?count=3")).json()["neighbors"].clone()
    };
    let (of_upload, of_note) = (nearest(&upload), nearest(&twin));
    assert_eq!(of_upload[0]["id"], twin);
    assert_eq!(of_upload[0]["metadata"]["instrument"], "Ob");
    assert_eq!(of_upload[1]["id"], of_note[0]["id"]);
    assert_eq!(of_note.as_array().unwrap().len(), 3);
}

#[test]
fn a_metric_outlives_the_server_and_knows_when_it_is_out_of_date() {
    const MINE: &str = "/api/metric?metric=mine&listener=a";
    let folder = library();
    let server = Served::start(&folder, &[]);
    assert!(server.post(MINE, "").text().contains("two colours"));
    assert!(server.get("/api/map?metric=mine&listener=a").text().contains("not trained"));
    let dot = |dot: &Value, x: f64, group: u32| json!({ "id": dot["id"], "x": x, "y": 0, "group": group });
    let dots: Vec<Value> = server
        .dots("a")
        .iter()
        .zip([1, 1, 2, 2])
        .map(|(old, group)| dot(old, 0.0, group))
        .collect();
    server.save("a", &dots).json();
    let mut state = server.post(MINE, "").json();
    while !state["training"].is_null() {
        std::thread::sleep(Duration::from_millis(50));
        state = server.get(MINE).json();
    }
    assert_eq!(state["model"], json!({ "notes": 10, "clusters": 2 }), "{state}");
    let map = server.get("/api/map?metric=mine&listener=a").json();
    assert_ne!(map, server.get("/api/map").json());

    let server = Served::start(&folder, &[]);
    assert_eq!(server.get("/api/map?metric=mine&listener=a").json(), map);
    for (group, stale) in [(1, false), (2, true)] {
        server.save("a", &[dot(&dots[0], 0.5, group)]).json();
        assert_eq!(server.get(MINE).json()["stale"], stale);
    }
}

#[test]
fn a_search_takes_the_librarys_own_metric() {
    let folder = library();
    let maps = |server: &Served| {
        ["", "?metric=none", "?metric=builtin"]
            .map(|it| server.get(&format!("/api/map{it}")).json())
    };
    let [usual, plain, builtin] = maps(&Served::start(&folder, &[]));
    assert!(usual == plain && plain != builtin);
    common::timbrel(&folder, "index notes -o notes.library --model builtin".split(' ')).succeeds();
    let server = Served::start(&folder, &[]);
    assert_eq!(server.get("/api/library").json()["metric"], "builtin");
    assert_eq!(maps(&server), [builtin.clone(), plain, builtin]);
}

#[test]
fn a_segment_has_its_times_and_plays_alone() {
    let folder = library();
    let sound = [vec![0.0; 35 * 16_000], common::tone(230.0, 0.2, 16_000), vec![0.0; 16_000]];
    common::write_wav(folder.path().join("notes/long.wav"), &[sound.concat()], 16_000);
    common::timbrel(&folder, "index notes -o notes.library --segments".split(' ')).succeeds();
    let server = Served::start(&folder, &[]);
    let id = server.id_of("Fl-ord-C4-mf.wav");
    let found = server.get(&format!("/api/sounds/{id}/nearest?metric=builtin")).json();
    let first = &found["neighbors"][0];
    let [start, end] = ["start_s", "end_s"].map(|name| first[name].as_f64().unwrap());
    assert!((start - 35.0).abs() < 0.03 && (end - 35.2).abs() < 0.03, "{first}");
    let body = server.get(&format!("/api/sounds/{}/audio", first["id"].as_str().unwrap())).body;
    let heard = hound::WavReader::new(&*body).unwrap().into_samples::<i32>();
    assert_eq!(heard.len(), ((end - start) * 16_000.0).round() as usize);
    assert!(heard.map(Result::unwrap).max() > Some(1 << 20));
}
