//! What a file is, by its content.

use super::NpzReader;
use crate::{Error, Result};
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

const HEAD_BYTES: u64 = 4096;

/// The kinds of file. An output replaces only a file of its own kind, or an empty one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// Sound in a WAV file.
    Wav,
    /// Sound in any other format.
    Recording,
    /// A PNG or SVG picture.
    Figure,
    /// The coefficients of one recording, as an archive.
    Features,
    /// The same as CSV.
    FeaturesCsv,
    /// The pooled coefficients of many recordings, as CSV.
    FeaturesTable,
    /// A library of notes.
    Library,
    /// A model of timbre similarity.
    Model,
    /// One listener's sorting.
    Judgments,
    /// The listeners' consensus, as CSV.
    Consensus,
    /// The distances between notes, or their map, as CSV or JSON.
    Distances,
    /// A model of playing techniques.
    TechniqueModel,
    /// The techniques that were detected, in any of their formats.
    Events,
    /// The report of a resynthesis.
    Report,
    /// The table of several resyntheses.
    Stimuli,
    /// A page for `man`.
    ManualPage,
    /// Any other table or text, such as labels.
    Text,
    /// Any other archive.
    Archive,
    /// None of these.
    Unknown,
}

impl Kind {
    /// The kind of an ordinary file, by its first bytes.
    pub fn of(path: impl AsRef<Path>) -> Result<Self> {
        let (path, mut head) = (path.as_ref(), Vec::new());
        let read = File::open(path).and_then(|file| file.take(HEAD_BYTES).read_to_end(&mut head));
        read.map_err(|cause: io::Error| Error::io(path, cause))?;
        let word = |at: usize| head.get(at..at + 4).unwrap_or_default();
        Ok(match (word(0), word(4), word(8)) {
            (b"RIFF" | b"RIFX" | b"RF64" | b"BW64", _, b"WAVE") => Self::Wav,
            (b"FORM" | b"OggS" | b"fLaC" | b"caff" | b"riff" | b".snd" | b"\x1aE\xdf\xa3", ..)
            | ([b'I', b'D', b'3', 2..=4] | [0xff, 0xe0..=0xfd, ..], ..)
            | (_, b"ftyp", _) => Self::Recording,
            (b"\x89PNG", ..) => Self::Figure,
            (b"PK\x03\x04", ..) => Self::of_archive(path, head.get(30..).unwrap_or_default()),
            (b"\x93NUM", ..) => Self::Archive,
            ([0xff, 0xfe, ..] | [0xfe, 0xff, ..], ..) => Self::Text,
            _ if head.contains(&0) => Self::Unknown,
            _ => Self::of_text(&String::from_utf8_lossy(&head)),
        })
    }

    /// Ours are known by the name of their first member, and so even when they are cut short.
    fn of_archive(path: &Path, first_name: &[u8]) -> Self {
        let ours =
            [("coefficients", Self::Features), ("library", Self::Library), ("model", Self::Model)];
        let by_first =
            |(name, _): &(&str, Self)| first_name.starts_with(format!("{name}.npy").as_bytes());
        let by_any = || {
            let archive = NpzReader::open(path).ok()?;
            ours.into_iter().find(|(name, _)| archive.has(name))
        };
        match ours.into_iter().find(by_first).or_else(by_any) {
            Some((_, kind)) => kind,
            None if first_name.len() < "coefficients.npy".len() => Self::Unknown,
            None => Self::Archive,
        }
    }

