//! The block structure of a hierarchical matrix as a picture.

use super::svg::{FRAME, HEIGHT, WIDTH, document, text};
use crate::system::Diagnostics;
use std::cmp::Reverse;

/// The side of the matrix on the page, in the tenths of a pixel in which the blocks are written.
const SIDE: usize = 3560;
/// The largest blocks are drawn. The rest would be smaller than their own outline.
const MOST_BLOCKS: usize = 3000;
const DENSE: &str = "#d55e00";
const UNDRAWN: &str = "#8c8c8c";
/// From low ranks to high.
const SHADES: [&str; 5] = ["#e3eff8", "#bcd9ee", "#8cbfe1", "#549fd0", "#1f78b4"];

/// About the bytes of the picture for a mesh with this many edges.
pub(in crate::output) fn blocks_bytes(edges: usize) -> usize {
    const BYTES_PER_BLOCK: usize = "M1234 1234H1234V1234H1234z".len();
    BYTES_PER_BLOCK * (edges / 2).min(MOST_BLOCKS)
}

/// The picture, unless there are no blocks. The upper triangle mirrors the lower, which alone is stored.
pub(in crate::output) fn blocks(diagnostics: &Diagnostics) -> Option<String> {
    let order = diagnostics.blocks.iter().map(|block| block.rows.end.max(block.columns.end)).max()?.max(1);
    let mut drawn: Vec<_> = diagnostics.blocks.iter().collect();
    let has_more = drawn.len() > MOST_BLOCKS;
    if has_more {
        drawn.select_nth_unstable_by_key(MOST_BLOCKS, |block| Reverse(block.rows.len() * block.columns.len()));
        drawn.truncate(MOST_BLOCKS);
    }
    let step = drawn.iter().filter_map(|block| block.rank).max().unwrap_or(0).div_ceil(SHADES.len()).max(1);
    let mut classes = vec![(DENSE, "dense".to_string(), String::new()), ("#fff", "negligible".into(), String::new())];
    for (n, shade) in SHADES.into_iter().enumerate() {
        classes.push((shade, format!("rank {} to {}", n * step + 1, (n + 1) * step), String::new()));
    }
    let mut ranks = String::new();
    for block in drawn {
        let ends = [block.columns.start, block.columns.end, block.rows.start, block.rows.end];
        let [left, right, top, bottom] = ends.map(|index| index * SIDE / order);
        classes[block.rank.map_or(0, |rank| 1 + rank.div_ceil(step))].2 +=
            &format!("M{left} {top}H{right}V{bottom}H{left}z");
        if let Some(rank) = block.rank.filter(|_| (right - left).min(bottom - top) > 150) {
            let middle = [(left + right) as f64 / 2.0, (top + bottom) as f64 / 2.0 + 32.0];
            ranks += &text(middle, "middle", "", &rank.to_string());
        }
    }
    classes.retain(|class| !class.2.is_empty());
    let paths: String =
        classes.iter().map(|(fill, _, path)| format!("<path fill=\"{fill}\" d=\"{path}\"/>\n")).collect();
    classes.extend(has_more.then(|| (UNDRAWN, "too small to draw".into(), String::new())));

    let mut svg =
        text([WIDTH / 2.0, 22.0], "middle", " font-size=\"15\"", &format!("Blocks of the matrix, order {order}"));
    svg += &format!(
        "<g transform=\"translate(30 36) scale(0.1)\" font-size=\"90\">\n\
         <rect width=\"{SIDE}\" height=\"{SIDE}\" fill=\"{UNDRAWN}\"/>\n\
         <g id=\"lower\" stroke=\"#333\" stroke-width=\"1.5\">\n{paths}</g>\n\
         <use href=\"#lower\" transform=\"matrix(0 1 1 0 0 0)\"/>\n\
         <rect width=\"{SIDE}\" height=\"{SIDE}\" {FRAME} stroke-width=\"10\"/>\n{ranks}</g>\n"
    );
    for (row, (fill, label, _)) in classes.iter().enumerate() {
        let y = 40.0 + 22.0 * row as f64;
        svg += &format!("<rect x=\"404\" y=\"{y}\" width=\"14\" height=\"14\" fill=\"{fill}\" stroke=\"#333\"/>");
        svg += &text([425.0, y + 12.0], "start", "", label);
    }
    Some(document(WIDTH, HEIGHT + 4.0, &svg))
}
