//! The parts of the report, as data.

use serde_json::{Value, json};

use crate::plot::Figure;

/// A heading and what stands under it, in the order of the fields.
#[derive(Default)]
pub struct Section {
    pub title: &'static str,
    pub text: String,
    /// Each with its caption.
    pub figures: Vec<(Figure, String)>,
    /// By rows, of which the first is the header.
    pub tables: Vec<Vec<Vec<String>>>,
    /// Folded texts, each with its title.
    pub listings: Vec<(String, String)>,
}

impl Section {
    pub fn json(&self) -> Value {
        let figures = self
            .figures
            .iter()
            .map(|(figure, caption)| json!({"svg": figure.svg(), "caption": caption}));
        let tables = self
            .tables
            .iter()
            .map(|rows| json!({"header": rows[0], "rows": rows[1..]}));
        json!({
            "title": self.title,
            "anchor": self.title.to_lowercase().replace(' ', "-"),
            "text": self.text,
            "figures": Value::from_iter(figures),
            "tables": Value::from_iter(tables),
            "listings": self.listings,
        })
    }
}

pub fn table<const N: usize>(
    header: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> Vec<Vec<String>> {
    [header.map(String::from)]
        .into_iter()
        .chain(rows)
        .map(Vec::from)
        .collect()
}
