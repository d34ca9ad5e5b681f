//! Smooth functions through tabulated data, which a model can read at its variables.
//!
//! ```
//! use s2qp::table::Curve;
//!
//! let lift = Curve::cubic(&[0.0, 5.0, 10.0, 15.0, 20.0], &[0.2, 0.7, 1.2, 1.4, 1.0])?;
//! let problem = s2qp::nlp! {
//!     var angle in 0..=20;
//!     maximize lift.at(angle);
//! };
//! assert!((14.0..15.0).contains(&problem.solve()?.angle));
//! # Ok::<(), s2qp::Error>(())
//! ```
//!
//! Beyond its ends a table goes on along its tangent. A clone shares the data.

// Everything here is `#[inline]`, so that only a program with a table compiles it.

mod spline;

use std::sync::Arc;

use crate::elementary::Binary;
use crate::report::Error;
use crate::special::taylor;
use crate::trace::{Real, Table, as_traced};
use spline::{hermite, not_a_knot, piece};

/// A function of one number.
#[derive(Clone, Debug, PartialEq)]
pub struct Curve(Arc<Line>);

#[derive(Debug, PartialEq)]
struct Line {
    x: Vec<f64>,
    /// The value and the slope at each knot.
    knots: Vec<[f64; 2]>,
}

impl Curve {
    /// The cubic spline with not-a-knot ends, as SciPy's `CubicSpline`. Its curvature is
    /// continuous, which suits the solver best, but it may overshoot a sharp step.
    ///
    /// # Errors
    ///
    /// Unless `x` rises, `y` is as long, there are two points or more, and all are finite.
    #[inline]
    pub fn cubic(x: &[f64], y: &[f64]) -> Result<Self, Error> {
        Self::new("Curve::cubic", x, y, not_a_knot)
    }

    /// The piecewise cubic that rises and falls with the data, as SciPy's `PchipInterpolator`.
    /// It never overshoots, but its curvature jumps at the points.
    ///
    /// # Errors
    ///
    /// As for [`cubic`](Self::cubic).
    #[inline]
    pub fn monotone(x: &[f64], y: &[f64]) -> Result<Self, Error> {
        Self::new("Curve::monotone", x, y, spline::monotone)
    }

    #[inline]
    fn new(
        name: &str,
        x: &[f64],
        y: &[f64],
        slopes: fn(&[f64], &[f64]) -> Vec<f64>,
    ) -> Result<Self, Error> {
        (check_axis("x", x).and_then(|()| check_values("y", y, x.len(), "each `x`")))
            .map_err(|mistake| refuse(name, &mistake))?;
        let knots = y.iter().zip(slopes(x, y)).map(|(&y, slope)| [y, slope]);
        let (x, knots) = (x.to_vec(), knots.collect());
        Ok(Self(Arc::new(Line { x, knots })))
    }

    /// The value at `x`.
    pub fn at<T: Real>(&self, x: T) -> T {
        as_traced([x], |[x]| x.look_up(None, &self.0)).unwrap_or_else(|| {
            let [value, slope, _, curvature, ..] = self.0.at(x.re(), 0.0);
            taylor(x, [value, slope, curvature])
        })
    }
}

impl Table for Line {
    #[inline]
    fn at(&self, x: f64, _: f64) -> Binary {
        let i = piece(&self.x, x);
        let [value, slope, curvature] =
            hermite(&self.x[i..], [self.knots[i], self.knots[i + 1]], x);
        [value, slope, 0.0, curvature, 0.0, 0.0]
    }
}

/// A function of two numbers.
#[derive(Clone, Debug, PartialEq)]
pub struct Surface(Arc<Grid>);

#[derive(Debug, PartialEq)]
struct Grid {
    x: Vec<f64>,
    y: Vec<f64>,
    /// At each knot z and its slope in y, and then the slopes of those two in x.
    knots: Vec<[[f64; 2]; 2]>,
}

