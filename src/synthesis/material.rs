//! The sound that a pass takes its coefficients from, where that is not the source itself.

use super::effects::{Effect, Recipe};
use super::splicing::texture::montage;
use super::splicing::{Edited, Tape};
use super::target::Source;
use super::{Optimizer, Options, Sound};
use crate::Result;

/// By default there is none, and the target follows from the source's coefficients alone.
#[derive(Default)]
pub(super) struct Material {
    /// The source with the first effects done roughly, and how many those are.
    sketch: Option<(Sound, usize)>,
    /// Whether the sketch's levels are left for the descent to set.
    is_uneven: bool,
    /// For a texture: a walk through the sketch, or else through the source.
    montage: Option<Sound>,
}

impl Material {
    /// `length` is that of the sound to be made.
    pub fn new(
        source: &Sound,
        effects: &[&dyn Effect],
        recipe: &Recipe,
        options: &Options,
        length: usize,
    ) -> Result<Self> {
        let mut material = Self::default();
        if options.optimizer == Optimizer::Lbfgs && options.stray == 0.0 {
            // A texture's loop is closed by its montage.
            let looped = options.looped && options.duration_s.is_none();
            for (done, sketch) in (1..).zip(effects.iter().map_while(|effect| effect.sketch())) {
                let tape = Tape::new(material.sketch().unwrap_or(source), looped)?;
                let Some(edited) = sketch.draw(&tape, &recipe.settings)? else { break };
                material.is_uneven |= matches!(edited, Edited::Uneven(_));
                let (Edited::Exact(sound) | Edited::Uneven(sound)) = edited;
                material.sketch = Some((sound, done));
            }
        }
        // What is left must find the sketch's frames where they are.
        if stretch(material.remaining(effects)) != 1.0 {
            material.sketch = None;
        }
        if options.duration_s.is_some() {
            let length = (length as f64 / stretch(material.remaining(effects))).ceil() as usize;
            let sound = material.sketch().unwrap_or(source);
            material.montage = montage(sound, length, options.looped, options.seed)?;
        }
        Ok(material)
    }

    pub fn sketch(&self) -> Option<&Sound> {
        self.sketch.as_ref().map(|(sound, _)| sound)
    }

    pub fn has_montage(&self) -> bool {
        self.montage.is_some()
    }

    pub fn source<'a>(&'a self, original: &'a Sound, effects: &'a [&'a dyn Effect]) -> Source<'a> {
        match (&self.montage, &self.sketch) {
            (Some(montage), _) => Source::Sound(montage, self.remaining(effects)),
            (None, Some((sketch, done))) => {
                let (sketched, remaining) = effects.split_at(*done);
                Source::Sketched {
                    original,
                    sketch,
                    sketched,
                    remaining,
                    is_uneven: self.is_uneven,
                }
            }
            (None, None) => Source::Sound(original, effects),
        }
    }

    fn remaining<'a>(&self, effects: &'a [&'a dyn Effect]) -> &'a [&'a dyn Effect] {
        &effects[self.sketch.as_ref().map_or(0, |(_, done)| *done)..]
    }
}

/// The factor by which the effects multiply the length.
pub(super) fn stretch(effects: &[&dyn Effect]) -> f64 {
    effects.iter().map(|effect| effect.recipe().stretch).product()
}
