//! Having ffmpeg decode what the built-in decoders cannot.

use super::{BuiltIn, Shape};
use crate::audio::{
    ReadOptions,
    codec::Block,
    fault::{Foreign, cut_short, salvageable},
    source::Source,
    warnings::Warnings,
};
use crate::formats::{npy::invalid, parse_seconds};
use std::{
    ffi::OsString,
    fs::File,
    io::{self, BufRead, BufReader},
    path::Path,
    process::{Child, ChildStdout, Command, Stdio},
};
use tempfile::NamedTempFile;

const UNKNOWN_FORMAT: &str = "this is not sound in a known format (WAV, AIFF, CAF, FLAC, Ogg, MP3, \
                              MP4, Matroska and others, or .npy)";
/// The formats that ffmpeg may take the file for. Playlists, which name other files and
/// addresses, are not among them.
const FORMATS: &str = "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dts,dtshd,eac3,flac,flv,iff,ircam,\
    loas,matroska,mlp,mov,mp3,mpc,mpc8,mpeg,mpegts,mxf,nistsphere,nut,ogg,oma,rm,shn,tak,truehd,\
    tta,voc,w64,wav,wv,xwma";
/// A stated duration may be longer than the sound by this many seconds.
const SLACK_S: f64 = 0.3;

pub(in crate::audio) struct Ffmpeg {
    process: Process,
    /// Its output is a WAV stream.
    decoding: BuiltIn,
    output: Source,
    log: Log,
    salvage: bool,
    frames: u64,
    has_ended: bool,
    /// It may own a copy on disk, which must outlast the process.
    _input: Source,
}

/// Ends with its owner.
struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// What ffmpeg has written to its standard error.
struct Log {
    reader: BufReader<File>,
    _file: NamedTempFile,
    line: Vec<u8>,
    /// What it says before this is about tags and probing.
    is_decoding: bool,
    duration_s: Option<f64>,
    /// Whether the duration is a guess, or may be that of other tracks.
    is_duration_loose: bool,
    tracks: usize,
    codec: Option<String>,
    /// The first since it was last taken.
    fault: Option<String>,
    last_error: Option<String>,
    has_warned: bool,
}

fn command(path: &Path, track: usize) -> io::Result<Command> {
    // With this prefix no name can be taken for an option, a protocol or a device.
    let mut input = OsString::from("file:");
    input.push(std::path::absolute(path)?);
    let mut command = Command::new("ffmpeg");
    command
        .args(["-nostdin", "-hide_banner", "-nostats", "-loglevel", "level+info"])
        .args(["-protocol_whitelist", "file", "-format_whitelist", FORMATS])
        .args(["-err_detect", "crccheck", "-i"])
        .arg(input)
        .args(["-map", &format!("0:a:{track}"), "-map_metadata", "-1"])
        .args(["-codec:a", "pcm_f32le", "-f", "wav", "pipe:1"])
        .env("AV_LOG_FORCE_NOCOLOR", "1")
        .env_remove("FFREPORT")
        .stdin(Stdio::null())
        .stdout(Stdio::piped());
    // Ctrl-C is for us to handle; ffmpeg would take it for the end of the sound.
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    Ok(command)
}

fn is_installed() -> bool {
    let name = format!("ffmpeg{}", std::env::consts::EXE_SUFFIX);
    let folders = std::env::var_os("PATH").unwrap_or_default();
    std::env::split_paths(&folders).any(|folder| folder.join(&name).is_file())
}

impl Ffmpeg {
    /// `foreign` is what the file is known to be, if anything.
    pub fn open(
        mut input: Source,
        foreign: Option<Foreign>,
        salvage: bool,
        warnings: &mut Warnings,
    ) -> io::Result<Self> {
        // An unknown stream from a pipe may never end, and so cannot be copied.
        if !is_installed() || (foreign.is_none() && input.length().is_none()) {
            return Err(invalid(match foreign {
                Some(Foreign { name, .. }) => format!(
                    "{name} needs ffmpeg, which is not on the PATH; install ffmpeg, or convert it \
                     to FLAC or WAV"
                ),
                None if is_installed() => UNKNOWN_FORMAT.into(),
                None => format!("{UNKNOWN_FORMAT}; if it is in a rare one, install ffmpeg"),
            }));
        }
        let track = foreign.as_ref().map_or(0, |foreign| foreign.track);
        let (mut process, output, mut log) = start(&input.store()?, track)?;
        let mut output = Source::pipe(output);
        let opened = BuiltIn::open(&mut output, &ReadOptions::default(), &mut Warnings::default());
        let Ok(Some(decoding)) = opened else {
            drop(output);
            process.0.wait()?;
            log.read_on()?;
            return Err(log.refusal(foreign));
        };
        output.forget_beginning();
        log.read_on()?;
        let name = foreign.map(|foreign| foreign.name).or(log.codec.clone());
        warnings.add(format!("{} is decoded by ffmpeg", name.as_deref().unwrap_or("it")));
        Ok(Self {
            process,
            decoding,
            output,
            log,
            salvage,
            frames: 0,
            has_ended: false,
            _input: input,
        })
    }

    fn seconds(&self) -> f64 {
        self.frames as f64 / f64::from(self.decoding.shape().sample_rate)
    }

    pub fn shape(&self) -> Shape {
        let shape = self.decoding.shape();
        let stated = self.log.duration_s.filter(|_| !self.log.is_duration_loose);
        Shape { frames: stated.map(|it| (it * f64::from(shape.sample_rate)) as u64), ..shape }
    }

