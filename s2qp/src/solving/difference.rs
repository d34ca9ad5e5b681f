//! The slopes of many numbers by one datum, whose natural unit is not known.
//!
//! Central differences with two steps give a result of fourth order and a measure of its error.
//! The step shrinks if that error is the formula's, and grows if it is round-off.

/// The first step, relative to the datum.
const FIRST_STEP: f64 = 1e-4;
/// The longest step that looks for any effect at all, relative to the datum or to 1.
const LONGEST_BLIND_STEP: f64 = 1e-2;
/// The most by which one trial's step differs from the last one's.
const LARGEST_LEAP: f64 = 1e4;
const MOST_TRIALS: usize = 16;
/// The round-off in a number, relative to its size, and a change that is surely more than that.
const ROUND_OFF: f64 = 4.0 * f64::EPSILON;
const NOTABLE: f64 = 100.0 * ROUND_OFF;
/// The relative error that ends the search, and the largest that passes.
const WANTED_ERROR: f64 = 1e-7;
const LARGEST_ERROR: f64 = 1e-4;

/// The differences for one step. Its measures are relative to the sizes of the numbers.
pub(super) struct Difference {
    pub(super) slopes: Vec<f64>,
    pub(super) step: f64,
    /// The largest change over the step.
    change: f64,
    /// The largest part of it that a parabola does not explain.
    roughness: f64,
}

/// The step to begin with, if nothing better is known.
pub(super) fn first_step(datum: f64) -> f64 {
    FIRST_STEP * if datum.is_normal() { datum.abs() } else { 1.0 }
}

/// Differentiates `numbers` at `datum`; it gives `None` where they are not defined. `sizes` weigh
/// their errors. There is no result at a kink, a jump or the edge of their domain.
pub(super) fn differentiate(
    numbers: &mut dyn FnMut(f64) -> Option<Vec<f64>>,
    datum: f64,
    mut step: f64,
    sizes: &[f64],
) -> Option<Difference> {
    let center = numbers(datum)?;
    let (mut best, mut unit) = (None::<Difference>, datum.abs());
    for _ in 0..MOST_TRIALS {
        let Some(trial) = Difference::new(numbers, datum, step, &center, sizes) else {
            if best.is_some() {
                break;
            }
            step /= LARGEST_LEAP.sqrt();
            continue;
        };
        let next = trial.next_step(datum);
        match &best {
            // A step far beyond the function's own scale has a small error, and means nothing.
            Some(best)
                if trial.error() >= best.error() && (best.is_clear() || !trial.is_clear()) =>
            {
                if best.is_clear() || !best.is_rough() || !trial.is_rough() {
                    break;
                }
            }
            _ => {
                unit = unit.max(trial.step / FIRST_STEP);
                best = Some(trial);
            }
        }
        let Some(next) = next else { break };
        step = next;
    }
    // A slope of about 0 has no relative error. It passes if no change of the datum would show it.
    best.filter(|best| best.is_clear() || best.error() * unit <= WANTED_ERROR)
}

impl Difference {
    fn new(
        numbers: &mut dyn FnMut(f64) -> Option<Vec<f64>>,
        datum: f64,
        step: f64,
        center: &[f64],
        sizes: &[f64],
    ) -> Option<Self> {
        // A power of two, so that the datum moves by just that.
        let half = (step / 2.0).log2().floor().exp2();
        if datum + half == datum {
            return None;
        }
        let mut at = |halves: f64| numbers(datum + halves * half);
        let samples = [at(-2.0)?, at(-1.0)?, at(1.0)?, at(2.0)?];
        let mut difference = Self {
            slopes: Vec::with_capacity(center.len()),
            step: 2.0 * half,
            change: 0.0,
            roughness: 0.0,
        };
        for (k, (&center, &size)) in center.iter().zip(sizes).enumerate() {
            let rise = |sample: &Vec<f64>| {
                if sample[k] == center {
                    0.0
                } else {
                    sample[k] - center
                }
            };
            let [far_down, down, up, far_up] = samples.each_ref().map(rise);
            let (long, short) = ((far_up - far_down) / 2.0, up - down);
            let change = (4.0 * short - long) / 3.0;
            difference.slopes.push(change / difference.step);
            if size.is_normal() && center.is_finite() {
                if !change.is_finite() {
                    return None;
                }
                let bend = (far_up + far_down) - 4.0 * (up + down);
                let roughness = (long - short).abs() + bend.abs();
                difference.change = difference.change.max(change.abs() / size);
                difference.roughness = difference.roughness.max(roughness / size);
            }
        }
        Some(difference)
    }

    /// A step that may do better, unless this one will do.
    fn next_step(&self, datum: f64) -> Option<f64> {
        let excess = self.relative_error() / WANTED_ERROR;
        let longest = LONGEST_BLIND_STEP * datum.abs().max(1.0);
        if excess <= 1.0 {
            None
        } else if self.is_rough() {
            Some(self.step / (2.0 * excess.sqrt()).min(LARGEST_LEAP))
        } else if self.change > NOTABLE {
            Some(self.step * (10.0 * excess).min(LARGEST_LEAP))
        } else {
            (2.0 * self.step <= longest).then(|| (self.step * LARGEST_LEAP).min(longest))
        }
    }

    fn is_rough(&self) -> bool {
        self.roughness > NOTABLE
    }

    fn is_clear(&self) -> bool {
        self.relative_error() <= LARGEST_ERROR
    }

    fn relative_error(&self) -> f64 {
        (self.roughness + ROUND_OFF) / self.change
    }

    /// A bound on the error of the slopes.
    fn error(&self) -> f64 {
        (self.roughness + ROUND_OFF) / self.step
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn slope(function: impl Fn(f64) -> f64, datum: f64) -> Option<f64> {
        let sizes = [function(datum).abs().max(1.0)];
        let mut numbers = |datum| Some(vec![function(datum)]);
        differentiate(&mut numbers, datum, first_step(datum), &sizes).map(|found| found.slopes[0])
    }

    #[test]
    fn the_step_fits_the_function_and_not_the_datum() {
        for unit in [1e-12, 1e-6, 1.0, 1e6, 1e9] {
            for datum in [0.0, 1e-17, 1e-8, 0.7, 3e4] {
                let found =
                    slope(|p| 2.0 + (p / unit).sin(), datum * unit).unwrap_or(f64::NAN) * unit;
                assert!((found - datum.cos()).abs() < 1e-6, "{unit} {datum} {found}");
            }
        }
        assert!((slope(|p| 1e-9 / p, 1e-9).unwrap() / 1e9 + 1.0).abs() < 1e-9);
    }

    #[test]
    fn a_slope_of_zero_is_found_and_a_kink_is_not() {
        for flat in [|_| 3.0, f64::cos, |p: f64| p.powi(3)] {
            assert!(slope(flat, 0.0).unwrap().abs() < 1e-9);
        }
        assert_eq!(slope(f64::floor, 4.99), Some(0.0));
        for rough in [f64::abs, f64::floor, f64::sqrt] {
            assert_eq!(slope(rough, 0.0), None);
        }
        assert_eq!(slope(|p| p.max(2.0), 2.0), None);
    }
}
