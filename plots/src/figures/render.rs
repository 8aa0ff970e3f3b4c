//! Draws a figure with plotters, in a font that is embedded so that no system library is needed.

use std::path::Path;
use std::sync::Once;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::Coordinate;
use super::{Figure, Mark, Style};
use crate::table::{html, printable};

const SIZE: (u32, u32) = (800, 580);
const FONT: &str = "sans-serif";

/// The square of the plot: left, top, and side. The legend stands to its right.
const FRAME: (f64, f64, f64) = (80.0, 45.0, 470.0);
const LEGEND_LINES: usize = 20;
const LEGEND_CHARS: usize = 26;

/// Okabe and Ito's palette, which stays distinct with color blindness, and after it most of Paul
/// Tol's muted one. Shapes differ too.
const INKS: [RGBColor; 16] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(40, 40, 40),
    RGBColor(140, 140, 140),
    RGBColor(51, 34, 136),
    RGBColor(136, 34, 85),
    RGBColor(153, 153, 51),
    RGBColor(170, 68, 153),
    RGBColor(17, 119, 51),
    RGBColor(204, 102, 119),
    RGBColor(102, 68, 34),
    RGBColor(68, 170, 153),
];
const GRID: RGBColor = RGBColor(228, 228, 228);
const GUIDE: RGBColor = RGBColor(110, 110, 110);

/// Beyond the palette, hues follow each other by the golden angle, so that none repeats.
fn ink_color(ink: usize) -> RGBColor {
    INKS.get(ink).copied().unwrap_or_else(|| {
        let (red, green, blue) = HSLColor((ink as f64 * 0.382).fract(), 0.7, 0.4).rgb();
        RGBColor(red, green, blue)
    })
}

type Drawn<B> = Result<(), DrawingAreaErrorKind<<B as DrawingBackend>::ErrorType>>;
type Point = (f64, f64);

pub(crate) fn to_svg(figure: &Figure) -> Result<String, String> {
    let mut svg = String::new();
    let area = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
    Canvas { area, zoom: 1.0, figure }.draw().map_err(|error| error.to_string())?;
    // plotters cannot give a shape a title, so clear circles lie over the marks.
    let target = |mark: &Mark| {
        let ((x, y), label) = (figure.place_mark(mark), html(&mark.label));
        format!("<circle cx=\"{x:.0}\" cy=\"{y:.0}\" r=\"6\"><title>{label}</title></circle>\n")
    };
    let targets: String = figure.series.iter().rev().flat_map(|it| &it.marks).map(target).collect();
    let end = svg.rfind("</svg>").ok_or("the picture has no end")?;
    svg.insert_str(end, &format!("<g class=\"targets\" fill-opacity=\"0\">\n{targets}</g>\n"));
    Ok(svg)
}

impl Figure {
    /// From positions on the axes to the page.
    fn place(&self, (x, y): Point) -> Point {
        let share = |value: f64, (low, high): (f64, f64)| FRAME.2 * (value - low) / (high - low);
        (FRAME.0 + share(x, self.x.extent), FRAME.1 + FRAME.2 - share(y, self.y.extent))
    }

    fn place_mark(&self, &Mark { at: (x, y), .. }: &Mark) -> Point {
        self.place((self.x.position(x), self.y.position(y)))
    }
}

pub(crate) fn to_png(figure: &Figure, path: &Path) -> Result<(), String> {
    let area = BitMapBackend::new(path, (2 * SIZE.0, 2 * SIZE.1)).into_drawing_area();
    Canvas { area, zoom: 2.0, figure }.draw().map_err(|error| error.to_string())
}

struct Canvas<'a, B: DrawingBackend> {
    area: DrawingArea<B, Shift>,
    zoom: f64,
    figure: &'a Figure,
}