impl Surface {
    /// The bicubic spline with not-a-knot ends. `z[i * y.len() + j]` is the value at `x[i]`, `y[j]`.
    ///
    /// # Errors
    ///
    /// Unless `x` and `y` rise, each has two points or more, `z` has a number for each pair, and
    /// all are finite.
    #[inline]
    pub fn cubic(x: &[f64], y: &[f64], z: &[f64]) -> Result<Self, Error> {
        let pairs = x.len().saturating_mul(y.len());
        (check_axis("x", x).and_then(|()| check_axis("y", y)))
            .and_then(|()| check_values("z", z, pairs, "each pair of an `x` and a `y`"))
            .map_err(|mistake| refuse("Surface::cubic", &mistake))?;
        let by_y: Vec<f64> = z.chunks(y.len()).flat_map(|z| not_a_knot(y, z)).collect();
        let mut knots = vec![[[0.0; 2]; 2]; pairs];
        for (order, values) in [z, &by_y].into_iter().enumerate() {
            for j in 0..y.len() {
                let column: Vec<f64> = values[j..].iter().step_by(y.len()).copied().collect();
                for (i, slope) in not_a_knot(x, &column).into_iter().enumerate() {
                    let knot = &mut knots[i * y.len() + j];
                    (knot[0][order], knot[1][order]) = (column[i], slope);
                }
            }
        }
        let (x, y) = (x.to_vec(), y.to_vec());
        Ok(Self(Arc::new(Grid { x, y, knots })))
    }

    /// The value at `x` and `y`.
    pub fn at<T: Real>(&self, x: T, y: T) -> T {
        as_traced([x, y], |[x, y]| x.look_up(Some(y), &self.0)).unwrap_or_else(|| {
            let [value, by_x, by_y, xx, xy, yy] = self.0.at(x.re(), y.re());
            let mixed = (x - x.re()) * (y - y.re()) * xy;
            taylor(x, [value, by_x, xx]) + taylor(y, [0.0, by_y, yy]) + mixed
        })
    }
}

impl Table for Grid {
    #[inline]
    fn at(&self, x: f64, y: f64) -> Binary {
        let (i, j) = (piece(&self.x, x), piece(&self.y, y));
        // Along y on the two lines of x, for z and for its slope in x; then across.
        let lines = [i, i + 1].map(|i| {
            let knots = &self.knots[i * self.y.len() + j..];
            [0, 1].map(|order| hermite(&self.y[j..], [knots[0][order], knots[1][order]], y))
        });
        let [[value, by_x, xx], [by_y, xy, _], [yy, ..]] = [0, 1, 2].map(|order| {
            let ends = lines.map(|line| line.map(|part| part[order]));
            hermite(&self.x[i..], ends, x)
        });
        [value, by_x, by_y, xx, xy, yy]
    }
}

#[inline]
fn refuse(name: &str, mistake: &str) -> Error {
    Error::invalid(format!("in `{name}`: {mistake}"))
}

#[inline]
fn check_finite(name: &str, numbers: &[f64]) -> Result<(), String> {
    match numbers.iter().position(|number| !number.is_finite()) {
        Some(k) => Err(format!(
            "`{name}[{k}]` is {}; a table needs finite numbers",
            numbers[k]
        )),
        None => Ok(()),
    }
}

#[inline]
fn check_values(name: &str, values: &[f64], wanted: usize, each: &str) -> Result<(), String> {
    match values.len() {
        given if given == wanted => check_finite(name, values),
        given => Err(format!(
            "`{name}` has length {given}, but needs a number for {each}: {wanted}"
        )),
    }
}

#[inline]
fn check_axis(name: &str, axis: &[f64]) -> Result<(), String> {
    if axis.len() < 2 {
        let length = axis.len();
        return Err(format!(
            "`{name}` is too short: it has length {length}, and a table needs at least 2 points"
        ));
    }
    check_finite(name, axis)?;
    let Some(k) = (1..axis.len()).find(|&k| axis[k] <= axis[k - 1]) else {
        return Ok(());
    };
    let (j, before, own) = (k - 1, axis[k - 1], axis[k]);
    Err(match own == before {
        true => {
            format!("{own} is repeated, as `{name}[{j}]` and `{name}[{k}]`; keep one of the two")
        }
        false => format!(
            "`{name}` is not sorted: `{name}[{k}]` is {own}, after {before}; put the points in rising order"
        ),
    })
}
