//! What a reader has to say of a file that it can read.

type Sink = Box<dyn Fn(&str) + Send + Sync>;

/// Warnings wait here until somebody listens.
#[derive(Default)]
pub(super) struct Warnings {
    waiting: Vec<String>,
    sink: Option<Sink>,
}

impl Warnings {
    pub fn add(&mut self, warning: impl Into<String>) {
        let warning = warning.into();
        match &self.sink {
            Some(sink) => sink(&warning),
            None => self.waiting.push(warning),
        }
    }

    pub fn send_to(&mut self, sink: Sink) {
        self.waiting.drain(..).for_each(|warning| sink(&warning));
        self.sink = Some(sink);
    }
}
