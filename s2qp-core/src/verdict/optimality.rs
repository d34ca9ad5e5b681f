//! The errors of a point. `docs/solving.md` states the test that they make up.
//!
//! Far from a solution one scale serves every variable, which is cheap. Near one, each variable's
//! equation is also compared with its own terms, so that no steep variable excuses a weak one.

use crate::linear::vector::{all_finite, larger, max_norm, smaller, violation, zeros};
use crate::linear::{Matrix, Structure};
use crate::qp::complementarity;
use crate::scaled::{Iterate, Model, Scaling, Weights};

/// An error may be this many tolerances of its own terms …
const OWN_TERMS: f64 = 100.0;
/// … and a violation this many tolerances of its row's steepest slope.
const OWN_SLOPES: f64 = 10.0;
/// A variable's terms count as at least this share of the largest of any free variable …
const LEAST_SHARE: f64 = 1e-6;
/// … and this share of the largest force of all. A scaled row's slope counts as at least this.
const ROUND_OFF_SHARE: f64 = 1e-12;
/// The round-off in a variable's equation and in a row, in units of the last place of their terms.
const GRADIENT_NOISE: f64 = 16.0 * f64::EPSILON;
const ROW_NOISE: f64 = 2.0 * f64::EPSILON;
/// Round-off excuses no more of a row than this, as it was scaled at the start.
const MOST_ROW_NOISE: f64 = 1e-6;
/// Multipliers of this many times the gradient cancel each other, and their round-off is no excuse.
const IRREGULAR: f64 = 1e6;
/// A KKT error above this share of its terms, or a violation above this one, is no round-off.
const UNBALANCED: f64 = 1e-2;
const GROSS: f64 = 1e-4;
/// The regularization may be sized by this many times the weakest variable's terms.
const STEEPEST: f64 = 1e4;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Errors {
    /// The largest violation, relative to its limit.
    pub(super) violation: f64,
    /// The same, of the rows that miss by a large share of their terms or their limit.
    pub(super) gross_violation: f64,
    /// The largest KKT error, relative to the gradient.
    pub(crate) kkt: f64,
    /// The same two, relative to each entry's own terms; zero until measured closely.
    pub(super) own_violation: f64,
    pub(super) own_kkt: f64,
    /// What all errors together could be worth in f, to first order.
    pub(super) gain: f64,
    /// The part of f that the variables can still change.
    pub(super) stake: f64,
    /// max(1, ‖g‖), with each variable in its unit.
    pub(super) gradient_unit: f64,
}

impl Errors {
    pub(super) fn plain(&self) -> f64 {
        self.violation.max(self.kkt)
    }

    pub(super) fn own(&self) -> f64 {
        self.own_kkt.max(self.own_violation)
    }

    pub(crate) fn largest(&self) -> f64 {
        self.plain().max(self.own())
    }
}

/// Takes y from `multipliers`, and writes z = −(g + Jᵀy) into them. Under a fixed penalty, a row may
/// be violated if its multiplier equals that penalty.
pub(super) fn measure(
    (structure, scaling): (&Structure, &Scaling),
    Iterate { point, derivatives }: &Iterate,
    multipliers: &mut [f64],
    fixed_penalty: Option<f64>,
    weights: &mut Weights,
) -> Errors {
    let n = derivatives.gradient.len();
    let (z, y) = multipliers.split_at_mut(n);
    z.copy_from_slice(&derivatives.gradient);
    structure
        .jacobian
        .add_transposed_product(&derivatives.jacobian, y, z);
    let mut errors = Errors {
        gradient_unit: 1.0,
        ..Errors::default()
    };
    let mut entries = point
        .entries
        .iter()
        .zip(scaling.lower.iter().zip(&scaling.upper));
    let variables = z.iter_mut().zip(&derivatives.gradient).zip(&scaling.units);
    for (((z, gradient), &unit), (&x, (&lower, &upper))) in variables.zip(&mut entries) {
        *z = -*z;
        errors.kkt = larger(complementarity(*z, x, lower, upper, unit), errors.kkt);
        let slope = if lower == upper {
            0.0
        } else {
            gradient.abs() * unit
        };
        errors.gradient_unit = larger(slope, errors.gradient_unit);
    }
    let rows = y.iter().zip(&weights.lengths[n..]).zip(&weights.violations);
    for (((&y, &length), sides), (&value, (&lower, &upper))) in rows.zip(entries) {
        errors.kkt = larger(complementarity(y, value, lower, upper, length), errors.kkt);
        let violation = larger((lower - value) * sides[0], (value - upper) * sides[1]);
        let paid = fixed_penalty.map_or(0.0, |penalty| {
            larger(if value < lower { -y } else { y } / penalty, 0.0).min(1.0)
        });
        errors.violation = larger(violation * (1.0 - paid), errors.violation);
    }
    // `larger` passes over a NaN, which must not pass for a small error.
    errors.kkt = if all_finite(multipliers) {
        errors.kkt / errors.gradient_unit
    } else {
        f64::INFINITY
    };
    weights.multipliers.fill(1.0 / errors.gradient_unit);
    errors
}

