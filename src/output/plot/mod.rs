//! Line plots as SVG, on linear, logarithmic or polar axes. They use no script, style sheet or font file.

mod blocks;
mod scale;
mod svg;

pub(super) use blocks::{blocks, blocks_bytes};

use scale::{Scale, extent};
use svg::{FRAME, HEIGHT, WIDTH, document, text};

/// The edges of the area within Cartesian axes.
const LEFT: f64 = 78.0;
const RIGHT: f64 = WIDTH - 22.0;
const TOP: f64 = 38.0;
const BOTTOM: f64 = HEIGHT - 52.0;
const LEGEND_ROW: f64 = 19.0;
/// From Okabe and Ito's palette, which readers with any colour vision tell apart.
const COLOURS: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];
const GRID: &str = "stroke=\"#e2e2e2\" fill=\"none\"";

/// How an axis is divided.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Spacing {
    Linear,
    Logarithmic,
    Degrees,
    /// Linear, but nulls this far below the peak are cut off, so that they do not squeeze the rest.
    Decibels(f64),
}

#[derive(Clone, Debug)]
pub(super) struct Axis {
    pub label: String,
    pub spacing: Spacing,
}

impl Axis {
    pub fn new(label: impl Into<String>, spacing: Spacing) -> Self {
        Self { label: label.into(), spacing }
    }

    fn can_show(&self, value: f64) -> bool {
        value.is_finite() && (self.spacing != Spacing::Logarithmic || value > 0.0)
    }

    fn scale(&self, values: impl Iterator<Item = f64>, widen: bool) -> Scale {
        let (low, high) = extent(values);
        match self.spacing {
            Spacing::Logarithmic => Scale::logarithmic((low, high)),
            Spacing::Degrees if (75.0..=400.0).contains(&(high - low)) => {
                Scale::linear((low, high), Some(15.0 * 2f64.powf(((high - low) / 105.0).log2().ceil())), widen)
            }
            Spacing::Decibels(depth) => Scale::linear((low.clamp(high - depth, high - 0.5), high), None, widen),
            Spacing::Linear | Spacing::Degrees => Scale::linear((low, high), None, widen),
        }
    }
}

/// One curve.
#[derive(Clone, Debug)]
pub(super) struct Series {
    pub label: String,
    pub points: Vec<[f64; 2]>,
    /// Curves that belong together share a colour, and one of them is dashed.
    pub colour: usize,
    pub dashed: bool,
}

impl Series {
    pub fn new(label: impl Into<String>, colour: usize, points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        Self { label: label.into(), points: points.into_iter().collect(), colour, dashed: false }
    }

    /// The curve through these places on the page. Few points are marked, as the line between them is a guess.
    fn draw(&self, places: &[[f64; 2]], marked: bool) -> String {
        let colour = COLOURS[self.colour % COLOURS.len()];
        let (dashes, fill) = if self.dashed { (" stroke-dasharray=\"6 3\"", "#fff") } else { ("", colour) };
        let points: Vec<String> = places.iter().map(|[x, y]| format!("{x:.1},{y:.1}")).collect();
        let mut svg = format!("<g stroke=\"{colour}\" stroke-width=\"1.6\" stroke-linejoin=\"round\">");
        svg += &format!("<polyline fill=\"none\"{dashes} points=\"{}\"/>", points.join(" "));
        for [x, y] in places.iter().filter(|_| marked) {
            svg += &format!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"2.6\" fill=\"{fill}\"/>");
        }
        svg + "</g>\n"
    }
}

/// Which axes a plot has. On polar ones x is an angle in degrees, and y the radius.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Projection {
    Cartesian,
    /// Clockwise from the top, as θ is drawn.
    Elevation,
    /// Counter-clockwise from the right, as φ is drawn.
    Azimuth,
}

#[derive(Clone, Debug)]
pub(super) struct Plot {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
    pub projection: Projection,
    /// Two values of x that the axis reaches, wherever the points lie.
    pub span: Option<[f64; 2]>,
    /// Named values of x, which take the place of the ticks.
    pub marks: Vec<(f64, String)>,
    pub stripes: Vec<Stripe>,
}

/// A shaded range of y.
#[derive(Clone, Debug)]
pub(super) struct Stripe {
    pub label: String,
    pub span: [f64; 2],
}

impl Plot {
    pub fn new(title: impl Into<String>, x: Axis, y: Axis, series: Vec<Series>) -> Self {
        let (span, marks, stripes) = Default::default();
        Self { title: title.into(), x, y, series, projection: Projection::Cartesian, span, marks, stripes }
    }

    /// The plot as a file, or as an element of a page.
    pub fn svg(&self) -> String {
        panels(std::slice::from_ref(self), 1)
    }

    /// The drawing and its height.
    fn draw(&self) -> (String, f64) {
        let (legend, rows) = self.legend();
        let axes = if self.projection == Projection::Cartesian { self.cartesian() } else { self.polar() };
        let title = text([WIDTH / 2.0, 22.0], "middle", " font-size=\"15\"", &self.title);
        (title + &axes + &legend, HEIGHT + LEGEND_ROW * rows as f64 + 4.0)
    }

