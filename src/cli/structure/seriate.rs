//! `timbrel seriate`.

use super::cuts::{CutArgs, label};
use crate::cli::common::{DeviceArgs, SettingsArgs, print_json, stdout, task};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use serde_json::json;
use std::{io::Write, path::PathBuf};
use timbrel::{
    formats::parse_seconds,
    job::{Kind, Outputs},
    plot::{self, Style},
    structure::{Method, Piece, SeriateOptions, Seriation},
};

#[derive(clap::Args)]
pub struct Arguments {
    /// One recording, which is cut into segments; or several files or folders, taken whole
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    /// The WAV file to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,

    /// One sweep along the main axis of variation (fiedler), or the smoothest steps (tsp)
    #[arg(long, default_value_t)]
    #[arg(value_parser = PossibleValuesParser::new(["fiedler", "tsp"])
        .try_map(|name| name.parse::<Method>()))]
    method: Method,

    /// How long neighbours overlap
    #[arg(long, value_name = "TIME", default_value = "20ms", value_parser = parse_seconds)]
    #[arg(allow_hyphen_values = true)]
    crossfade: f64,

    /// Draw the divergences between the pieces before and after, as PNG or SVG
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,

    /// Print the result as JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    cuts: CutArgs,

    #[command(flatten)]
    settings: SettingsArgs,

    #[command(flatten)]
    device: DeviceArgs,
}

pub fn run(arguments: &Arguments) -> anyhow::Result<()> {
    let Arguments { inputs, output, method, .. } = arguments;
    let mut options = SeriateOptions::default();
    options.settings = arguments.settings.overlay().over(options.settings)?;
    (options.method, options.crossfade_s) = (*method, arguments.crossfade);
    options.cuts = arguments.cuts.options();
    let claim = |path| Outputs::sparing(inputs).claim(path, Kind::Figure);
    let plot = arguments.plot.as_ref().map(claim).transpose()?;
    let (seriation, pieces) =
        Seriation::join(inputs, output, &options, &task(&arguments.device.open()?))?;
    if let Some(plot) = plot {
        let style = Style::titled(format!("Seriation by {method}"));
        let divergence = |one, other| seriation.divergence(one, other);
        plot::ordering(divergence, seriation.order(), "Divergence (bits)", &style)?.save(plot)?;
    }
    let mut in_order = seriation.order().iter().map(|&index| &pieces[index]);
    let (before, after) = (seriation.length_before(), seriation.length_after());
    if arguments.json {
        let order = Vec::from_iter(in_order.map(as_json));
        let facts = json!({ "order": order, "bits_before": before, "bits_after": after });
        return Ok(print_json(&facts)?);
    }
    in_order.try_for_each(|piece| writeln!(stdout(), "{}", line(piece)))?;
    Ok(writeln!(stdout(), "# path length: {before:.4} bits before, {after:.4} bits after")?)
}

fn line(Piece { number, file, segment, .. }: &Piece) -> String {
    match segment {
        Some(part) => format!("{}\t{:.6}\t{:.6}", label(*number, part), part.start_s, part.end_s),
        None => format!("{number}\t{}", file.to_string_lossy().replace(char::is_control, " ")),
    }
}

fn as_json(Piece { number, file, segment, .. }: &Piece) -> serde_json::Value {
    let (start_s, end_s) = segment.as_ref().map(|part| (part.start_s, part.end_s)).unzip();
    json!({ "number": number, "file": file.to_string_lossy(), "start_s": start_s, "end_s": end_s })
}
