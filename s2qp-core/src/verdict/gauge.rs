//! The close measurement of a point's errors. Each variable's equation is compared with its own terms,
//! so that no steep variable excuses a weak one.

use super::optimality::Errors;
use crate::linear::vector::{larger, max_norm, smaller, violation};
use crate::linear::{Buffer, Matrix, Position, Structure};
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
    pub(super) terms: Buffer,
}

/// A variable's terms with x as large as it is, not as its units are: what round-off acts on. Then
/// |xⱼ| in relative units, which is zero for a fixed variable.
type Noise = [f64; 2];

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
    /// The numbers of scratch space that it takes for each variable: a [`Noise`] and a [`RowSizes`].
    pub(crate) const SCRATCH: usize = 6;

    pub(crate) fn new(structure: &Structure) -> Self {
        Self {
            terms: Buffer::zeros(structure.variables()),
        }
    }

    /// Refines the errors of a point at or near the model's own, and sets the model's weights.
    pub(super) fn measure(
        &mut self,
        subject: Subject<'_>,
        model: &mut Model,
        coarse: Errors,
        scratch: &mut [f64],
    ) -> Errors {
        let (noise, sizes) = scratch.split_at_mut(2 * self.terms.len());
        let (noise, sizes) = (noise.as_chunks_mut().0, sizes.as_chunks_mut().0);
        let (matrix, [gradient, columns], weights) = model.with_weights();
        let mut errors = Errors {
            gradient_unit: coarse.gradient_unit,
            ..Errors::default()
        };
        let force = self.sum_terms(subject, &matrix, (gradient, columns), noise);
        let common = self.find_common_scales(subject, (gradient, columns), force, &mut errors);
        self.measure_variables(
            subject,
            (&matrix, columns),
            (noise, sizes),
            common,
            weights,
            &mut errors,
        );
        measure_rows(
            subject,
            (matrix.structure, sizes),
            common,
            weights,
            &mut errors,
        );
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
        (gradient, columns): (&[f64], &[f64]),
        noise: &mut [Noise],
    ) -> f64 {
        let (n, structure, x) = (gradient.len(), matrix.structure, subject.iterate.x());
        let (terms, noise, y) = (
            &mut self.terms[..n],
            &mut noise[..n],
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
        let force = max_norm(terms);
        let variables = matrix.diagonal.iter().zip(x).zip(columns);
        for ((terms, noise), ((curvature, x), &column)) in
            terms.iter_mut().zip(&mut *noise).zip(variables)
        {
            let size = if column == 0.0 { 0.0 } else { x.abs() / column };
            *noise = [*terms + curvature.abs() * size, size];
            *terms += curvature.abs();
        }
        for (j, (row, values)) in structure.hessian.by_rows(matrix.off_diagonal).enumerate() {
            let (mut own_terms, [mut own_noise, size]) = (terms[j], noise[j]);
            for (at, value) in row.iter().zip(values) {
                let (k, value) = (at.column(), value.abs());
                let [other_noise, other_size] = &mut noise[k];
                (own_terms, own_noise) = (own_terms + value, own_noise + value * *other_size);
                terms[k] += value;
                *other_noise += value * size;
            }
            (terms[j], noise[j][0]) = (own_terms, own_noise);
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
        let (n, slopes) = (gradient.len(), &iterate.derivatives.gradient[..]);
        let [slopes, x, lower, upper, units, terms, columns] = [
            slopes,
            iterate.x(),
            &scaling.lower,
            &scaling.upper,
            &scaling.units,
            &self.terms,
            columns,
        ]
        .map(|vector| &vector[..n]);
        for j in 0..n {
            let (slope, x, lower, upper) = (slopes[j], x[j], lower[j], upper[j]);
            if lower < x && x < upper {
                largest = larger(terms[j], largest);
            }
            let fall = complementarity(-slope, x, lower, upper, columns[j]);
            downhill = larger(fall, downhill);
            if fall <= LEAST_SHARE * gradient[j].abs() {
                constant += slope * x;
            }
            if lower != upper {
                written = larger(slope.abs() * smaller(units[j], 1.0), written);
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
        (noise, sizes): (&[Noise], &mut [RowSizes]),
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

        let n = columns.len();
        let [x, z, lower, upper, units, lengths, diagonal] = [
            subject.iterate.x(),
            subject.multipliers,
            &scaling.lower,
            &scaling.upper,
            &scaling.units,
            &weights.lengths,
            matrix.diagonal,
        ]
        .map(|vector| &vector[..n]);
        let outputs = self
            .terms
            .iter_mut()
            .zip(&mut weights.multipliers)
            .zip(sizes);
        for (j, ((counted, weight), sizes)) in (0..n).zip(outputs) {
            let (x, z, column, unit, terms) = (x[j], z[j], columns[j], units[j], *counted);
            if column == 0.0 {
                // A fixed variable is a datum: only its term counts.
                (*weight, *sizes) = (0.0, [x.abs(), x.abs(), 0.0, f64::INFINITY]);
                continue;
            }
            let worth = |z: f64, reach: f64| complementarity(z, x, lower[j], upper[j], reach);
            *counted = larger(terms, common.floor);
            *sizes = [x.abs(), unit, smaller(unit, 1.0), *counted];
            weakest = smaller(*counted, weakest);
            let residual = larger(z.abs() - noise_share * noise[j][0] / column, 0.0).copysign(z);
            let own = *counted * lengths[j];
            errors.record(
                worth(residual, unit),
                own,
                worth(residual, smaller(unit, 1.0)) / common.written,
            );
            *weight = 1.0 / smaller(common.written, OWN_TERMS * own);
            // A unit that is too small hides a slope under the floor. So a slope that nothing
            // balances must also be small in the units as written.
            if unit < 1.0 && residual.abs() * column > UNBALANCED * terms {
                errors.own_kkt = larger(worth(residual, 1.0) / common.written, errors.own_kkt);
            }
            // A variable under the floor may be far from its minimum: Newton's step tells how far.
            let curvature = diagonal[j];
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
}

fn measure_rows(
    subject: Subject<'_>,
    (structure, columns): (&Structure, &[RowSizes]),
    common: Common,
    weights: &mut Weights,
    errors: &mut Errors,
) {
    let Subject {
        scaling, iterate, ..
    } = subject;
    let (n, m) = (structure.variables(), structure.rows());
    let [values, lower, upper, y, lengths] = [
        &iterate.point.entries,
        &scaling.lower,
        &scaling.upper,
        subject.multipliers,
        &weights.lengths,
    ]
    .map(|vector: &[f64]| &vector[n..][..m]);
    let (factors, first_factors) = (&scaling.rows[..m], &scaling.first_rows[..m]);
    let outputs = weights.multipliers[n..]
        .iter_mut()
        .zip(&mut weights.violations);
    let rows = structure.jacobian.by_rows(&iterate.derivatives.jacobian);
    for (i, (row, (weight, side_weights))) in (0..m).zip(rows.zip(outputs)) {
        let (value, lower, upper, y, factor) = (values[i], lower[i], upper[i], y[i], factors[i]);
        let [terms, slope, written_slope, weakest] = size_row(row, value, factor, columns);
        let shrinkage = smaller(factor / smaller(first_factors[i], 1.0), 1.0);
        let noise = smaller(
            subject.noise_factor * ROW_NOISE * terms,
            MOST_ROW_NOISE * shrinkage,
        );
        let missed = larger(violation(value, lower, upper) - noise, 0.0);
        let mut gain = y.abs() * missed;
        if lower != upper && y != 0.0 {
            let distance = larger(
                if y > 0.0 {
                    upper - value
                } else {
                    value - lower
                } - noise,
                0.0,
            );
            let worth = |reach: f64| y.abs() * smaller(distance, reach);
            errors.record(worth(lengths[i]), weakest, worth(factor) / common.written);
            gain += worth(lengths[i]);
        }
        errors.gain += gain;
        *weight = 1.0 / smaller(common.written, OWN_TERMS * weakest);
        let own = OWN_SLOPES * larger(slope, ROUND_OFF_SHARE);
        let scale_of = |limit| {
            smaller(
                Scaling::violation_scale(factor, limit),
                OWN_SLOPES * written_slope,
            )
        };
        let scales = [scale_of(lower), scale_of(upper)];
        *side_weights =
            scales.map(|scale| 1.0 / larger(smaller(scale, own), noise / subject.tolerance));
        if missed > 0.0 {
            let (limit, scale) = if value < lower {
                (lower, scales[0])
            } else {
                (upper, scales[1])
            };
            errors.violation = larger(missed / scale, errors.violation);
            let size = if limit == 0.0 {
                terms
            } else {
                smaller(limit.abs(), terms)
            };
            if missed > GROSS * size {
                errors.gross_violation = larger(missed / scale, errors.gross_violation);
            }
            errors.own_violation = larger(missed / own, errors.own_violation);
        }
    }
}

/// Of a row, or what a unit slope in one variable adds to them:
///
/// 1. its terms, |c| + Σ|Jⱼxⱼ|;
/// 2. its steepest slope, with the variables in their units;
/// 3. the same in units of at most 1;
/// 4. the least terms of any of its variables.
type RowSizes = [f64; 4];

#[inline(always)]
fn size_row(
    (row, slopes): (&[Position], &[f64]),
    value: f64,
    factor: f64,
    columns: &[RowSizes],
) -> RowSizes {
    let mut sizes = [
        value.abs(),
        f64::from(row.is_empty()),
        factor,
        f64::INFINITY,
    ];
    let [terms, steepest, steepest_written, weakest] = &mut sizes;
    for (at, slope) in row.iter().zip(slopes) {
        let ([size, unit, written_unit, own_terms], slope) = (columns[at.column()], slope.abs());
        *terms += slope * size;
        *steepest = larger(slope * unit, *steepest);
        *steepest_written = larger(slope * written_unit, *steepest_written);
        *weakest = smaller(
            if slope == 0.0 {
                f64::INFINITY
            } else {
                own_terms
            },
            *weakest,
        );
    }
    sizes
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