/// What a close measurement is taken of.
#[derive(Clone, Copy)]
pub(super) struct Subject<'a> {
    pub(super) scaling: &'a Scaling,
    pub(super) iterate: &'a Iterate,
    pub(super) multipliers: &'a [f64],
    pub(super) tolerance: f64,
    /// How many times its estimate the round-off may be.
    pub(super) noise_factor: f64,
    /// Whether steps gain nothing even after a restart. The round-off is then in a place where the
    /// derivatives do not show it, and may be as large as any error against its own terms.
    pub(super) has_hidden_noise: bool,
}

/// Holds each variable's own terms, in the model's relative units.
pub(crate) struct Gauge {
    /// |gⱼ| + Σ|Jᵢⱼyᵢ| + Σ|Hⱼₖ|: the forces on it, and what a relative change of x does to them.
    pub(super) terms: Vec<f64>,
    /// The same with x as large as it is, not as its units are: what round-off acts on.
    noise: Vec<f64>,
    /// |xⱼ| in relative units, and zero for a fixed variable.
    sizes: Vec<f64>,
    /// What a unit slope in each variable adds to the sizes of a row.
    columns: Vec<RowSizes>,
}

/// The scales that are common to all entries.
#[derive(Clone, Copy)]
struct Common {
    /// The least that a variable's terms count as.
    floor: f64,
    /// max(1, ‖g‖) in the model's own units, as far as variables can follow g.
    written: f64,
    /// Whether round-off in the forces is an excuse.
    is_regular: bool,
}

impl Gauge {
    pub(crate) fn new(structure: &Structure) -> Self {
        Self {
            terms: zeros(structure.variables()),
            noise: zeros(structure.variables()),
            sizes: zeros(structure.variables()),
            columns: vec![RowSizes::default(); structure.variables()],
        }
    }

    /// Refines the errors of a point at or near the model's own, and sets the model's weights.
    pub(super) fn measure(
        &mut self,
        subject: Subject<'_>,
        model: &mut Model,
        coarse: Errors,
    ) -> Errors {
        let (matrix, [gradient, columns], weights) = model.with_weights();
        let mut errors = Errors {
            gradient_unit: coarse.gradient_unit,
            ..Errors::default()
        };
        let force = self.sum_terms(subject, &matrix, gradient, columns);
        let common = self.find_common_scales(subject, (gradient, columns), force, &mut errors);
        self.measure_variables(subject, (&matrix, columns), common, weights, &mut errors);
        self.measure_rows(subject, matrix.structure, common, weights, &mut errors);
        errors.own_kkt /= OWN_TERMS;
        if coarse.kkt.is_infinite() {
            errors.kkt = f64::INFINITY;
        }
        errors
    }

    /// Returns the largest force on any variable.
    fn sum_terms(
        &mut self,
        subject: Subject<'_>,
        matrix: &Matrix<'_>,
        gradient: &[f64],
        columns: &[f64],
    ) -> f64 {
        let (n, structure, x) = (gradient.len(), matrix.structure, subject.iterate.x());
        let (terms, noise, y) = (
            &mut self.terms[..n],
            &mut self.noise[..n],
            &subject.multipliers[n..],
        );
        for (terms, slope) in terms.iter_mut().zip(gradient) {
            *terms = slope.abs();
        }
        for ((row, slopes), y) in structure.jacobian.by_rows(matrix.jacobian).zip(y) {
            for (at, slope) in row.iter().zip(slopes) {
                terms[at.column()] += (slope * y).abs();
            }
        }
        let (force, sizes) = (max_norm(terms), &mut self.sizes[..n]);
        for (j, curvature) in matrix.diagonal.iter().enumerate() {
            sizes[j] = if columns[j] == 0.0 {
                0.0
            } else {
                x[j].abs() / columns[j]
            };
            noise[j] = terms[j] + curvature.abs() * sizes[j];
            terms[j] += curvature.abs();
        }
        for (j, (row, values)) in structure.hessian.by_rows(matrix.off_diagonal).enumerate() {
            let (mut own_terms, mut own_noise, size) = (terms[j], noise[j], sizes[j]);
            for (at, value) in row.iter().zip(values) {
                let (k, value) = (at.column(), value.abs());
                (own_terms, own_noise) = (own_terms + value, own_noise + value * sizes[k]);
                terms[k] += value;
                noise[k] += value * size;
            }
            (terms[j], noise[j]) = (own_terms, own_noise);
        }
        force
    }

