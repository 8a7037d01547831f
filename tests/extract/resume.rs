//! Second runs, shards, and runs that are cut off.

use crate::{
    command::{extract, folder_with, result},
    common::{tone, write_wav},
    listing,
};
use std::fs;

#[test]
fn a_second_run_redoes_only_what_changed() {
    let folder = folder_with(&["in/a.wav", "in/b.wav", "in/c.wav"]);
    let written = |arguments: &str| {
        let summary = extract(&folder, &format!("in {arguments}")).succeeds().stdout;
        summary.split(' ').next().unwrap().parse::<usize>().unwrap()
    };
    assert_eq!([written(""), written("")], [3, 0]);

    // The same size and date, but another sound.
    let (path, before) = (folder.path().join("in/a.wav"), result(&folder, "a.wav"));
    let date = path.metadata().unwrap().modified().unwrap();
    write_wav(&path, &[tone(1000.0, 0.3, 8000)], 8000);
    fs::File::options().write(true).open(&path).unwrap().set_modified(date).unwrap();
    assert_eq!(written(""), 1);
    assert_ne!(result(&folder, "a.wav").channels, before.channels);

    fs::write(folder.path().join("out/b.wav.npz"), "damaged").unwrap();
    assert_eq!(written(""), 1);
    for change in ["--force", "--hop 30ms", "--pool mean", "--channels separate", "--csv"] {
        assert_eq!(written(change), 3, "{change}");
    }
    fs::remove_file(folder.path().join("out/c.wav.csv")).unwrap();
    assert_eq!([written("--csv"), written("--csv")], [1, 0]);
}

#[test]
fn shards_merge_into_the_table_of_one_run() {
    let folder = folder_with(&["in/a.wav", "in/b.wav", "in/c/d.wav"]);
    extract(&folder, "in --pool mean --shard 2/2").succeeds();
    assert_eq!(listing(folder.path().join("out")), ["b.wav.npz"]);
    extract(&folder, "in --pool mean --shard 1/2").succeeds();
    let merge = extract(&folder, "in --pool mean --table merged.csv").succeeds();
    assert!(merge.stdout.contains("3 up to date"), "{}", merge.stdout);
    extract(&folder, "in --pool mean --table whole.csv --force").succeeds();
    let table = |name| fs::read_to_string(folder.path().join(name)).unwrap();
    assert_eq!(table("merged.csv"), table("whole.csv"));
}

#[cfg(unix)]
mod cut_off {
    use super::*;
    use crate::{
        command::LIGHT,
        common::{self, Run},
    };
    use std::{
        io::Write,
        process::{Command, Stdio},
    };
    use timbrel::audio::{SampleFormat, wav_bytes};

    #[test]
    fn ctrl_c_leaves_nothing_half_written() {
        let folder = tempfile::tempdir().unwrap();
        let mut command = common::command(&folder);
        command.args(format!("extract - -o out --max-frequency 100Hz {LIGHT}").split(' '));
        let mut child = command.stdin(Stdio::piped()).spawn().unwrap();
        let mut input = child.stdin.take().unwrap();
        let mut endless = wav_bytes(&[tone(60.0, 30.0, 8000)], 8000, SampleFormat::Int16).unwrap();
        endless[40..44].fill(0xFF);
        // This is more than a pipe holds, so it returns only once the command is at work.
        input.write_all(&endless).unwrap();
        let script = format!("kill -INT {}", child.id());
        assert!(Command::new("sh").args(["-c", &script]).status().unwrap().success());
        let has_stopped = (0..1000).any(|_| input.write_all(&endless[44..]).is_err());
        drop(input);
        let run = Run::from(child.wait_with_output().unwrap());
        assert!(has_stopped);
        assert_eq!((run.code, run.stderr.as_str()), (Some(130), "timbrel: interrupted\n"));
        assert_eq!(listing(&folder), [""; 0]);
    }

    #[test]
    fn a_full_disk_leaves_the_older_result() {
        let folder = folder_with(&["a.wav"]);
        extract(&folder, "a.wav").succeeds();
        let before = result(&folder, "a.wav");
        // A limit on the size of files makes writes fail as a full disk does.
        let script =
            format!("trap '' XFSZ; ulimit -f 2; \"$0\" extract a.wav -o out --hop 5ms {LIGHT}");
        let mut shell = Command::new("sh");
        shell.current_dir(&folder).args(["-c", &script, env!("CARGO_BIN_EXE_timbrel")]);
        let run = Run::from(shell.output().unwrap()).fails_with("a.wav.npz: File too large");
        assert_eq!(run.stderr.lines().count(), 1, "{}", run.stderr);
        assert_eq!(listing(folder.path().join("out")), ["a.wav.npz"]);
        assert_eq!(result(&folder, "a.wav"), before);
    }
}
