//! Bounds and starts: a number for all elements, or a vector or a matrix along the last indices.

use super::shapes::{Extent, Position, Shape, common};
use crate::model::Variable;
use crate::report::Error;

/// Checks a setting against a variable's sizes. `role` is "lower bound", "upper bound" or "start".
#[inline]
pub fn check_setting<const D: usize>(
    shape: impl Shape,
    variable: &Variable<D>,
    role: &str,
) -> Result<(), Error> {
    let Extent { rank, sizes } = Extent::of(shape);
    let fits = |index| common(sizes[index], variable.size(D - rank + index)).is_some();
    if rank <= D && (0..rank).all(fits) {
        return Ok(());
    }
    Err(variable.misfit(role, &Extent::of(shape).counts()[..rank]))
}

/// Where a setting of this shape has the number for one element.
#[inline]
pub fn position_in<S: Shape, const D: usize>(_: S, indices: [usize; D]) -> Position {
    match indices[..] {
        [.., row, column] if S::RANK == 2 => [row, column],
        [.., row] => [row, 0],
        [] => [0; 2],
    }
}
