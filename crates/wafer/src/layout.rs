//! Where the dies are.

use std::fmt;
use std::ops::Range;

/// The most dies that the rectangle around a wafer may hold.
pub const MOST_DIES: usize = 1 << 20;

/// A die's place. Row 0 is north and column 0 is west.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Site {
    /// From north to south.
    pub row: usize,
    /// From west to east.
    pub col: usize,
}

impl Site {
    /// The place this many rows south and columns east, unless that is before row or column 0.
    pub fn offset(self, south: isize, east: isize) -> Option<Site> {
        Some(Site { row: self.row.checked_add_signed(south)?, col: self.col.checked_add_signed(east)? })
    }
}

/// The die's name in traces and in Verilog.
impl fmt::Display for Site {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "die_{}_{}", self.row, self.col)
    }
}

/// Why a shape is no wafer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum LayoutError {
    /// No die fits.
    #[error("this shape holds no die")]
    Empty,
    /// More dies than the limit.
    #[error("this shape is over the limit of {MOST_DIES} dies")]
    TooLarge,
}

/// The dies of a wafer. Each row is one unbroken run of columns.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Layout {
    rows: Vec<Range<usize>>,
    cols: usize,
    /// The dies before each row, and then all.
    starts: Vec<usize>,
}

impl Layout {
    fn new(rows: Vec<Range<usize>>, cols: usize) -> Layout {
        let mut starts = vec![0];
        rows.iter().for_each(|row| starts.push(starts[starts.len() - 1] + row.len()));
        Layout { rows, cols, starts }
    }

    /// A full rectangle.
    ///
    /// # Errors
    /// If it is empty or too large.
    pub fn grid(rows: usize, cols: usize) -> Result<Layout, LayoutError> {
        match rows.saturating_mul(cols) {
            0 => Err(LayoutError::Empty),
            1..=MOST_DIES => Ok(Layout::new(vec![0..cols; rows], cols)),
            _ => Err(LayoutError::TooLarge),
        }
    }

    /// The dies of `width` by `height` that lie wholly within `radius`. Along each axis the centre is on
    /// a die's edge or in its middle, whichever gives more dies.
    ///
    /// # Errors
    /// If none fits, or too many do.
    pub fn round(radius: f64, width: f64, height: f64) -> Result<Layout, LayoutError> {
        // The rounding of the sizes must not cost a die whose corner is exactly on the circle.
        let fit = |length: f64, pitch: f64| (2.0 * length / pitch + 1e-9) as usize;
        let (most_rows, most_cols) = (fit(radius, height), fit(radius, width));
        Layout::grid(most_rows, most_cols)?;
        let centred = |row_count: usize, col_parity: usize| {
            let dies_in = |row: usize| {
                let far_edge = ((row as f64 + 0.5 - row_count as f64 / 2.0).abs() + 0.5) * height;
                let most = fit((radius * radius - far_edge * far_edge).max(0.0).sqrt(), width);
                most.saturating_sub((most + col_parity) % 2)
            };
            let counts: Vec<usize> = (0..row_count).map(dies_in).filter(|&count| count > 0).collect();
            let cols = counts.iter().copied().max().unwrap_or(0);
            Layout::new(counts.iter().map(|count| (cols - count) / 2..(cols + count) / 2).collect(), cols)
        };
        let choices =
            [most_rows - 1, most_rows].into_iter().flat_map(|rows| [centred(rows, 0), centred(rows, 1)]);
        choices.max_by_key(Layout::dies).filter(|layout| layout.dies() > 0).ok_or(LayoutError::Empty)
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows.len()
    }

    /// The number of columns in the widest row.
    pub fn cols(&self) -> usize {
        self.cols
    }

    /// The number of dies.
    pub fn dies(&self) -> usize {
        self.starts[self.rows.len()]
    }

    /// A die's place in reading order.
    pub fn index(&self, site: Site) -> usize {
        self.starts[site.row] + site.col - self.rows[site.row].start
    }

    /// The die at a place in reading order.
    pub fn site(&self, index: usize) -> Site {
        let row = self.starts.partition_point(|&start| start <= index) - 1;
        Site { row, col: self.rows[row].start + index - self.starts[row] }
    }

    /// Whether a die is at least two from the edge. The outline is convex, so four corners tell.
    pub fn is_interior(&self, site: Site) -> bool {
        [(-2, -2), (-2, 2), (2, -2), (2, 2)]
            .iter()
            .all(|&(south, east)| self.offset(site, south, east).is_some())
    }

    /// The columns that hold a die in one row.
    pub fn row(&self, row: usize) -> Range<usize> {
        self.rows.get(row).cloned().unwrap_or(0..0)
    }

    /// Whether there is a die at `site`.
    pub fn contains(&self, site: Site) -> bool {
        self.row(site.row).contains(&site.col)
    }

    /// Every die, row by row.
    pub fn sites(&self) -> impl Iterator<Item = Site> + Clone {
        self.rows.iter().enumerate().flat_map(|(row, cols)| cols.clone().map(move |col| Site { row, col }))
    }

    /// The die this many rows south and columns east of `site`, if there is one.
    pub fn offset(&self, site: Site, south: isize, east: isize) -> Option<Site> {
        site.offset(south, east).filter(|&other| self.contains(other))
    }

    /// The easternmost die of a row.
    pub fn row_end(&self, row: usize) -> Site {
        Site { row, col: self.row(row).end - 1 }
    }

    /// The lane that simulates a die. Lanes cover the whole rectangle, so that a neighbour is always
    /// the same number of lanes away.
    pub fn lane(&self, site: Site) -> usize {
        site.row * self.cols + site.col
    }

    /// The number of lanes.
    pub fn lanes(&self) -> usize {
        self.rows() * self.cols
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_round_wafer_holds_the_most_dies_of_the_four_centrings() {
        for (radius, width, height) in
            [(147.0, 10.0, 10.0), (97.0, 7.5, 12.0), (5.0, 6.0, 8.0), (20.0, 3.0, 30.0)]
        {
            let count = |x_shift: f64, y_shift: f64| {
                let far =
                    |index: i32, shift: f64, pitch: f64| ((f64::from(index) + shift).abs() + 0.5) * pitch;
                let dies = (-60..60).flat_map(|row| (-60..60).map(move |col| (row, col)));
                dies.filter(|&(row, col)| far(row, y_shift, height).hypot(far(col, x_shift, width)) <= radius)
                    .count()
            };
            let most = [count(0.0, 0.0), count(0.0, 0.5), count(0.5, 0.0), count(0.5, 0.5)].into_iter().max();
            assert_eq!(Some(Layout::round(radius, width, height).unwrap().dies()), most);
        }
        assert_eq!(Layout::round(5.0, 9.0, 9.0), Err(LayoutError::Empty));
        assert_eq!(Layout::round(1e9, 1.0, 1.0), Err(LayoutError::TooLarge));
    }
}
