//! A folder of things that a user would not want to lose.

use crate::{common, notes};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{fs, sync::LazyLock};
use tempfile::TempDir;

/// Contents by relative path.
pub type Files = BTreeMap<PathBuf, Vec<u8>>;

/// What every trial starts from.
pub static WORKSPACE: LazyLock<Files> = LazyLock::new(|| {
    let folder = notes::recordings(4);
    let at = |name: &str| folder.path().join(name);
    let quick = "analysis_rate = 8000\nwindow = '125ms'\nfrequencies_per_octave = 4\n";
    fs::write(at("quick.toml"), quick).unwrap();
    fs::write(at("listeners.csv"), "sound,one,two\na,1,x\nb,1,x\nc,2,y\nd,2,x\n").unwrap();
    notes::write_note(at("note.wav"), "tremolo", 7);
    let stretch = |technique, step| notes::note(technique, step, notes::RATE).repeat(6);
    let take = [stretch("steady", 0), stretch("tremolo", 12), stretch("pluck", 5)].concat();
    common::write_wav(at("take.wav"), &[&take], notes::RATE);
    for player in ["players/a", "players/b"] {
        common::write_wav(at(player).join("solo.wav"), &[&take], notes::RATE);
        let events = "2\t2.6\tflutter\n2.7\t3.3\tflutter\n3.4\t4\tflutter\n";
        fs::write(at(player).join("solo.txt"), events).unwrap();
    }
    for output in ["notes.library", "shard.library --shard 1/2"] {
        notes::run(&folder, &format!("index notes -o {output} --settings quick.toml")).succeeds();
    }
    read(folder.path())
});

/// A new folder that holds these files.
pub fn write(files: &Files) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }
    folder
}

/// The files in a folder and beneath it, hidden ones too.
pub fn list(folder: &Path) -> impl Iterator<Item = PathBuf> {
    let entries = walkdir::WalkDir::new(folder).into_iter().flatten();
    let files = entries.filter(|entry| !entry.file_type().is_dir());
    files.map(move |entry| entry.path().strip_prefix(folder).unwrap().to_owned())
}

pub fn read(folder: &Path) -> Files {
    list(folder).map(|name| (name.clone(), fs::read(folder.join(name)).unwrap())).collect()
}

/// Whether a result goes on to its end.
pub fn is_whole(path: &Path) -> bool {
    let content = fs::read(path).unwrap();
    match content.first_chunk() {
        Some(b"RIFF") => timbrel::audio::read(path).is_ok(),
        Some(b"PK\x03\x04") => timbrel::formats::NpzReader::open(path).is_ok(),
        Some(b"\x89PNG") => content.ends_with(b"IEND\xae\x42\x60\x82"),
        Some([b'{', ..]) => serde_json::from_slice::<serde_json::Value>(&content).is_ok(),
        Some([b'<', ..]) => content.trim_ascii_end().ends_with(b"</svg>"),
        _ => content.last().is_none_or(|last| *last == b'\n'),
    }
}

/// Whether a file is one from which a job that was stopped goes on.
pub fn is_for_resuming(name: &Path) -> bool {
    name.extension().is_some_and(|ending| ending == "journal" || ending == "checkpoint")
}
