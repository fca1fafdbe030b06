//! Finds the parts that share pixels, which is nearly always a mistake in their placing.

use std::collections::BTreeMap;

use anyhow::Result;
use rayon::prelude::*;

use super::fill::Fill;
use super::{Design, PartId, Stack};
use crate::config::Role;

/// How many of the parts that one part overlaps are named.
const NAMED_PARTS: usize = 3;

/// What one part takes from the parts that are listed after it.
#[derive(Clone)]
struct Overlap {
    others: Vec<PartId>,
    /// In the layer where it is largest.
    area_px: usize,
    first_layer: u32,
    last_layer: u32,
}

/// By the part that takes the pixels.
type Overlaps = BTreeMap<PartId, Overlap>;

/// A sentence for each part that takes `least_mm2` or more of a layer from others.
pub fn overlap_warnings(stack: &Stack, least_mm2: f64) -> Result<Vec<String>> {
    let suspects = suspects(stack);
    if !suspects.contains(&true) {
        return Ok(Vec::new());
    }
    let overlaps = (1..=stack.layer_count())
        .into_par_iter()
        .map(|layer| in_layer(stack, layer, &suspects))
        .try_reduce(Overlaps::new, |a, b| Ok(merged(a, b)))?;
    let area_mm2 = |overlap: &Overlap| overlap.area_px as f64 * stack.grid().pixel_area_mm2();
    let large = (overlaps.iter()).filter(|(_, overlap)| area_mm2(overlap) >= least_mm2);
    let name = |&id: &PartId| stack.parts()[usize::from(id)].name.as_str();
    let describe = |(id, overlap): (&PartId, &Overlap)| {
        let named: Vec<_> = overlap.others.iter().take(NAMED_PARTS).map(name).collect();
        let more = match overlap.others.len() - named.len() {
            0 => String::new(),
            count => format!(" and {count} more"),
        };
        format!(
            "{0} overlaps {1}{more} by up to {2:.2} mm², in layers {3} to {4}; what they share is \
             judged as {0}",
            name(id),
            named.join(", "),
            area_mm2(overlap),
            overlap.first_layer,
            overlap.last_layer
        )
    };
    Ok(large.map(describe).collect())
}

/// By id, whether a judged part's box meets another's. Supports are meant to reach into parts.
fn suspects(stack: &Stack) -> Vec<bool> {
    let boxes = stack.extents().enumerate();
    let judged: Vec<_> = (boxes.filter(|&(id, _)| stack.parts()[id].role == Role::Part)).collect();
    let mut suspects = vec![false; stack.parts().len()];
    for &(id, own) in &judged {
        let mut others = judged.iter().filter(|&&(other, _)| other != id);
        suspects[id] = others.any(|&(_, other)| own.intersection(other).size().min_element() > 0.0);
    }
    suspects
}

fn in_layer(stack: &Stack, layer: u32, suspects: &[bool]) -> Result<Overlaps> {
    let mut fill = Fill::new(&stack.grid());
    stack.cut(stack.schedule().plane_mm(layer), |id, edge| {
        if suspects[usize::from(id)] {
            fill.add(id, edge);
        }
    })?;
    let mut overlaps = Overlaps::new();
    // Naming each part once in a layer bounds the work, whatever is piled up.
    let mut is_named = vec![false; suspects.len()];
    fill.finish_with(|length_px, parts| {
        let first = *parts.iter().min().filter(|_| parts.len() > 1)?;
        let overlap = overlaps.entry(first).or_insert(Overlap {
            others: Vec::new(),
            area_px: 0,
            first_layer: layer,
            last_layer: layer,
        });
        overlap.area_px += length_px;
        for &other in parts.iter().filter(|&&other| other != first) {
            let was_named = std::mem::replace(&mut is_named[usize::from(other)], true);
            if !was_named || overlap.others.is_empty() {
                overlap.others.push(other);
            }
        }
        None
    });
    Ok(overlaps)
}

fn merged(mut all: Overlaps, more: Overlaps) -> Overlaps {
    for (id, new) in more {
        let overlap = all.entry(id).or_insert_with(|| new.clone());
        overlap.area_px = overlap.area_px.max(new.area_px);
        overlap.first_layer = overlap.first_layer.min(new.first_layer);
        overlap.last_layer = overlap.last_layer.max(new.last_layer);
        overlap.others.extend(new.others);
        overlap.others.sort_unstable();
        overlap.others.dedup();
    }
    all
}