    /// Also sets the stake: f without the constant that the variables held by their bounds add.
    fn find_common_scales(
        &self,
        Subject {
            scaling,
            iterate,
            multipliers,
            ..
        }: Subject<'_>,
        (gradient, columns): (&[f64], &[f64]),
        force: f64,
        errors: &mut Errors,
    ) -> Common {
        let (mut largest, mut constant, mut downhill, mut written) = (0.0, 0.0, 0.0, 1.0);
        for (j, (&slope, &x)) in iterate
            .derivatives
            .gradient
            .iter()
            .zip(iterate.x())
            .enumerate()
        {
            let (lower, upper) = (scaling.lower[j], scaling.upper[j]);
            if lower < x && x < upper {
                largest = larger(self.terms[j], largest);
            }
            let fall = complementarity(-slope, x, lower, upper, columns[j]);
            downhill = larger(fall, downhill);
            if fall <= LEAST_SHARE * gradient[j].abs() {
                constant += slope * x;
            }
            if lower != upper {
                written = larger(slope.abs() * smaller(scaling.units[j], 1.0), written);
            }
        }
        let objective = iterate.point.objective;
        errors.stake = (objective
            .abs()
            .min((objective - constant).abs().max(downhill)))
        .max(LEAST_SHARE * downhill)
        .max(ROUND_OFF_SHARE * max_norm(gradient));
        Common {
            floor: (LEAST_SHARE * largest)
                .max(ROUND_OFF_SHARE * force)
                .clamp(f64::MIN_POSITIVE.sqrt(), 1.0),
            written: written.min(OWN_TERMS * downhill.max(1.0)),
            is_regular: max_norm(&multipliers[gradient.len()..])
                <= IRREGULAR * max_norm(gradient).max(1.0),
        }
    }

