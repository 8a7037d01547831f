//! `timbrel consensus`.

use super::shared::one_of;
use crate::cli::common::{counted, print_json, stdout, warn};
use serde_json::json;
use std::io::{self, Write};
use std::path::PathBuf;
use timbrel::job::{Kind, Outputs};
use timbrel::similarity::{Consensus, ConsensusMethod, ConsensusOptions, Sortings, consensus};

#[derive(clap::Args)]
pub struct Arguments {
    /// Tables of sounds by listeners, or the page's judgments (files or folders)
    #[arg(value_name = "JUDGMENTS", required = true)]
    inputs: Vec<PathBuf>,

    /// The table of sound,cluster to write
    #[arg(short, long, value_name = "FILE.csv")]
    output: PathBuf,

    /// How many clusters to make [default: the most groups that any listener made]
    #[arg(long, value_name = "C")]
    clusters: Option<usize>,

    /// Which partition to write: the balanced one, or the one that agrees best with the listeners
    #[arg(long, default_value_t, value_parser = one_of(ConsensusMethod::ALL))]
    method: ConsensusMethod,

    /// Use only these listeners, separated by commas
    #[arg(long, visible_alias = "listener", value_name = "NAMES", value_delimiter = ',')]
    listeners: Vec<String>,

    /// The same seed gives the same clusters
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,

    /// Print JSON, with the agreement of each listener
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments) -> anyhow::Result<()> {
    let output = Outputs::sparing(&arguments.inputs).claim(&arguments.output, Kind::Consensus)?;
    let mut sortings = Sortings::read(&arguments.inputs)?;
    sortings.warnings().iter().for_each(warn);
    if !arguments.listeners.is_empty() {
        sortings = sortings.of_listeners(&arguments.listeners)?;
    }
    let mut options = ConsensusOptions::default();
    (options.clusters, options.seed) = (arguments.clusters, arguments.seed);
    let mut results = Vec::new();
    for &method in ConsensusMethod::ALL {
        options.method = method;
        let found = consensus(&sortings, &options)?;
        if method == arguments.method {
            found.save(&sortings, &output)?;
        }
        results.push((method, found));
    }
    match arguments.json {
        true => print_json(&as_json(&sortings, &results, arguments.method))?,
        false => print(&sortings, &results, arguments.method)?,
    }
    Ok(())
}

fn print(
    sortings: &Sortings,
    results: &[(ConsensusMethod, Consensus)],
    written: ConsensusMethod,
) -> io::Result<()> {
    let mut out = stdout();
    let (sounds, listeners) = (sortings.sounds().len(), sortings.listeners().len());
    writeln!(out, "{}, {}", counted(sounds, "sound"), counted(listeners, "listener"))?;
    writeln!(out, "method      mean NMI  connectivity  clusters")?;
    for (method, Consensus { agreement, connectivity, clusters, .. }) in results {
        let count = clusters.iter().max().map_or(0, |last| last + 1);
        let mark = if *method == written { "  (written)" } else { "" };
        writeln!(out, "{method:<10}  {agreement:8.4}  {connectivity:12}  {count:8}{mark}")?;
    }
    Ok(())
}

fn as_json(
    sortings: &Sortings,
    results: &[(ConsensusMethod, Consensus)],
    written: ConsensusMethod,
) -> serde_json::Value {
    let methods = results.iter().map(|(method, found)| {
        json!({
            "method": method.to_string(),
            "written": *method == written,
            "agreement": found.agreement,
            "agreements": found.agreements,
            "connectivity": found.connectivity,
        })
    });
    json!({ "listeners": sortings.listeners(), "methods": Vec::from_iter(methods) })
}
