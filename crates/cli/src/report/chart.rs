//! A chart of curves and of points with intervals. Series differ in shape and dash as well as colour.

use super::markup::{BLUE, GREY, escaped, label, polyline, svg};

const SIZE: [f64; 2] = [480.0, 300.0];
/// The plot's left, right, top and bottom.
const FRAME: [f64; 4] = [64.0, 464.0, 32.0, 256.0];
const LEGEND_ROW: f64 = 18.0;
/// Each series' colour, dash and marker, as a path from its centre.
const LOOKS: [(&str, &str, &str); MOST_SERIES] = [
    (BLUE, "none", "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0 -8 0"),
    ("#d55e00", "7 3", "m-3.5 -3.5h7v7h-7z"),
    ("#000", "2 3", "m0 -5l4.5 8h-9z"),
    ("#007a58", "8 3 2 3", "m0 -5l5 5l-5 5l-5 -5z"),
];
pub const MOST_SERIES: usize = 4;

#[derive(Default)]
pub struct Series {
    pub name: String,
    pub curve: Vec<[f64; 2]>,
    /// Each point's x, y and the two ends of its interval.
    pub points: Vec<[f64; 4]>,
}

pub enum Scale {
    Linear,
    Logarithmic,
    /// A name at 0, 1 and so on.
    Named(Vec<String>),
}

pub struct Chart<'a> {
    pub title: &'a str,
    pub x_name: &'a str,
    pub x_scale: Scale,
    /// Values that the y axis must reach.
    pub y_reaches: &'a [f64],
    pub series: Vec<Series>,
}

struct Axis {
    is_logarithmic: bool,
    ends: [f64; 2],
    ticks: Vec<(f64, String)>,
}

impl Axis {
    fn new(scale: &Scale, values: impl Iterator<Item = f64>) -> Axis {
        let [low, high] = values
            .map(|value| [value; 2])
            .reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
            .unwrap_or([1.0; 2]);
        let (ticks, pad): (Vec<(f64, String)>, _) = match scale {
            Scale::Named(names) => {
                (names.iter().enumerate().map(|(place, name)| (place as f64, name.clone())).collect(), 0.5)
            }
            Scale::Logarithmic => {
                let (first, last) =
                    ((low as u64).max(1).ilog10(), (high as u64).saturating_sub(1).max(1).ilog10() + 1);
                let name =
                    |power: u32| if power < 5 { 10u64.pow(power).to_string() } else { format!("1e{power}") };
                ((first..=last.max(first + 1)).map(|power| (f64::from(power), name(power))).collect(), 0.0)
            }
            Scale::Linear => (round_steps(low, high), 0.0),
        };
        let ends = [ticks[0].0 - pad, ticks[ticks.len() - 1].0 + pad];
        Axis { is_logarithmic: matches!(scale, Scale::Logarithmic), ends, ticks }
    }

    /// Where a value lies, from 0 to 1.
    fn share(&self, value: f64) -> f64 {
        self.tick_share(if self.is_logarithmic { libm::log10(value.max(1.0)) } else { value })
    }

    fn tick_share(&self, place: f64) -> f64 {
        (place - self.ends[0]) / (self.ends[1] - self.ends[0])
    }
}

/// A few multiples of 1, 2 or 5 times a power of ten, which enclose the values.
fn round_steps(low: f64, high: f64) -> Vec<(f64, String)> {
    let span = if high - low > 1e-8 { high - low } else { 0.1 };
    let mut steps = (-9..300i32)
        .flat_map(|power| [1.0, 2.0, 5.0].map(|digit| (digit * libm::exp10(power.into()), power)));
    let (step, power) = steps.find(|(step, _)| span / step <= 6.0).unwrap_or((1.0, 0));
    let last = ((high / step - 1e-6).ceil() as i64).max(1);
    let first = ((low / step + 1e-6).floor() as i64).min(last - 1);
    let places = usize::try_from(-power).unwrap_or(0);
    (first..=last)
        .map(|count| count as f64 * step)
        .map(|value| (value, format!("{value:.places$}")))
        .collect()
}

impl Chart<'_> {
    pub fn draw(&self) -> String {
        let ([left, right, top, bottom], series) = (FRAME, &self.series);
        let places = || {
            series.iter().flat_map(|one| {
                one.curve
                    .iter()
                    .copied()
                    .chain(one.points.iter().flat_map(|&[x, _, low, high]| [[x, low], [x, high]]))
            })
        };
        let x_axis = Axis::new(&self.x_scale, places().map(|place| place[0]));
        let y_axis =
            Axis::new(&Scale::Linear, places().map(|place| place[1]).chain(self.y_reaches.iter().copied()));
        let (across, up) =
            (|share: f64| left + share * (right - left), |share: f64| bottom - share * (bottom - top));
        let place = |[x, y]: [f64; 2]| [across(x_axis.share(x)), up(y_axis.share(y))];

        let (mut body, mut grid) = (
            format!("<g font-weight=\"bold\">{}</g>", label([left, 18.0], "start", self.title)),
            String::new(),
        );
        for (tick, name) in &x_axis.ticks {
            let x = across(x_axis.tick_share(*tick));
            grid += &polyline([[x, top], [x, bottom]]);
            body += &label([x, bottom + 16.0], "middle", name);
        }
        for (tick, name) in &y_axis.ticks {
            let y = up(y_axis.tick_share(*tick));
            grid += &polyline([[left, y], [right, y]]);
            body += &label([left - 8.0, y + 4.0], "end", name);
        }
        body += &label([f64::midpoint(left, right), bottom + 34.0], "middle", self.x_name);
        body += &format!(
            "<path d=\"{grid}\" stroke=\"#ddd\"/>\n<path d=\"M{left} {top}V{bottom}H{right}\" fill=\"none\" stroke=\"{GREY}\"/>\n"
        );

        for (index, (one, (colour, dash, marker))) in series.iter().zip(LOOKS).enumerate() {
            let y = SIZE[1] + 6.0 + index as f64 * LEGEND_ROW;
            body += &label([left + 44.0, y + 4.0], "start", &one.name);
            body += &format!("<g stroke=\"{colour}\" fill=\"{colour}\" stroke-width=\"1.5\">\n");
            if !one.curve.is_empty() {
                let data =
                    polyline(one.curve.iter().copied().map(place)) + &polyline([[left, y], [left + 36.0, y]]);
                body += &format!("<path d=\"{data}\" fill=\"none\" stroke-dasharray=\"{dash}\"/>\n");
            }
            body.extend(
                (!one.points.is_empty()).then(|| format!("<path d=\"M{} {y}{marker}\"/>\n", left + 18.0)),
            );
            for &[x, y, low, high] in &one.points {
                let ([at, middle], ends) = (place([x, y]), [low, high].map(|end| place([x, end])[1]));
                let mut data = format!("M{at:.1} {middle:.1}{marker}");
                let mut title = format!("{}: {y:.5}", one.name);
                if low < high {
                    data += &format!(
                        "M{0:.1} {1:.1}h8M{0:.1} {2:.1}h8M{at:.1} {1:.1}V{2:.1}",
                        at - 4.0,
                        ends[0],
                        ends[1]
                    );
                    title += &format!(", from {low:.5} to {high:.5}");
                }
                body += &format!("<path d=\"{data}\"><title>{}</title></path>\n", escaped(&title));
            }
            body += "</g>\n";
        }
        svg(
            [SIZE[0], SIZE[1] + series.len() as f64 * LEGEND_ROW],
            &format!("{} against {}", self.title, self.x_name),
            &body,
        )
    }
}