    fn measure_variables(
        &mut self,
        subject: Subject<'_>,
        (matrix, columns): (&Matrix<'_>, &[f64]),
        common: Common,
        weights: &mut Weights,
        errors: &mut Errors,
    ) {
        let (scaling, mut weakest) = (subject.scaling, f64::INFINITY);
        let noise_share = match (common.is_regular, subject.has_hidden_noise) {
            (false, _) => 0.0,
            (true, false) => subject.noise_factor * GRADIENT_NOISE,
            (true, true) => larger(
                OWN_TERMS * subject.tolerance,
                subject.noise_factor * GRADIENT_NOISE,
            ),
        };
        for (j, (&x, &z)) in subject
            .iterate
            .x()
            .iter()
            .zip(subject.multipliers)
            .enumerate()
        {
            let (column, unit, terms) = (columns[j], scaling.units[j], self.terms[j]);
            if column == 0.0 {
                weights.multipliers[j] = 0.0;
                // A fixed variable is a datum: only its term counts.
                self.columns[j] = RowSizes {
                    terms: x.abs(),
                    slope: x.abs(),
                    written_slope: 0.0,
                    weakest: f64::INFINITY,
                };
                continue;
            }
            let (lower, upper) = (scaling.lower[j], scaling.upper[j]);
            let worth = |z: f64, reach: f64| complementarity(z, x, lower, upper, reach);
            self.terms[j] = larger(terms, common.floor);
            self.columns[j] = RowSizes {
                terms: x.abs(),
                slope: unit,
                written_slope: smaller(unit, 1.0),
                weakest: self.terms[j],
            };

            weakest = smaller(self.terms[j], weakest);
            let residual = larger(z.abs() - noise_share * self.noise[j] / column, 0.0).copysign(z);
            let own = self.terms[j] * weights.lengths[j];
            errors.record(
                worth(residual, unit),
                own,
                worth(residual, smaller(unit, 1.0)) / common.written,
            );
            weights.multipliers[j] = 1.0 / smaller(common.written, OWN_TERMS * own);
            // A unit that is too small hides a slope under the floor. So a slope that nothing
            // balances must also be small in the units as written.
            if unit < 1.0 && residual.abs() * column > UNBALANCED * terms {
                errors.own_kkt = larger(worth(residual, 1.0) / common.written, errors.own_kkt);
            }
            // A variable under the floor may be far from its minimum: Newton's step tells how far.
            let curvature = matrix.diagonal[j];
            let is_faint = terms < common.floor && curvature > 0.0;
            let reach = if is_faint {
                larger(z.abs() * column / curvature, 1.0)
            } else {
                1.0
            };
            errors.gain += worth(z, reach * column);
        }
        weights.steepest = STEEPEST * weakest;
    }

    fn measure_rows(
        &self,
        subject: Subject<'_>,
        structure: &Structure,
        common: Common,
        weights: &mut Weights,
        errors: &mut Errors,
    ) {
        let Subject {
            scaling, iterate, ..
        } = subject;
        for (row, &factor) in scaling.rows.iter().enumerate() {
            let k = structure.variables() + row;
            let (value, lower, upper) =
                (iterate.point.entries[k], scaling.lower[k], scaling.upper[k]);
            let sizes = self.size_row(subject, structure, row);
            let shrinkage = smaller(factor / smaller(scaling.first_rows[row], 1.0), 1.0);
            let noise = smaller(
                subject.noise_factor * ROW_NOISE * sizes.terms,
                MOST_ROW_NOISE * shrinkage,
            );
            let y = subject.multipliers[k];
            let distance = if y > 0.0 {
                upper - value
            } else {
                value - lower
            };
            let distance = if lower == upper {
                0.0
            } else {
                larger(distance - noise, 0.0)
            };
            let worth = |reach: f64| y.abs() * smaller(distance, reach);
            errors.record(
                worth(weights.lengths[k]),
                sizes.weakest,
                worth(factor) / common.written,
            );
            weights.multipliers[k] = 1.0 / smaller(common.written, OWN_TERMS * sizes.weakest);
            let missed = larger(violation(value, lower, upper) - noise, 0.0);
            errors.gain += worth(weights.lengths[k]) + y.abs() * missed;
            let own = OWN_SLOPES * larger(sizes.slope, ROUND_OFF_SHARE);
            for (side, limit) in [lower, upper].into_iter().enumerate() {
                let scale = smaller(
                    Scaling::violation_scale(factor, limit),
                    OWN_SLOPES * sizes.written_slope,
                );
                weights.violations[row][side] =
                    1.0 / larger(smaller(scale, own), noise / subject.tolerance);
                if (side == 0) == (value < lower) {
                    errors.violation = larger(missed / scale, errors.violation);
                    let size = if limit == 0.0 {
                        sizes.terms
                    } else {
                        smaller(limit.abs(), sizes.terms)
                    };
                    if missed > GROSS * size {
                        errors.gross_violation = larger(missed / scale, errors.gross_violation);
                    }
                    errors.own_violation = larger(missed / own, errors.own_violation);
                }
            }
        }
    }

    fn size_row(
        &self,
        Subject {
            scaling, iterate, ..
        }: Subject<'_>,
        structure: &Structure,
        row: usize,
    ) -> RowSizes {
        let values = &iterate.point.entries;
        let mut sizes = RowSizes {
            terms: values[structure.variables() + row].abs(),
            slope: if structure.jacobian.row(row).is_empty() {
                1.0
            } else {
                0.0
            },
            written_slope: scaling.rows[row],
            weakest: f64::INFINITY,
        };
        let slopes = &iterate.derivatives.jacobian[structure.jacobian.span(row)];
        for (at, slope) in structure.jacobian.row(row).iter().zip(slopes) {
            let (of, slope) = (&self.columns[at.column()], slope.abs());
            sizes.terms += slope * of.terms;
            sizes.slope = larger(slope * of.slope, sizes.slope);
            sizes.written_slope = larger(slope * of.written_slope, sizes.written_slope);
            sizes.weakest = smaller(
                if slope == 0.0 {
                    f64::INFINITY
                } else {
                    of.weakest
                },
                sizes.weakest,
            );
        }
        sizes
    }
}

#[derive(Clone, Copy, Default)]
struct RowSizes {
    /// |c| + Σ|Jⱼxⱼ|.
    terms: f64,
    /// The steepest slope, with the variables in their units; and in units of at most 1.
    slope: f64,
    written_slope: f64,
    /// The least terms of any of its variables.
    weakest: f64,
}

impl Errors {
    /// Takes in one entry's KKT error, with its own terms, and its error in the units as written.
    #[inline]
    fn record(&mut self, error: f64, own: f64, written: f64) {
        let scale = smaller(self.gradient_unit, OWN_TERMS * larger(own, 1.0));
        self.kkt = larger(larger(error / scale, written), self.kkt);
        self.own_kkt = larger(error / own, self.own_kkt);
    }
}
