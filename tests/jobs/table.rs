//! Every command, with its Python twin, put through the [trials](crate::trials).
//!
//! A row is a command line that works in the [workspace](crate::workspace) and asks for every file
//! that the command can write. What it reads and writes is found by running it.

use crate::{common, trials::Job};
use std::collections::BTreeSet;

macro_rules! table {
    ($($name:ident: $line:literal $(=> $python:literal)?;)*) => {
        const LINES: &[&str] = &[$($line),*];
        const TWINS: &[&str] = &[$($($python,)?)*];
        $(mod $name {
            #[test]
            fn command() {
                super::Job::Command($line).stand_trial();
            }
            $(#[test]
            #[ignore = "needs the Python package; .ci/python runs it"]
            fn python() {
                super::Job::Python($python).stand_trial();
            })?
        })*
    };
}

table! {
    extract: "extract notes/pluck -o out --pool mean --csv --table all.csv --settings quick.toml"
        => "exit(bool(timbrel.extract('notes/pluck', 'out', pool='mean', table='all.csv', \
            settings='quick.toml').failures))";
    metamer: "metamer note.wav -o new.wav --start notes/steady/0.wav --iterations 3 --count 2 \
              --snapshots 1 --emerge emerge.wav --report report.json --plot pair.png";
    effect: "effect note.wav -o new.wav --transpose 2st --iterations 1 --report report.json \
             --emerge emerge.wav --plot pair.png";
    index: "index notes -o new.library --metadata labels.csv --settings quick.toml"
        => "timbrel.Library.index('notes', 'new.library', metadata='labels.csv', \
            settings='quick.toml')";
    merge: "index --merge shard.library notes.library -o new.library"
        => "timbrel.Library.merge(['shard.library', 'notes.library'], 'new.library')";
    train: "train notes.library --labels labels.csv -o new.model --steps 5";
    search: "search notes.library note.wav -k 2 --export found"
        => "library = timbrel.Library('notes.library'); \
            library.export(library.search('note.wav')[:2], 'found')";
    distances: "distances notes.library -o distances.csv";
    distances_printed: "distances notes.library";
    evaluate: "evaluate notes.library --labels labels.csv";
    consensus: "consensus listeners.csv -o clusters.csv";
    scalogram: "plot scalogram note.wav -o figure.png";
    rate_scale: "plot rate-scale note.wav -o figure.svg";
    slices: "plot slices note.wav -o figure.png";
    filters: "plot filters note.wav -o figure.png";
    technique_train: "technique train players -o new.json --features mfcc --max-frames 100";
    technique_adapt: "technique train players/a --from starter -o new.json";
    technique_detect: "technique detect note.wav -o events --plot";
    technique_evaluate: "technique evaluate players --features mfcc --max-frames 100";
    describe: "describe note.wav";
    segment: "segment take.wav --count 3 --export parts --plot cuts.png";
    seriate: "seriate take.wav --count 3 -o ordered.wav --plot order.png";
    seriate_files: "seriate notes/pluck -o ordered.wav";
    demo: "demo -o tour";
    devices: "devices";
    bench: "bench timbre --device cpu";
    parity: "parity note.wav --span 0..50ms --window 30ms --min-frequency 1kHz";
    completions: "completions bash";
    man: "man -o pages";
}

/// Commands that run until they are stopped, or nearly, and so meet Ctrl-C alone.
const ENDLESS: &[&str] = &["serve notes.library --port 0"];

#[test]
fn endless_commands_stop_and_leave_nothing() {
    ENDLESS.iter().for_each(|line| Job::Command(line).stop_once_it_prints());
}

/// The commands under `words`, as the help lists them, each with its own help.
fn commands(words: &str) -> Vec<(String, String)> {
    let help = common::timbrel(".", words.split_whitespace().chain(["-h"])).succeeds().stdout;
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let entries = listed.take_while(|line| !line.is_empty()).filter(|it| !it.starts_with("   "));
    let names = entries.filter_map(|line| line.split_whitespace().next());
    let below: Vec<_> = names
        .filter(|name| *name != "help")
        .flat_map(|name| commands(&format!("{words}{name} ")))
        .collect();
    if below.is_empty() { vec![(words.into(), help)] } else { below }
}

#[test]
fn every_command_has_a_row_that_asks_for_all_its_files() {
    let all = commands("");
    assert!(all.len() > 20 && all.iter().any(|(words, _)| words == "technique train "));
    for (words, help) in all {
        let lines = LINES.iter().chain(ENDLESS).map(|line| format!("{line} "));
        let rows = String::from_iter(lines.filter(|line| line.starts_with(&words)));
        assert!(!rows.is_empty(), "add a row to tests/jobs/table.rs for {words}");
        for flag in help.lines().filter_map(|line| line.split([' ', ',']).find(|it| !it.is_empty()))
        {
            let writes = ["-o", "--export", "--plot", "--table", "--report", "--emerge"];
            let is_missing = writes.contains(&flag) && !rows.contains(&format!(" {flag} "));
            assert!(!is_missing, "no row of tests/jobs/table.rs has {words}{flag}");
        }
    }
}

#[test]
#[ignore = "needs the Python package; .ci/python runs it"]
fn every_python_function_that_writes_has_a_twin() {
    let script = r#"
import inspect
public = {name: getattr(timbrel, name) for name in timbrel.__all__}
for owner, found in list(public.items()):
    if inspect.isclass(found):
        public |= {f"{owner}.{name}": getattr(found, name) for name in vars(found) if name[0] != "_"}
for name, found in public.items():
    if inspect.isfunction(found) or inspect.ismethod(found):
        if {"output", "folder"} & {*inspect.signature(found).parameters} or name.endswith(".save"):
            print(name.split(".")[-1])
"#;
    let run = common::Run::from(Job::Python(script).command(".".as_ref(), None).output().unwrap());
    let printed = run.succeeds().stdout;
    let mut writers = BTreeSet::from_iter(printed.lines());
    assert!(writers.contains("extract") && writers.contains("merge"), "{writers:?}");
    writers.retain(|name| !TWINS.iter().any(|twin| twin.contains(&format!(".{name}("))));
    assert!(writers.is_empty(), "add twins to tests/jobs/table.rs for {writers:?}");
}
