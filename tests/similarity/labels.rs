//! The forms that labels take, and the notes that they reach.

use crate::common;
use crate::support::{json, library_of, random, run};
use proptest::prelude::*;
use std::collections::BTreeMap;
use std::fs;
use tempfile::TempDir;
use timbrel::similarity::{Judgments, LabelOptions, Labels, Library, Placement};

const SOL: [&str; 10] = [
    "BBTb-slap-unp-mf-1.wav",
    "BBTb-slap-F1-mf.wav",
    "Gtr/Gtr-pizz-C4-mf-2c.wav",
    "Gtr/Gtr-pizz-D#5-pp.wav",
    "Gtr/Gtr-pizz-bartok-C4-ff-2c.wav",
    "Ob-blow-no-reed-C4.aif",
    "Vn/Vn+S-ord-C4-mf-4c.wav",
    "Vn/Vn-ord-A5-ff-1c.wav",
    "Vn/Vn-ord-C4-mf-4c.wav",
    "Vn/Vn-ord-G3-pp-4c.wav",
];

fn library(files: &[&str]) -> (TempDir, Library) {
    let folder = tempfile::tempdir().unwrap();
    let library = library_of(folder.path(), files, &random(files.len(), 40, 1));
    (folder, library)
}

/// How many notes each class has.
fn classes(folder: &TempDir, labels: &str) -> BTreeMap<String, u64> {
    let scores = json(folder, &format!("evaluate lib --labels {labels}"));
    let size = |class: &serde_json::Value| {
        (class["name"].as_str().unwrap().into(), class["queries"].as_u64().unwrap())
    };
    scores["classes"].as_array().unwrap().iter().map(size).collect()
}

fn sizes<const N: usize>(sizes: [(&str, u64); N]) -> BTreeMap<String, u64> {
    sizes.into_iter().map(|(name, size)| (name.into(), size)).collect()
}

#[test]
fn sol_names_give_families_and_metadata() {
    let (folder, library) = library(&SOL);
    let expected = [
        ("BBTb-slap", 1),
        ("BBTb-slap-unp", 1),
        ("Gtr-pizz", 2),
        ("Gtr-pizz-bartok", 1),
        ("Ob-blow-no-reed", 1),
        ("Vn+S-ord", 1),
        ("Vn-ord", 3),
    ];
    assert_eq!(classes(&folder, "sol"), sizes(expected));
    let metadata = library.metadata(library.find(SOL[6]).unwrap());
    let fields = ["instrument", "mute", "technique", "pitch", "dynamic", "folder"];
    assert_eq!(fields.map(|name| &metadata[name]), ["Vn", "S", "ord", "C4", "mf", "Vn"]);
}

#[test]
fn a_judgment_extends_to_its_family_and_no_further() {
    let (folder, _) = library(&SOL);
    let table = "sound,cluster\nVn-ord-C4-mf-4c,bowed\nGtr-pizz-E2-f,plucked\nFl-ord-C4-mf,blown\n";
    fs::write(folder.path().join("t.csv"), table).unwrap();
    assert_eq!(classes(&folder, "t.csv"), sizes([("bowed", 3), ("plucked", 2)]));
    let said = run(&folder, "evaluate lib --labels t.csv").succeeds().stderr;
    for words in ["5 of 10 files matched", "nothing: Fl-ord-C4-mf", "label matched nothing: blown"]
    {
        assert!(said.contains(words), "{said}");
    }
    fs::write(folder.path().join("t.csv"), "sound,cluster\nVn-ord-C4-mf-4c,a\nVn-ord-A5-ff-1c,b\n")
        .unwrap();
    assert_eq!(classes(&folder, "t.csv"), sizes([("a", 1), ("b", 1)]));
}

