//! The arguments that `train` and `evaluate` share.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use std::path::PathBuf;
use timbrel::job::Task;
use timbrel::technique::{Dataset, DatasetOptions, Features, Times, TrainOptions};

#[derive(clap::Args)]
#[group(skip)]
pub struct DatasetArgs {
    /// A folder of recordings with annotations beside them, and a subfolder for each player
    dataset: PathBuf,

    /// Take only this technique; repeat it for more [default: all that are marked]
    #[arg(long = "technique", value_name = "NAME")]
    pub techniques: Vec<String>,

    /// What a table with no header holds after each start: its end, its duration, or nothing,
    /// starts and ends alternating by row
    #[arg(long, value_name = "KIND", help_heading = "Annotations")]
    #[arg(value_parser = PossibleValuesParser::new(["end", "duration", "alternate"]).map(|name| times(&name)))]
    times: Option<Times>,

    /// The technique of events that have no label
    #[arg(long, value_name = "NAME", help_heading = "Annotations")]
    label: Option<String>,

    /// What the classifier sees: scattering and the scalogram's motion, the paper's scattering
    /// features alone, or MFCCs
    #[arg(long, value_name = "KIND", default_value = "full", help_heading = "Training")]
    #[arg(value_parser = PossibleValuesParser::new(["full", "paper", "mfcc"]).map(|name| features(&name)))]
    features: Features,

    /// The most frames that each SVM is fitted to
    #[arg(long, value_name = "N", help_heading = "Training")]
    #[arg(default_value_t = TrainOptions::default().max_frames)]
    max_frames: usize,

    /// Decides which frames are drawn
    #[arg(long, value_name = "N", default_value_t = 0, help_heading = "Training")]
    seed: u64,
}

fn times(name: &str) -> Times {
    match name {
        "end" => Times::End,
        "duration" => Times::Duration,
        _ => Times::Alternate,
    }
}

fn features(name: &str) -> Features {
    match name {
        "full" => Features::Full,
        "paper" => Features::Paper,
        _ => Features::Mfcc,
    }
}

impl DatasetArgs {
    pub fn read(&self, task: &Task) -> timbrel::Result<Dataset> {
        let mut options = DatasetOptions::default();
        (options.times, options.label) = (self.times, self.label.clone());
        Dataset::read(&self.dataset, &options, task)
    }

    pub fn training(&self) -> TrainOptions {
        let mut options = TrainOptions::default();
        (options.techniques, options.features) = (self.techniques.clone(), self.features);
        (options.max_frames, options.seed) = (self.max_frames, self.seed);
        options
    }
}
