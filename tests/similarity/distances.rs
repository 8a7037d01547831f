//! Distances for other tools.

use crate::common;
use crate::support::{indexed, json, library_of, random, run};
use serde_json::Value;
use std::fs;
use timbrel::formats::read_npy;

#[test]
fn the_matrix_holds_what_search_reports_in_every_format() {
    let folder = indexed(2);
    for name in ["d.npy", "d.csv", "d.json", "d.npy", "d.csv", "d.json"] {
        run(&folder, &format!("distances lib --model builtin -o {name}")).succeeds();
    }
    let matrix = read_npy::<f32>(folder.path().join("d.npy")).unwrap();
    assert_eq!(matrix.shape, [6, 6]);
    let mut row = matrix.values[6..12].to_vec();
    let read = |name: &str| fs::read_to_string(folder.path().join(name)).unwrap();
    let (table, set) = (read("d.csv"), serde_json::from_str::<Value>(&read("d.json")).unwrap());
    assert_eq!(table, run(&folder, "distances lib --model builtin").succeeds().stdout);
    assert!(table.starts_with("note,pluck/0.wav,pluck/1.wav,"));
    let cells = table.lines().nth(2).unwrap().split(',').skip(1);
    assert_eq!(Vec::from_iter(cells.map(|cell| cell.parse::<f32>().unwrap())), row);
    assert_eq!(set["cols"], 6);
    assert_eq!(
        serde_json::from_value::<Vec<f32>>(set["data"]["pluck/1.wav"].clone()).unwrap(),
        row
    );

    assert_eq!(row.remove(1), 0.0);
    row.sort_by(f32::total_cmp);
    let found = json(&folder, "search lib pluck/1.wav --model builtin");
    let found = found[0]["neighbors"].as_array().unwrap().iter();
    let reported = Vec::from_iter(found.map(|it| it["distance"].as_f64().unwrap() as f32));
    assert!(common::relative_error(&row, &reported) < 1e-4);
}

#[test]
fn a_map_keeps_names_as_text_and_replaces_only_its_own_kind() {
    let folder = tempfile::tempdir().unwrap();
    library_of(folder.path(), &["=a,\"b\".wav", "c.wav", "d.wav"], &random(3, 40, 1));
    let table = run(&folder, "distances lib --map").succeeds().stdout;
    assert!(table.starts_with("note,x,y\n\"'=a,\"\"b\"\".wav\","), "{table}");
    let set = run(&folder, "distances lib --map --format json").succeeds().stdout;
    let set: Value = serde_json::from_str(&set).unwrap();
    assert_eq!(set["data"]["=a,\"b\".wav"].as_array().unwrap().len(), 2);
    fs::write(folder.path().join("mine.csv"), "note,label\nc.wav,x\n").unwrap();
    run(&folder, "distances lib -o mine.csv").fails_with("would be lost");
    run(&folder, "distances lib -o lib --format csv").fails_with("input");
    run(&folder, "distances lib -o table.xls").fails_with(".csv, .npy or .json");
}