    fn shown<'a>(&'a self, series: &'a Series) -> impl Iterator<Item = [f64; 2]> + 'a {
        series.points.iter().copied().filter(|&[x, y]| self.x.can_show(x) && self.y.can_show(y))
    }

    fn values(&self, coordinate: usize) -> impl Iterator<Item = f64> {
        self.series.iter().flat_map(|series| self.shown(series)).map(move |point| point[coordinate])
    }

    fn curves(&self, place: impl Fn([f64; 2]) -> [f64; 2]) -> String {
        let draw = |series: &Series| {
            let places: Vec<_> = thinned(self.shown(series).collect()).into_iter().map(&place).collect();
            series.draw(&places, places.len() <= 25)
        };
        self.series.iter().map(draw).collect()
    }

    fn cartesian(&self) -> String {
        let mut across = self.x.scale(self.values(0).chain(self.span.into_iter().flatten()), false);
        let up = self.y.scale(self.values(1), true);
        if !self.marks.is_empty() {
            across.ticks = self.marks.iter().map(|(value, name)| (*value, Some(name.clone()))).collect();
        }
        let x_of = |value| LEFT + (RIGHT - LEFT) * across.share(value);
        let y_of = |value| BOTTOM - (BOTTOM - TOP) * up.share(value);
        let mut grid = String::new();
        let mut labels = String::new();
        let mut frame = format!("M{LEFT} {TOP}H{RIGHT}V{BOTTOM}H{LEFT}Z");
        for (value, label) in &across.ticks {
            let x = x_of(*value);
            let length = if label.is_some() { 5 } else { 3 };
            frame += &format!("M{x:.1} {BOTTOM}v-{length}M{x:.1} {TOP}v{length}");
            if let Some(label) = label {
                grid += &format!("M{x:.1} {TOP}V{BOTTOM}");
                labels += &text([x, BOTTOM + 18.0], "middle", "", label);
            }
        }
        for (value, label) in &up.ticks {
            let y = y_of(*value);
            let length = if label.is_some() { 5 } else { 3 };
            frame += &format!("M{LEFT} {y:.1}h{length}M{RIGHT} {y:.1}h-{length}");
            if let Some(label) = label {
                grid += &format!("M{LEFT} {y:.1}H{RIGHT}");
                labels += &text([LEFT - 6.0, y + 4.5], "end", "", label);
            }
        }
        labels += &text([(LEFT + RIGHT) / 2.0, BOTTOM + 39.0], "middle", "", &self.x.label);
        labels += &text([-(TOP + BOTTOM) / 2.0, 17.0], "middle", " transform=\"rotate(-90)\"", &self.y.label);
        let curves = self.curves(|[x, y]| [x_of(x), y_of(y)]);
        let mut stripes = String::new();
        for Stripe { label, span } in &self.stripes {
            let [bottom, top] = span.map(y_of);
            let width = RIGHT - LEFT;
            stripes += &format!("<path fill=\"#fdf0c4\" d=\"M{LEFT} {top:.1}h{width}V{bottom:.1}H{LEFT}Z\"/>\n");
            labels += &text([RIGHT - 8.0, 0.5 * (top + bottom) + 4.0], "end", " font-size=\"11\"", label);
        }
        format!("{stripes}<path {GRID} d=\"{grid}\"/>\n<path {FRAME} d=\"{frame}\"/>\n{curves}{labels}")
    }

    fn polar(&self) -> String {
        const RADIUS: f64 = 156.0;
        let [cx, cy] = [WIDTH / 2.0, 214.0];
        let radial = self.y.scale(self.values(1), true);
        let place = |degrees: f64, radius: f64| {
            let angle = if self.projection == Projection::Elevation { 90.0 - degrees } else { degrees }.to_radians();
            [cx + radius * angle.cos(), cy - radius * angle.sin()]
        };
        let circle = |style, radius: f64| format!("<circle {style} cx=\"{cx}\" cy=\"{cy}\" r=\"{radius:.1}\"/>");
        let mut grid = String::new();
        let mut labels = String::new();
        for degrees in (0..360).step_by(30).map(f64::from) {
            let [x, y] = place(degrees, RADIUS);
            let [label_x, label_y] = place(degrees, RADIUS + 14.0);
            grid += &format!("<path {GRID} d=\"M{cx} {cy}L{x:.1} {y:.1}\"/>");
            labels += &text([cx + 1.04 * (label_x - cx), label_y + 4.5], "middle", "", &format!("{degrees}°"));
        }
        for (value, label) in radial.ticks.iter().filter_map(|(value, label)| Some((value, label.as_ref()?))) {
            let radius = RADIUS * radial.share(*value);
            grid += &circle(GRID, radius);
            labels += &text([cx - 4.0, cy - radius + 12.0], "end", " font-size=\"11\" fill=\"#555\"", label);
        }
        labels += &text([14.0, HEIGHT - 30.0], "start", "", &format!("angle: {}", self.x.label));
        labels += &text([14.0, HEIGHT - 13.0], "start", "", &format!("radius: {}", self.y.label));
        let curves = self.curves(|[angle, value]| place(angle, RADIUS * radial.share(value)));
        format!("{grid}{}\n{curves}{labels}", circle(FRAME, RADIUS))
    }

