//! The speed and memory figures of docs/search.md, on synthetic data.
//!
//!     cargo bench --bench similarity -- lmnn [RANK]    9346 notes by 1180 features in 19 clusters
//!     cargo bench --bench similarity -- query          the real binary against 100,000 notes

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use std::io::Write;
use std::path::Path;
use std::process::Command;
use std::time::Instant;
use timbrel::audio::write_wav;
use timbrel::similarity::{
    Compression, Description, Features, Labels, Library, Matrix, MetricOptions, Model,
    TrainOptions, learn_metric, train,
};
use timbrel::{Device, Plan};

const FAMILIES: usize = 78;
const CLUSTERS: usize = 19;
const CAUSES: usize = 48;

fn main() -> anyhow::Result<()> {
    let words: Vec<String> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    match Vec::from_iter(words.iter().map(String::as_str))[..] {
        [] => lmnn("auto").and_then(|()| query()),
        ["lmnn"] => lmnn("auto"),
        ["lmnn", rank] => lmnn(rank),
        ["query"] => query(),
        _ => anyhow::bail!("give `lmnn [RANK]` or `query`"),
    }
}

/// Positive vectors, note n being of family n mod 78. A few dozen hidden causes drive all the
/// features, and the families overlap, so that impostors remain to the end of training.
fn notes(count: usize, width: usize) -> timbrel::Result<Matrix> {
    let mut random = Pcg64Mcg::seed_from_u64(1);
    let mut draw =
        |count: usize| Vec::from_iter((0..count).map(|_| random.random_range(-1.0..1.0_f32)));
    let (mixing, centres) = (draw(CAUSES * width), draw(FAMILIES * CAUSES));
    let mut values = Vec::with_capacity(count * width);
    for note in 0..count {
        let mut row = draw(width);
        let causes = centres[note % FAMILIES * CAUSES..].iter().zip(draw(CAUSES));
        for (index, ((centre, own), weights)) in causes.zip(mixing.chunks(width)).enumerate() {
            let cause = 6.0 * (centre + 1.3 * own) / (index as f32 + 2.0);
            row.iter_mut().zip(weights).for_each(|(value, weight)| *value += cause * weight);
        }
        values.extend(row.iter().map(|value| (0.3 * value).exp()));
    }
    Matrix::new(values, count, width)
}

fn lmnn(rank: &str) -> anyhow::Result<()> {
    let vectors = notes(9346, 1180)?;
    let clusters = Vec::from_iter((0..vectors.rows()).map(|note| note % FAMILIES % CLUSTERS));
    let mut options = MetricOptions::default();
    options.rank = rank.parse()?;
    let began = Instant::now();
    let points = Compression::fit(&vectors, Some(Compression::EPSILON))?.apply(&vectors)?;
    let metric = learn_metric(&points, &clusters, &options, &Device::cpu(), &mut |_| true)?;
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap_or("unknown");
    Ok(writeln!(
        std::io::stdout(),
        "lmnn, rank {}: {:.1} s, peak {}, {} steps, held-out AP@5 {:.3}",
        metric.components.rows(),
        began.elapsed().as_secs_f64(),
        peak.trim(),
        metric.steps,
        metric.validation.unwrap_or(f64::NAN),
    )?)
}

fn query() -> anyhow::Result<()> {
    let scratch = tempfile::tempdir()?;
    let (folder, features) = (scratch.path(), Features::default());
    let width = Plan::new(&features.settings, 44_100)?.paths().len();
    let name = |note| format!("I{0}/I{0}-ord-C4-mf-{note}.wav", note % FAMILIES);
    let files = Vec::from_iter((0..100_000).map(name));
    let empty = Matrix::new(Vec::new(), 0, width)?;
    let empty = Library::create(&folder.join("empty"), &features, folder, &[], &empty)?;
    // The same causes drive the course, as they do in real notes.
    let vectors = notes(files.len(), Model::builtin(&empty)?.compression().mean.len())?;
    let library = Library::create(&folder.join("notes"), &features, folder, &files, &vectors)?;
    let label = |note: usize| {
        library.notes()[note].path.split('/').next().filter(|_| note.is_multiple_of(50))
    };
    let labels = Labels::from_fn(&library, label)?;
    let (mean, full) = (Description::Mean, Description::Full);
    for (name, rank, description) in
        [("auto", "auto", mean), ("full", "full", mean), ("refined", "auto", full)]
    {
        let mut options = TrainOptions::default();
        options.description = description;
        (options.metric.rank, options.metric.max_steps) = (rank.parse()?, 5);
        train(&library, &labels, &options, &Device::cpu(), &mut |_| true)?
            .save(&folder.join(name))?;
    }
    let sound = Vec::from_iter((0..88_200).map(|at| 0.5 * (at as f32 * 0.06).sin()));
    write_wav(folder.join("query.wav"), &[sound], 44_100)?;
    for model in ["none", "builtin", "refined", "auto", "full", "auto --where instrument=I7"] {
        let extra = &format!("--model {model}");
        let before = children_cpu_s();
        let times = (0..5).map(|_| time_search(folder, extra));
        let mut times = times.collect::<anyhow::Result<Vec<f64>>>()?;
        times.sort_by(f64::total_cmp);
        let (best, median) = (times[0], times[2]);
        let cpu = (children_cpu_s() - before) / 5.0;
        writeln!(
            std::io::stdout(),
            "search {extra}: median {median:.2} s, best {best:.2} s, CPU {cpu:.2} s"
        )?;
    }
    Ok(())
}

/// The user and system time of the finished child processes, where Linux tells it.
fn children_cpu_s() -> f64 {
    let status = std::fs::read_to_string("/proc/self/stat").unwrap_or_default();
    let ticks = status.split(' ').skip(15).take(2).filter_map(|field| field.parse::<f64>().ok());
    ticks.sum::<f64>() / 100.0
}

fn time_search(folder: &Path, extra: &str) -> anyhow::Result<f64> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_timbrel"));
    command
        .current_dir(folder)
        .args(["search", "notes", "query.wav"])
        .args(extra.split_whitespace());
    let began = Instant::now();
    let output = command.output()?;
    anyhow::ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    Ok(began.elapsed().as_secs_f64())
}
