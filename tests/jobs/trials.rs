//! What can go wrong around a job. After each, nothing is lost, nothing is left behind, and the
//! exit status is true.

use crate::common::{self, Run};
use crate::workspace::{self, Files, WORKSPACE};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use std::io::{BufRead, BufReader};
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::{fs, thread, time::Duration, time::Instant};
use timbrel::job::Kind;

/// Of a job that writes more files, only the first and the last few get something in their way.
const MOST_OUTPUTS: usize = 12;
const INTERRUPTED: i32 = 130;

#[derive(Clone, Copy, Debug)]
pub enum Job<'a> {
    /// Arguments between spaces.
    Command(&'a str),
    /// Statements, after `import timbrel`.
    Python(&'a str),
}

/// What a job does when nothing goes wrong.
struct Expected {
    /// The files that it writes, with their kinds.
    outputs: Vec<(PathBuf, Kind)>,
    /// The workspace afterwards.
    files: Files,
    prints: bool,
    time: Duration,
}

impl Job<'_> {
    pub fn stand_trial(self) {
        let expected = self.run_undisturbed();
        self.prints_json(&expected);
        self.spares_inputs_and_other_kinds(&expected);
        self.outlives_a_closed_pipe(&expected);
        self.reports_a_full_disk(&expected);
        self.stops_at_ctrl_c(&expected);
    }

    /// `most_blocks` limits the size of each file, in blocks of 512 bytes. Writing past it fails
    /// as on a full disk.
    pub fn command(self, folder: &Path, most_blocks: Option<usize>) -> Command {
        let limit = most_blocks.map_or(String::new(), |blocks| format!("ulimit -f {blocks} && "));
        let mut command = Command::new("sh");
        command.args(["-c", &(limit + r#"exec "$@""#), "sh"]);
        match self {
            Self::Command(line) => {
                command.arg(env!("CARGO_BIN_EXE_timbrel")).args(line.split_whitespace())
            }
            Self::Python(code) => {
                // A shell leaves Ctrl-C ignored in what it starts in the background.
                let start = "import signal, timbrel; signal.signal(2, signal.default_int_handler)";
                command.args(["python3", "-B", "-c", &format!("{start}\n{code}")])
            }
        };
        // A graphics driver's own cache is no part of the trial.
        command.env("MESA_SHADER_CACHE_DISABLE", "true").current_dir(folder);
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    fn run(self, folder: &Path) -> Run {
        self.command(folder, None).output().unwrap().into()
    }

    fn run_undisturbed(self) -> Expected {
        let folder = workspace::write(&WORKSPACE);
        let started = Instant::now();
        let prints = !self.run(folder.path()).succeeds().stdout.is_empty();
        let (time, files) = (started.elapsed(), workspace::read(folder.path()));
        let new = files.keys().filter(|name| !WORKSPACE.contains_key(*name));
        let kind = |name: &PathBuf| (name.clone(), Kind::of(folder.path().join(name)).unwrap());
        let expected = Expected { outputs: new.map(kind).collect(), files, prints, time };
        assert!(prints || !expected.outputs.is_empty(), "it does nothing");
        for (name, kind) in expected.outputs.iter().filter(|it| !expected.files[&it.0].is_empty()) {
            let is_vague = matches!(kind, Kind::Text | Kind::Archive | Kind::Unknown);
            assert!(!is_vague, "{name:?} is left behind, or needs a job::Kind of its own");
        }
        expected.check_complete(folder.path(), "undisturbed");
        expected
    }

    /// This run also replaces the results of the first, as any job may.
    fn prints_json(self, expected: &Expected) {
        let folder = workspace::write(&expected.files);
        match self {
            Self::Command(line) if expected.prints && !line.starts_with("completions") => {
                let text = Job::Command(&format!("{line} --json")).run(folder.path()).succeeds();
                serde_json::from_str::<serde_json::Value>(&text.stdout).unwrap();
            }
            _ => drop(self.run(folder.path()).succeeds()),
        }
        expected.check_complete(folder.path(), "a second run");
    }

    /// The files that it names, and a recording of each folder that it names.
    fn inputs(self) -> Vec<&'static PathBuf> {
        let (Self::Command(text) | Self::Python(text)) = self;
        let words = text.split([' ', '\'']).filter(|word| !word.is_empty());
        let first_in = |word| {
            let is_sound = |name: &Path| name.extension().is_some_and(|ending| ending == "wav");
            WORKSPACE.keys().find(|it| it.starts_with(word) && (*it == word || is_sound(it)))
        };
        words.map(Path::new).filter_map(first_in).collect()
    }

    fn spares_inputs_and_other_kinds(self, expected: &Expected) {
        let folder = workspace::write(&WORKSPACE);
        let at = |name: &Path| folder.path().join(name);
        let flac = common::fixture("audio/chirp.flac");
        let others = ["take.wav", "notes.library", "labels.csv"].map(|name| at(name.as_ref()));
        let all = expected.outputs.iter().enumerate();
        let is_tried = |place: usize| {
            place < MOST_OUTPUTS / 2 || place + MOST_OUTPUTS / 2 >= expected.outputs.len()
        };
        for (_, (output, kind)) in all.filter(|(place, _)| is_tried(*place)) {
            let refuses = |obstacle: &Path| {
                let (before, run) = (workspace::read(folder.path()), self.run(folder.path()));
                assert_eq!(run.code, Some(1), "{obstacle:?} as {output:?}: {}", run.stderr);
                run.fails_with(output.file_name().unwrap().to_str().unwrap());
                let is_untouched = workspace::read(folder.path()) == before;
                assert!(is_untouched, "with {obstacle:?} as {output:?}, work came before refusal");
                fs::remove_file(at(output)).unwrap();
            };
            fs::create_dir_all(at(output).parent().unwrap()).unwrap();
            for other in others.iter().chain([&flac]).filter(|it| Kind::of(it).unwrap() != *kind) {
                fs::copy(other, at(output)).unwrap();
                refuses(other);
            }
            // A library that is merged into itself keeps all that it held.
            let grows = |input| *kind == Kind::Library && Kind::of(at(input)).unwrap() == *kind;
            for input in self.inputs().into_iter().filter(|input| !grows(input.as_path())) {
                fs::hard_link(at(input), at(output)).unwrap();
                refuses(input);
            }
        }
    }

    fn outlives_a_closed_pipe(self, expected: &Expected) {
        let (folder, (_, pipe)) = (workspace::write(&WORKSPACE), std::io::pipe().unwrap());
        let mut command = self.command(folder.path(), None);
        let status = command.stdout(pipe.try_clone().unwrap()).stderr(pipe).status().unwrap();
        assert_eq!(status.code(), Some(0), "a closed pipe");
        expected.check_complete(folder.path(), "a closed pipe");
    }

    fn reports_a_full_disk(self, expected: &Expected) {
        if expected.prints {
            let (folder, full) = (workspace::write(&WORKSPACE), fs::File::create("/dev/full"));
            let output = self.command(folder.path(), None).stdout(full.unwrap()).output().unwrap();
            Run::from(output).fails_with("No space left");
            self.check_recovers(expected, folder.path(), "no room to print");
        }
        let sizes = expected.outputs.iter().map(|(name, _)| expected.files[name].len());
        let Some(largest) = sizes.max() else { return };
        for blocks in [0, largest / 1024] {
            let folder = workspace::write(&WORKSPACE);
            let output = self.command(folder.path(), Some(blocks)).output().unwrap();
            Run::from(output).fails_with("File too large");
            self.check_recovers(expected, folder.path(), "a full disk");
        }
        let folder = workspace::write(&expected.files);
        self.command(folder.path(), Some(0)).output().unwrap();
        assert!(workspace::read(folder.path()) == expected.files, "earlier results were harmed");
    }

    /// Ctrl-C comes halfway, and as soon as a file appears, which is while it is half written. A
    /// job may be over by then; whichever happens, its status must tell.
    fn stops_at_ctrl_c(self, expected: &Expected) {
        for halfway in [true, false] {
            let folder = workspace::write(&WORKSPACE);
            let mut child =
                self.command(folder.path(), None).stdout(Stdio::null()).spawn().unwrap();
            if halfway {
                thread::sleep(expected.time / 2);
            }
            let is_writing = || workspace::list(folder.path()).count() > WORKSPACE.len();
            while !halfway && !is_writing() && child.try_wait().unwrap().is_none() {
                thread::sleep(Duration::from_micros(200));
            }
            let run = interrupt(child);
            assert!(!run.stderr.contains("panicked"), "{}", run.stderr);
            match run.code {
                Some(0) => expected.check_complete(folder.path(), "Ctrl-C at the end"),
                Some(INTERRUPTED) => self.check_recovers(expected, folder.path(), "Ctrl-C"),
                // Python says so of a Ctrl-C that comes while it starts.
                Some(1) if run.stderr.contains("KeyboardInterrupt") => {}
                code => panic!("Ctrl-C gave the status {code:?}: {}", run.stderr),
            }
        }
    }

    pub fn stop_once_it_prints(self) {
        let folder = workspace::write(&WORKSPACE);
        let mut child = self.command(folder.path(), None).spawn().unwrap();
        BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
        assert_eq!(interrupt(child).code, Some(INTERRUPTED));
        assert!(workspace::read(folder.path()) == *WORKSPACE);
    }

    /// What was kept for resuming is gone once the same job has been run to its end.
    fn check_recovers(self, expected: &Expected, folder: &Path, trial: &str) {
        expected.check_unharmed(folder, trial);
        if workspace::list(folder).any(|name| workspace::is_for_resuming(&name)) {
            self.run(folder).succeeds();
            expected.check_complete(folder, trial);
        }
    }
}

impl Expected {
    fn check_unharmed(&self, folder: &Path, trial: &str) {
        let found = workspace::read(folder);
        for (name, content) in &*WORKSPACE {
            assert!(found.get(name) == Some(content), "{trial}: {name:?} was lost");
        }
        let new = found.keys().filter(|name| !WORKSPACE.contains_key(*name));
        for name in new.filter(|name| !workspace::is_for_resuming(name)) {
            assert!(self.files.contains_key(name), "{trial}: {name:?} was left behind");
            assert!(workspace::is_whole(&folder.join(name)), "{trial}: {name:?} is cut short");
        }
    }

    fn check_complete(&self, folder: &Path, trial: &str) {
        self.check_unharmed(folder, trial);
        let found = Vec::from_iter(workspace::read(folder).into_keys());
        assert_eq!(found, Vec::from_iter(self.files.keys().cloned()), "{trial}");
    }
}

/// Sends Ctrl-C, unless the process has ended, and gives its status as a shell would.
fn interrupt(mut child: Child) -> Run {
    if child.try_wait().unwrap().is_none() {
        kill(Pid::from_raw(child.id() as i32), Signal::SIGINT).unwrap();
    }
    let output = child.wait_with_output().unwrap();
    let code = output.status.code().or(output.status.signal().map(|signal| 128 + signal));
    Run { code, ..output.into() }
}

/// Standard input stays open, so neither can finish first, and both have sound on disk by then.
#[test]
fn ctrl_c_in_the_middle_of_a_pipe_leaves_no_temporary_file() {
    for line in ["seriate - -o ordered.wav", "segment - --export parts --plot cuts.png"] {
        let (folder, job) = (tempfile::tempdir().unwrap(), format!("{line} --min-length 1s"));
        let mut command = Job::Command(&job).command(folder.path(), None);
        let mut child = command.stdin(Stdio::piped()).spawn().unwrap();
        let (mut input, take) = (child.stdin.take().unwrap(), &WORKSPACE[Path::new("take.wav")]);
        // More than a pipe holds, so the job has begun by the time that it is written.
        std::io::Write::write_all(&mut input, &take[..take.len() - 4000]).unwrap();
        assert_eq!(interrupt(child).code, Some(INTERRUPTED), "{line}");
        for name in workspace::list(folder.path()) {
            let is_part = name.to_string_lossy().starts_with("parts/stdin-");
            assert!(is_part && workspace::is_whole(&folder.path().join(&name)), "{name:?}");
        }
    }
}