    fn of_text(head: &str) -> Self {
        let head = head.trim_start_matches('\u{feff}');
        let begins = |starts: &[&str]| starts.iter().any(|start| head.starts_with(start));
        let has_keys = |keys: &[&str]| {
            begins(&["{"]) && keys.iter().all(|key| head.contains(&format!("\"{key}\"")))
        };
        // People's own tables may look much the same, so every line must be as we write it.
        let lines = || head.split_inclusive('\n').filter_map(|line| line.strip_suffix('\n'));
        let is_cluster =
            |line: &str| line.rsplit_once(',').is_some_and(|it| it.1.parse::<u32>().is_ok());
        let is_event = |line: &str| {
            let score = line.strip_suffix(')').and_then(|rest| rest.rsplit(['(', ' ']).next());
            line.matches('\t').count() == 2 && score.is_some_and(|it| it.parse::<f64>().is_ok())
        };
        // A matrix's first column and first row have one name, unless the header fills the head.
        let is_matrix = || {
            let first = head.split([',', '\n']).nth(1).unwrap_or_default();
            head.split_once('\n').map_or(head.len() > 4000, |rest| rest.1.starts_with(first))
        };
        if begins(&["<svg", "<?xml"]) && head.contains("<svg") {
            Self::Figure
        } else if has_keys(&["timbrel technique model"]) {
            Self::TechniqueModel
        } else if has_keys(&["timbrel-judgments"]) {
            Self::Judgments
        } else if has_keys(&["version", "device", "optimizer"]) {
            Self::Report
        } else if has_keys(&["format_version", "recordings"])
            || begins(&["file,start_s,end_s,technique,direction,score"])
            || (lines().next().is_some() && lines().all(is_event))
        {
            Self::Events
        } else if begins(&["order,frequency_hz,rate_hz", "channel,order,frequency_hz"]) {
            Self::FeaturesCsv
        } else if begins(&["file,s0_f", "file,s1_f", "file,channel,s0_f", "file,channel,s1_f"]) {
            Self::FeaturesTable
        } else if begins(&["sound,cluster\n"]) && lines().skip(1).all(is_cluster) {
            Self::Consensus
        } else if begins(&["note,x,y\n", "{\"cols\": "]) || (begins(&["note,"]) && is_matrix()) {
            Self::Distances
        } else if begins(&["file,transform,window_s,"]) {
            Self::Stimuli
        } else if head.contains("\n.TH timbrel") {
            Self::ManualPage
        } else if head.contains(['\n', '\r', ',', '\t']) {
            Self::Text
        } else {
            Self::Unknown
        }
    }

    /// Refuses a name whose ending would mislead other programs about this kind.
    pub(crate) fn check_name(self, path: &Path) -> Result<()> {
        let endings: &[&str] = match self {
            Self::Wav => &["wav"],
            Self::Figure => &["png", "svg"],
            _ => return Ok(()),
        };
        let ending = path.extension().unwrap_or_default();
        if endings.iter().any(|known| ending.eq_ignore_ascii_case(known)) {
            return Ok(());
        }
        let (noun, endings) = (self.noun(), endings.join(" or ."));
        Err(Error::file(path, format!("the name of {noun} must end in .{endings}")))
    }

    /// Refuses to put a file of this kind in the place of one of another.
    pub(crate) fn check_replaces(self, path: &Path) -> Result<()> {
        let found = match path.metadata() {
            Ok(folder) if folder.is_dir() => {
                return Err(Error::file(path, "this is a folder; give the name of a file"));
            }
            Ok(file) if file.is_file() && file.len() > 0 => Self::of(path)?,
            _ => return Ok(()),
        };
        // Features do not wait for the disk, so a power cut can leave anything under their names.
        let is_wreck = matches!((self, found), (Self::Features | Self::FeaturesCsv, Self::Unknown));
        if found == self || is_wreck {
            return Ok(());
        }
        let (ours, theirs) = (self.noun(), found.noun());
        let cause =
            format!("this is not {ours} but {theirs}, and would be lost; choose another name");
        Err(Error::file(path, format!("{cause}, or remove it")))
    }

    fn noun(self) -> &'static str {
        match self {
            Self::Wav => "a WAV recording",
            Self::Recording => "a recording",
            Self::Figure => "a figure",
            Self::Features => "a features file",
            Self::FeaturesCsv => "a recording's features as CSV",
            Self::FeaturesTable => "a table of pooled features",
            Self::Library => "a library",
            Self::Model => "a model of timbre",
            Self::Judgments => "a listener's judgments",
            Self::Consensus => "a consensus",
            Self::Distances => "a table of distances",
            Self::TechniqueModel => "a model of playing techniques",
            Self::Events => "a list of detected techniques",
            Self::Report => "a report of resynthesis",
            Self::Stimuli => "a table of stimuli",
            Self::ManualPage => "a manual page",
            Self::Text => "some other table or text",
            Self::Archive => "some other archive or array",
            Self::Unknown => "a file of another kind",
        }
    }
}
