//! The flags that these commands have in common.

use crate::cli::common::{DeviceArgs, task};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use std::path::PathBuf;
use timbrel::job::Task;
use timbrel::similarity::{
    Description, LabelOptions, Labels, Library, Method, Model, Rank, Searcher, Targets,
    TrainOptions,
};

const TRAINING: &str = "Training";

#[derive(clap::Args)]
#[group(skip)]
pub struct ModelArgs {
    /// What `timbrel train` made, `builtin` for the built-in metric, or `none` for the plain
    /// distance [default: the library's own choice, which for a new one is builtin]
    #[arg(long)]
    pub model: Option<PathBuf>,
}

impl ModelArgs {
    /// The library under the metric that was chosen, and the task for what follows.
    pub fn searcher(
        &self,
        library: &Library,
        device: &DeviceArgs,
    ) -> anyhow::Result<(Searcher, Task<'static>)> {
        let model = Model::named(self.model.as_deref(), library)?;
        let mut device = device.clone();
        let tuned = model.as_ref().is_some_and(|model| model.features().tuning.is_some());
        if device.device == "auto" && !tuned {
            // A query is over before a GPU has compiled its shaders.
            device.device = "cpu".into();
        }
        let task = task(&device.open()?);
        Ok((Searcher::prepare(library, model.as_ref(), &task)?, task))
    }
}

#[derive(clap::Args)]
#[group(skip)]
pub struct LabelArgs {
    /// A CSV (file,label; sounds by listeners; or a,b,similarity), the page's judgments (a file
    /// or a folder), or one of the words `folders` and `sol` for labels in the notes' own names
    #[arg(long, value_name = "FILE")]
    pub labels: PathBuf,

    /// The column that holds the labels [default: label]
    #[arg(long, value_name = "NAME")]
    column: Option<String>,

    /// Use only this listener, or these, separated by commas
    #[arg(long, visible_alias = "listeners", value_name = "NAME", value_delimiter = ',')]
    listener: Vec<String>,

    /// Extend every label to the same instrument, mute and technique [default: for judgments and
    /// SOL's names]
    #[arg(long, conflicts_with = "no_extend")]
    extend: bool,

    /// Label only the very files that are named
    #[arg(long)]
    no_extend: bool,
}

impl LabelArgs {
    /// Reads the labels, and says what matched.
    pub fn read(
        &self,
        library: &Library,
        split: Option<&str>,
        task: &Task,
    ) -> anyhow::Result<Labels> {
        let mut options = LabelOptions::default();
        (options.column, options.listeners) = (self.column.clone(), self.listener.clone());
        options.extend = (self.extend || self.no_extend).then_some(self.extend);
        let labels = Labels::read(library, &self.labels, &options)?;
        labels.account(library, split, task);
        Ok(labels)
    }
}

#[derive(Default, PartialEq, clap::Args)]
#[group(skip)]
pub struct TrainingArgs {
    /// Learn from each feature's mean, or from the full description with the note's course in
    /// time, starting from the built-in metric [default: mean]
    #[arg(long, help_heading = TRAINING, value_parser = one_of(Description::ALL))]
    description: Option<Description>,

    /// How to learn the metric [default: lmnn]
    #[arg(long, help_heading = TRAINING, value_parser = one_of(Method::ALL))]
    method: Option<Method>,

    /// The dimensions of the metric's space, or full [default: 64]
    #[arg(long, value_name = "D", help_heading = TRAINING)]
    rank: Option<Rank>,

    /// The target neighbours of each note [default: 5]
    #[arg(long, value_name = "R", help_heading = TRAINING)]
    neighbors: Option<usize>,

    /// Take target neighbours from the same cluster, or from any [default: same]
    #[arg(long, help_heading = TRAINING, value_parser = one_of(Targets::ALL))]
    targets: Option<Targets>,

    /// Neither regularise nor stop on held-out notes: for a library searched only within itself
    #[arg(long, help_heading = TRAINING)]
    fixed_library: bool,

    /// The most steps of descent [default: 100]
    #[arg(long, value_name = "N", help_heading = TRAINING)]
    steps: Option<usize>,

    /// The epsilon of log(1 + S/(epsilon * median)) [default: 0.001]
    #[arg(long, value_name = "E", help_heading = TRAINING)]
    epsilon: Option<f32>,

    /// Also tune each path's pooling over time and its epsilon, from the recordings themselves
    #[arg(long, help_heading = TRAINING)]
    end_to_end: bool,

    /// First move the wavelets too, in this many minibatches of 8 recordings [default: 0]
    #[arg(long, value_name = "N", help_heading = TRAINING, requires = "end_to_end")]
    tuning_steps: Option<usize>,

    /// Picks the held-out notes and the minibatches [default: 0]
    #[arg(long, value_name = "S", help_heading = TRAINING)]
    seed: Option<u64>,
}

impl TrainingArgs {
    pub fn options(&self) -> TrainOptions {
        let mut options = TrainOptions::default();
        let metric = &mut options.metric;
        metric.method = self.method.unwrap_or(metric.method);
        metric.rank = self.rank.unwrap_or(metric.rank);
        metric.neighbors = self.neighbors.unwrap_or(metric.neighbors);
        metric.targets = self.targets.unwrap_or(metric.targets);
        metric.generalize = !self.fixed_library;
        metric.max_steps = self.steps.unwrap_or(metric.max_steps);
        metric.seed = self.seed.unwrap_or(metric.seed);
        options.description = self.description.unwrap_or(options.description);
        options.epsilon = self.epsilon.unwrap_or(options.epsilon);
        options.end_to_end = self.end_to_end;
        options.tuning_steps = self.tuning_steps.unwrap_or(options.tuning_steps);
        options
    }
}

/// Parses one of an enum's choices, and lists them in the help.
pub fn one_of<T>(choices: &[T]) -> impl TypedValueParser<Value = T>
where
    T: std::str::FromStr<Err = timbrel::Error> + ToString + Clone + Send + Sync + 'static,
{
    let names = choices.iter().map(|choice| &*choice.to_string().leak());
    PossibleValuesParser::new(names).try_map(|name| name.parse::<T>())
}