#[test]
fn the_pages_judgments_are_read_as_they_are() {
    let (folder, _) = library(&SOL);
    let saved = folder.path().join("judgments");
    for (listener, groups) in
        [("Ada", [Some(1), Some(2), None]), ("../Bo", [Some(7), Some(7), Some(3)])]
    {
        let sounds = [SOL[8], SOL[2], SOL[6]].into_iter().zip(groups);
        let sounds = sounds.map(|(path, group)| Placement::new(path, 0.5, 0.5, group));
        let path = Judgments::new(listener, sounds.collect()).write(&saved).unwrap();
        assert_eq!(path.parent().unwrap(), saved);
    }
    assert_eq!(classes(&folder, "judgments --listener Ada"), sizes([("1", 3), ("2", 2)]));
    assert_eq!(
        json(&folder, "evaluate lib --labels judgments")["listeners"].as_array().unwrap().len(),
        2
    );
    run(&folder, "train lib --labels judgments -o model").succeeds();
    run(&folder, "train lib --labels judgments --listener Cy -o model").fails_with("../Bo, Ada");
    run(&folder, "consensus judgments -o consensus.csv").succeeds();
    assert_eq!(classes(&folder, "consensus.csv").values().sum::<u64>(), 6);
}

#[test]
fn a_table_as_people_write_it_reads_like_a_clean_one() {
    let (folder, _) = library(&["a/1.wav", "a/2.wav", "b/1.wav", "b/é.wav"]);
    let clean = "file,label\na/1.wav,x\na/2.wav,x\nb/1.wav,7\nb/é.wav,7\n";
    let utf16 = [0xfeff]
        .into_iter()
        .chain(clean.replace(',', "\t").encode_utf16())
        .flat_map(u16::to_le_bytes)
        .collect();
    let texts = [
        "\u{feff}My notes;\r\n\r\n Label ; File Name \r\nx;a\\1.wav\r\n x ;./a/2.WAV\r\n7.0;\"b/1\"\r\n7;é.wav\r\n;\r\n",
        "a/1.wav,x\na/2.wav,x\nb/1.wav,7\nC:\\notes\\b\\é.wav,7",
        clean,
    ];
    for bytes in texts.map(|text| text.as_bytes().to_vec()).into_iter().chain([utf16]) {
        fs::write(folder.path().join("t.csv"), bytes).unwrap();
        assert_eq!(classes(&folder, "t.csv"), sizes([("7", 2), ("x", 2)]));
    }
    assert_eq!(classes(&folder, "folders"), sizes([("a", 2), ("b", 2)]));
}

#[test]
fn a_faulty_table_is_refused_with_its_line() {
    let (folder, _) = library(&["a/1.wav", "b/1.wav"]);
    for (table, words) in [
        ("file,label\na/1.wav,x\na/1.wav,y\n", "line 3"),
        ("file,label\na/1.wav,x,y\n", "line 2"),
        ("file,label\n1.wav,x\n", "no row matches"),
        ("a,b,similarity\na/1.wav,b/1.wav,high\n", "line 2"),
        ("", "no header"),
    ] {
        fs::write(folder.path().join("t.csv"), table).unwrap();
        run(&folder, "evaluate lib --labels t.csv").fails_with("t.csv").fails_with(words);
    }
}

proptest! {
    #![proptest_config(common::seeded(48))]

    #[test]
    fn any_table_is_read_or_refused_by_name(
        header in "(file,label|sound,p,q|a,b,similarity|)",
        body in "(\n(Vn-ord-C4-mf|Ob-blow-no-reed|é\\.|[-+,;\"/A-Gfp4 ]{0,6}),(Gtr-pizz|[0-9x]?),?[0-9]?){0,6}",
    ) {
        let (folder, library) = library(&SOL);
        let path = folder.path().join("t.csv");
        fs::write(&path, header + &body).unwrap();
        match Labels::read(&library, &path, &LabelOptions::default()) {
            Ok(labels) => prop_assert!((1..=SOL.len()).contains(&labels.matched())),
            Err(error) => prop_assert!(error.to_string().contains("t.csv")),
        }
    }

    #[test]
    fn a_sol_name_gives_back_its_family(
        family in "[A-Z][a-zé]{1,3}(\\+[A-Z])?-[a-z]{2,4}(-[g-l]{2,4}){0,2}",
        rest in "-([A-G]#?[0-8]-(pp|mf|ff)|[A-G][0-8]|pp|mf)(-[1-4]c)?",
    ) {
        let (_folder, library) = library(&[&format!("{family}{rest}.wav")]);
        prop_assert_eq!(library.family(0), Some(family));
    }
}