    pub fn progress(&self) -> Option<f64> {
        self.log.duration_s.filter(|&duration| duration > 0.0).map(|it| self.seconds() / it)
    }

    pub fn read_block(&mut self, warnings: &mut Warnings) -> io::Result<Option<Block>> {
        if self.has_ended {
            return Ok(None);
        }
        let block = self.decoding.read_block(&mut self.output, warnings)?;
        self.has_ended = block.is_none();
        let status = if self.has_ended { Some(self.process.0.wait()?) } else { None };
        self.frames += block.as_ref().map_or(0, |block| block[0].len() as u64);
        self.log.read_on()?;
        let shape = self.shape();
        let slack = (SLACK_S * f64::from(shape.sample_rate)) as u64;
        let stated = shape.frames.filter(|&stated| self.has_ended && self.frames + slack < stated);
        let damage = self.log.fault.take().filter(|_| !self.log.has_warned).map(|fault| {
            self.log.has_warned = true;
            // ffmpeg runs ahead by what its pipe holds.
            format!(
                "the file is damaged or cut short soon after {:.1} s (ffmpeg: {fault})",
                self.seconds()
            )
        });
        let shortfall = stated.map(|stated| cut_short(self.frames, stated, shape.sample_rate));
        for fault in damage.into_iter().chain(shortfall) {
            if !self.salvage {
                return Err(salvageable(&fault));
            }
            warnings.add(format!("{fault}; what is there is read, and may come early"));
        }
        // It exits with a status of its own when it has met damage, and with none when it is killed.
        match status.filter(|it| {
            !it.success() && (it.code().is_none_or(|it| it == 255) || !self.log.has_warned)
        }) {
            Some(status) => {
                Err(invalid(format!("ffmpeg stopped at {:.3} s ({status})", self.seconds())))
            }
            None => Ok(block),
        }
    }
}

fn start(path: &Path, track: usize) -> io::Result<(Process, ChildStdout, Log)> {
    let file = NamedTempFile::with_prefix("timbrel-")?;
    let child = command(path, track)?.stderr(file.reopen()?).spawn();
    let mut process =
        Process(child.map_err(|cause| invalid(format!("ffmpeg cannot be started: {cause}")))?);
    let output = process.0.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?;
    Ok((process, output, Log::new(file)?))
}

impl Log {
    fn new(file: NamedTempFile) -> io::Result<Self> {
        Ok(Self {
            reader: BufReader::new(file.reopen()?),
            _file: file,
            line: Vec::new(),
            is_decoding: false,
            duration_s: None,
            is_duration_loose: false,
            tracks: 0,
            codec: None,
            fault: None,
            last_error: None,
            has_warned: false,
        })
    }

    fn read_on(&mut self) -> io::Result<()> {
        while self.reader.read_until(b'\n', &mut self.line)? > 0 && self.line.ends_with(b"\n") {
            let line = std::mem::take(&mut self.line);
            self.note(String::from_utf8_lossy(&line).trim_end());
        }
        Ok(())
    }

    /// A line is its level in brackets, after its source if it has one, and then the message.
    fn note(&mut self, line: &str) {
        let levels = ["[info] ", "[warning] ", "[error] ", "[fatal] "];
        let found = levels.iter().filter_map(|level| Some((line.find(level)?, *level))).min();
        let Some((start, level)) = found else { return };
        let message = &line[start + level.len()..];
        match level {
            "[info] " if !self.is_decoding => self.describe(message),
            "[warning] " if message.starts_with("Estimating duration") => {
                self.is_duration_loose = true
            }
            "[warning] " if !message.to_lowercase().contains("corrupt") => {}
            "[info] " => {}
            // The times that it writes are of no use to us.
            _ if message.contains("monoton") => {}
            _ => {
                let message: String = message.chars().filter(|it| !it.is_control()).collect();
                self.last_error = Some(message.clone());
                self.fault = self.fault.take().or(self.is_decoding.then_some(message));
            }
        }
    }

    /// Tags are printed too, but further in.
    fn describe(&mut self, message: &str) {
        if let Some(rest) = message.strip_prefix("  Duration: ") {
            self.duration_s = rest.split(',').next().and_then(|time| parse_seconds(time).ok());
        } else if message.trim_start().starts_with("Stream #0:")
            && !message.contains("attached pic")
        {
            let codec =
                message.split_once(": Audio: ").and_then(|it| it.1.split([' ', ',']).next());
            self.tracks += usize::from(codec.is_some());
            self.is_duration_loose |= codec.is_none() || self.tracks > 1;
            self.codec = self.codec.take().or(codec.map(|codec| format!("its codec, {codec},")));
        } else if message == "Stream mapping:" {
            self.is_decoding = true;
        }
    }

    /// Why ffmpeg gave nothing.
    fn refusal(&self, foreign: Option<Foreign>) -> io::Error {
        let said = self.last_error.as_deref().unwrap_or("it gave no reason");
        // It names the file again, or the copy of it.
        let said =
            said.rsplit_once(": ").filter(|_| said.starts_with("file:")).map_or(said, |it| it.1);
        invalid(match foreign {
            _ if self.duration_s.is_some() && self.tracks == 0 => "it has no sound track".into(),
            Some(Foreign { name, .. }) => format!("ffmpeg cannot decode it as {name}: {said}"),
            None => UNKNOWN_FORMAT.into(),
        })
    }
}
