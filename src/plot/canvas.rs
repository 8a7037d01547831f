//! Writes the few SVG shapes that figures are made of.

use super::Figure;
use base64::Engine;

pub(super) const INK: &str = "#1a1a1a";
pub(super) const FAINT: &str = "#e4e4e4";
pub(super) const WIDTH: f64 = 900.0;
pub(super) const LABEL_SIZE: f64 = 14.0;
pub(super) const TICK_SIZE: f64 = 12.0;
const TITLE_SIZE: f64 = 16.0;
const TITLE_HEIGHT: f64 = 28.0;

/// A rectangle, with y growing downward.
#[derive(Clone, Copy, Debug)]
pub(super) struct Area {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
}

impl Area {
    pub fn new(left: f64, top: f64, width: f64, height: f64) -> Self {
        Self { left, top, width, height }
    }

    pub fn right(&self) -> f64 {
        self.left + self.width
    }

    pub fn bottom(&self) -> f64 {
        self.top + self.height
    }

    pub fn centre(&self) -> (f64, f64) {
        (self.left + self.width / 2.0, self.top + self.height / 2.0)
    }

    fn attributes(&self) -> String {
        let Self { left, top, width, height } = self;
        format!(r#"x="{left:.2}" y="{top:.2}" width="{width:.2}" height="{height:.2}""#)
    }
}

/// Which part of a text lies at its point. Its height is always centred there.
#[derive(Clone, Copy)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
    /// The middle, reading upward.
    Upright,
}

#[derive(Default)]
pub(super) struct Canvas {
    body: String,
}

impl Canvas {
    pub fn fill(&mut self, area: Area, colour: &str) {
        self.body += &format!(r#"<rect {} fill="{colour}"/>"#, area.attributes());
    }

    pub fn outline(&mut self, area: Area, colour: &str, width: f64) {
        let place = area.attributes();
        self.body +=
            &format!(r#"<rect {place} fill="none" stroke="{colour}" stroke-width="{width}"/>"#);
    }

    pub fn line(&mut self, points: &[(f64, f64)], colour: &str, width: f64) {
        let points: String = points.iter().map(|(x, y)| format!("{x:.2},{y:.2} ")).collect();
        self.body += &format!(
            r#"<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="{width}" stroke-linejoin="round"/>"#
        );
    }

    pub fn picture(&mut self, area: Area, png: &[u8]) {
        let (place, data) = (area.attributes(), base64::prelude::BASE64_STANDARD.encode(png));
        self.body += &format!(
            r#"<image {place} preserveAspectRatio="none" image-rendering="optimizeSpeed" href="data:image/png;base64,{data}"/>"#
        );
    }

    pub fn text(&mut self, (x, y): (f64, f64), text: &str, size: f64, anchor: Anchor) {
        let (anchor, turn) = match anchor {
            Anchor::Start => ("start", 0),
            Anchor::Middle => ("middle", 0),
            Anchor::End => ("end", 0),
            Anchor::Upright => ("middle", -90),
        };
        self.body += &format!(
            r#"<text transform="translate({x:.2} {y:.2}) rotate({turn})" y="{:.2}" font-size="{size}" text-anchor="{anchor}" fill="{INK}">{}</text>"#,
            0.36 * size,
            escape(text)
        );
    }

    /// Ends the drawing, which grows by a line if it has a title.
    pub fn finish(self, width: f64, height: f64, title: &str) -> Figure {
        let room = if title.is_empty() { 0.0 } else { TITLE_HEIGHT };
        let height = (height + room).ceil();
        let mut page = Self::default();
        page.fill(Area::new(0.0, 0.0, width, height), "white");
        let title = shorten(title, TITLE_SIZE, width - 24.0);
        page.text((width / 2.0, 20.0), &title, TITLE_SIZE, Anchor::Middle);
        let source = format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}">{}<g transform="translate(0 {room})">{}</g></svg>"#,
            page.body, self.body
        );
        Figure { source }
    }
}

/// A generous guess at a text's width.
pub(super) fn text_width(text: &str, size: f64) -> f64 {
    let letter = |letter: char| match letter {
        'i' | 'j' | 'l' | 'f' | 't' | 'r' | 'I' | ' ' | '.' | ',' | ':' | '-' | '/' => 0.38,
        'm' | 'w' | 'M' | 'W' => 0.98,
        'A'..='Z' => 0.74,
        _ => 0.64,
    };
    text.chars().map(letter).sum::<f64>() * size
}

/// The text, cut short with an ellipsis if it is wider than `room`.
pub(super) fn shorten(text: &str, size: f64, room: f64) -> String {
    if text_width(text, size) <= room {
        return text.to_owned();
    }
    let mut used = size;
    let fits = |letter: &char| {
        used += text_width(letter.encode_utf8(&mut [0; 4]), size);
        used <= room
    };
    text.chars().take_while(fits).chain(['…']).collect()
}

fn escape(text: &str) -> String {
    let legal = |letter: char| !letter.is_control() && !matches!(letter, '\u{fffe}' | '\u{ffff}');
    let text: String =
        text.chars().map(|letter| if legal(letter) { letter } else { ' ' }).collect();
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
