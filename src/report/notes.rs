//! The gauge's notes, gathered through the layers.

use crate::gauge::LayerResult;
use crate::store::add_to_runs;

/// Past this many, only `layers.csv` has them.
const MAX_NOTES: usize = 40;

/// Notes that differ only in their figures.
pub struct Note {
    pub first_text: String,
    /// The first and last of each run of layers.
    pub layers: Vec<[u32; 2]>,
    wording: String,
}

/// Adds a layer, which must be above those added before.
pub fn add_layer(notes: &mut Vec<Note>, result: &LayerResult) {
    for text in &result.notes {
        let wording = wording(text);
        match notes.iter().position(|note| note.wording == wording) {
            Some(known) => add_to_runs(&mut notes[known].layers, result.layer),
            None if notes.len() < MAX_NOTES => notes.push(Note {
                first_text: text.clone(),
                layers: vec![[result.layer; 2]],
                wording,
            }),
            None => {}
        }
    }
}

/// The words that have a letter. So a figure goes, and a name such as `nut-2` stays.
fn wording(text: &str) -> String {
    let words = text.split(' ');
    words
        .filter(|word| word.contains(char::is_alphabetic))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn notes_are_one_whatever_their_figures_but_not_for_another_part() {
        let mut notes = Vec::new();
        for (layer, text) in [
            (1, "1.5 mm² of nut"),
            (2, "12 mm² of nut"),
            (3, "1.5 mm² of nut-2"),
        ] {
            let mut result = LayerResult::unknown(layer, 0.0, "");
            result.notes.push(text.into());
            add_layer(&mut notes, &result);
        }
        assert_eq!(
            Vec::from_iter(notes.into_iter().map(|note| note.layers)),
            [[[1, 2]], [[3, 3]]]
        );
    }
}
