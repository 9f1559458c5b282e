//! The pieces of SVG that all plots are made of.

use crate::output::markup::escape;

pub(super) const WIDTH: f64 = 560.0;
/// Without the legend, which goes below the axes, where it hides no curve.
pub(super) const HEIGHT: f64 = 400.0;
pub(super) const FRAME: &str = "stroke=\"#222\" fill=\"none\"";

pub(super) fn document(width: f64, height: f64, body: &str) -> String {
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
         viewBox=\"0 0 {width} {height}\" font-family=\"Helvetica, Arial, sans-serif\" font-size=\"13\" \
         fill=\"#111\">\n<rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n{body}</svg>\n"
    )
}

pub(super) fn text([x, y]: [f64; 2], anchor: &str, attributes: &str, content: &str) -> String {
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\"{attributes}>{}</text>\n", escape(content))
}