impl<B: DrawingBackend> Canvas<'_, B> {
    fn draw(self) -> Drawn<B> {
        static FONT_IS_LOADED: Once = Once::new();
        FONT_IS_LOADED.call_once(|| {
            let loaded =
                plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular());
            assert!(loaded.is_ok(), "the embedded font is valid");
        });
        self.area.fill(&WHITE)?;
        self.axes()?;
        if self.figure.style == Style::Versus {
            self.guides()?;
        }
        self.series()?;
        self.area.present()
    }

    fn pixel(&self, (x, y): Point) -> (i32, i32) {
        ((x * self.zoom).round() as i32, (y * self.zoom).round() as i32)
    }

    fn line(&self, points: impl IntoIterator<Item = Point>, ink: RGBColor, width: f64) -> Drawn<B> {
        let pixels: Vec<_> = points.into_iter().map(|point| self.pixel(point)).collect();
        self.area.draw(&PathElement::new(pixels, ink.stroke_width((width * self.zoom) as u32)))
    }

    fn font(&self, size: f64, anchor: HPos) -> TextStyle<'static> {
        TextStyle::from((FONT, size * self.zoom).into_font()).pos(Pos::new(anchor, VPos::Center))
    }

    fn text(&self, text: &str, at: Point, style: &TextStyle<'_>) -> Drawn<B> {
        self.area.draw_text(&printable(text), style, self.pixel(at))
    }

    fn axes(&self) -> Drawn<B> {
        let Figure { x, y, title, .. } = self.figure;
        let (left, top, right, bottom) = (FRAME.0, FRAME.1, FRAME.0 + FRAME.2, FRAME.1 + FRAME.2);
        for (tick, label) in &x.ticks {
            let at = self.figure.place((*tick, 0.0)).0;
            self.line([(at, top), (at, bottom)], GRID, 1.0)?;
            self.text(label, (at, bottom + 15.0), &self.font(15.0, HPos::Center))?;
        }
        for (tick, label) in &y.ticks {
            let at = self.figure.place((0.0, *tick)).1;
            self.line([(left, at), (right, at)], GRID, 1.0)?;
            self.text(label, (left - 8.0, at), &self.font(15.0, HPos::Right))?;
        }
        self.line(
            [(left, top), (right, top), (right, bottom), (left, bottom), (left, top)],
            GUIDE,
            1.0,
        )?;
        self.text(title, (left, 20.0), &self.font(21.0, HPos::Left))?;
        self.text(&x.title, ((left + right) / 2.0, bottom + 42.0), &self.font(17.0, HPos::Center))?;
        let upright = self.font(17.0, HPos::Center).transform(FontTransform::Rotate270);
        self.text(&y.title, (16.0, (top + bottom) / 2.0), &upright)
    }

    fn guides(&self) -> Drawn<B> {
        let (low, high) = self.figure.x.scale;
        for (gap, label) in [(0.0, "1×"), (1.0, "10×"), (2.0, "100×")]
            .into_iter()
            .filter(|(gap, _)| low + gap < high)
        {
            let along = |share: f64| {
                let y = low + share * (high - gap - low);
                self.figure.place((y + gap, y))
            };
            let dashes = if gap == 0.0 { 1 } else { 61 };
            for dash in (0..dashes).step_by(2) {
                self.line(
                    [dash, dash + 1].map(|end| along(f64::from(end) / f64::from(dashes))),
                    GUIDE,
                    1.0,
                )?;
            }
            // Far enough below the line's end that a longer label clears it too.
            let (x, y) = along(1.0);
            let at = (x - 4.0, y + 34.0 + 8.0 * gap);
            self.text(label, at, &self.font(14.0, HPos::Right).color(&GUIDE))?;
        }
        Ok(())
    }

    fn mark(&self, (x, y): Point, ink: usize) -> Drawn<B> {
        let style = ink_color(ink).mix(0.65).filled();
        let corners: &[Point] = match ink % 4 {
            0 => return self.area.draw(&Circle::new(self.pixel((x, y)), 3.5 * self.zoom, style)),
            1 => &[(0.0, -5.0), (4.0, 3.0), (-4.0, 3.0)],
            2 => &[(-3.0, -3.0), (3.0, -3.0), (3.0, 3.0), (-3.0, 3.0)],
            _ => &[(0.0, -5.0), (4.0, 0.0), (0.0, 5.0), (-4.0, 0.0)],
        };
        let pixels: Vec<_> = corners.iter().map(|(dx, dy)| self.pixel((x + dx, y + dy))).collect();
        self.area.draw(&Polygon::new(pixels, style))
    }

    fn bar(&self, mark: &Mark, ink: usize) -> Drawn<B> {
        let Figure { x: axis, series, .. } = self.figure;
        let (x, y) = self.figure.place_mark(mark);
        let half = 0.45 * FRAME.2 / (axis.scale.1 * (series.len() + 1) as f64);
        let corners = [(x - half, y), (x + half, FRAME.1 + FRAME.2)].map(|it| self.pixel(it));
        self.area.draw(&Rectangle::new(corners, ink_color(ink).mix(0.8).filled()))?;
        if self.figure.style != Style::NumberedBars {
            return Ok(());
        }
        let number = match mark.at.1 {
            Coordinate::Value(count @ 1e4..) => format!("{:.0}k", count / 1e3),
            Coordinate::Value(count) => format!("{count:.0}"),
            _ => "0".into(),
        };
        self.text(&number, (x, y - 10.0), &self.font(15.0, HPos::Center))
    }

    fn series(&self) -> Drawn<B> {
        let Figure { series, style, .. } = self.figure;
        let shown: Vec<_> = series.iter().filter(|series| !series.marks.is_empty()).collect();
        // The first series end up on top, so that an ablation does not hide what it varies.
        for (line, series) in shown.into_iter().enumerate().rev() {
            let mut points = series.marks.iter().map(|mark| self.figure.place_mark(mark));
            if matches!(style, Style::Bars | Style::NumberedBars) {
                series.marks.iter().try_for_each(|mark| self.bar(mark, series.ink))?;
            } else if *style == Style::Lines {
                self.line(points.clone(), ink_color(series.ink), 2.0)?;
                points.next_back().map_or(Ok(()), |last| self.mark(last, series.ink))?;
            } else {
                if *style == Style::MarkedLines {
                    self.line(points.clone(), ink_color(series.ink), 2.0)?;
                }
                points.try_for_each(|point| self.mark(point, series.ink))?;
            }
            let at = (FRAME.0 + FRAME.2 + 22.0, FRAME.1 + 10.0 + 22.0 * line as f64);
            let mut name: String = series.name.chars().take(LEGEND_CHARS).collect();
            name.extend((name != series.name).then_some('…'));
            match line {
                ..LEGEND_LINES => self.mark(at, series.ink)?,
                LEGEND_LINES => name = "and more".into(),
                _ => continue,
            }
            self.text(&name, (at.0 + 12.0, at.1), &self.font(16.0, HPos::Left))?;
        }
        Ok(())
    }
}