    /// The legend, and how many rows it has.
    fn legend(&self) -> (String, usize) {
        let named: Vec<_> = self.series.iter().filter(|series| !series.label.is_empty()).collect();
        let longest = named.iter().map(|series| series.label.chars().count()).max().unwrap_or(0);
        let width = 44.0 + 6.6 * longest as f64;
        let columns = (((WIDTH - 20.0) / width) as usize).clamp(1, named.len().max(1));
        let left = ((WIDTH - columns as f64 * width) / 2.0 + 8.0).max(8.0);
        let entry = |(index, series): (usize, &&Series)| {
            let x = left + width * (index % columns) as f64;
            let y = HEIGHT + 6.0 + LEGEND_ROW * (index / columns) as f64;
            series.draw(&[[x, y], [x + 24.0, y]], false) + &text([x + 30.0, y + 4.5], "start", "", &series.label)
        };
        (named.iter().enumerate().map(entry).collect(), named.len().div_ceil(columns))
    }
}

/// Several plots as one figure, row by row.
pub(super) fn panels(plots: &[Plot], columns: usize) -> String {
    let mut body = String::new();
    let mut height = 0.0;
    for row in plots.chunks(columns) {
        let drawn: Vec<_> = row.iter().map(Plot::draw).collect();
        for (column, (svg, _)) in drawn.iter().enumerate() {
            body += &format!("<g transform=\"translate({} {height})\">\n{svg}</g>\n", WIDTH * column as f64);
        }
        height += extent(drawn.iter().map(|panel| panel.1)).1;
    }
    document(WIDTH * columns as f64, height, &body)
}

/// A curve with no more points than a page can show. Each stretch keeps its extremes, so that no peak is lost.
fn thinned(points: Vec<[f64; 2]>) -> Vec<[f64; 2]> {
    const STRETCHES: usize = 600;
    if points.len() <= 2 * STRETCHES {
        return points;
    }
    let extremes = |stretch: &[[f64; 2]]| {
        let by_height = |a: &usize, b: &usize| stretch[*a][1].total_cmp(&stretch[*b][1]);
        let mut ends = [(0..stretch.len()).min_by(by_height), (0..stretch.len()).max_by(by_height)];
        ends.sort();
        ends.map(|index| stretch[index.unwrap_or(0)])
    };
    let inner = points.chunks(points.len().div_ceil(STRETCHES)).flat_map(extremes);
    [points[0]].into_iter().chain(inner).chain([points[points.len() - 1]]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn drawn(plot: &Plot) -> Vec<[f64; 2]> {
        let svg = plot.svg();
        let points = svg.split("points=\"").nth(1).unwrap().split('"').next().unwrap();
        points
            .split(' ')
            .map(|pair| <[_; 2]>::from(pair.split_once(',').unwrap()).map(|x| x.parse().unwrap()))
            .collect()
    }

    #[test]
    fn a_power_law_is_straight_on_logarithmic_axes() {
        let axis = Axis::new("", Spacing::Logarithmic);
        let points = [0.0, 1.0, 3.0, 100.0, f64::NAN].map(|x| [x, x * x]);
        let plot = Plot::new("<b>", axis.clone(), axis, vec![Series::new("<b>", 0, points)]);
        let [a, b, c] = drawn(&plot)[..] else { panic!("zero and NaN have no place") };
        for axis in 0..2 {
            assert!(((b[axis] - a[axis]) / (c[axis] - a[axis]) - 3f64.log(100.0)).abs() < 1e-3);
        }
        assert!(!plot.svg().contains("<b>") && !plot.svg().contains("NaN"));
    }

    #[test]
    fn theta_starts_at_the_top_and_phi_at_the_right() {
        let axis = Axis::new("", Spacing::Linear);
        let plot = Plot::new("", axis.clone(), axis, vec![Series::new("", 0, [[0.0, 0.0], [0.0, 1.0], [90.0, 1.0]])]);
        for (projection, top, right) in [(Projection::Elevation, 1, 2), (Projection::Azimuth, 2, 1)] {
            let places = drawn(&Plot { projection, ..plot.clone() });
            let [x, y] = places[0];
            assert_eq!([places[top], places[right]], [[x, y - 156.0], [x + 156.0, y]]);
        }
    }

    #[test]
    fn thinning_keeps_a_single_spike() {
        let thin = thinned((0..100_000).map(|n| [f64::from(n), f64::from(n == 31_337)]).collect());
        assert!(thin.len() < 1300 && thin.contains(&[31_337.0, 1.0]) && thin.is_sorted_by_key(|point| point[0]));
    }
}
