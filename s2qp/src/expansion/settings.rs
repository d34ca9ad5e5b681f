//! Bounds and starts. Their length is checked at run time, so unlike the arrays of arithmetic
//! they may be lists: the last solution can be the next start.

use nalgebra::{Dim, Matrix, RawStorage, U1};

use super::data::Number;
use crate::model::Variable;
use crate::report::Error;

/// A number for all elements of a variable, or one for each value of its last index.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a bound or a start",
    label = "give a number, or numbers along the last index",
    note = "for anything else name the indices, as in `var x[i: n][j: m], start d[i][j]`"
)]
pub trait Setting {
    /// `None` for a number.
    fn length(&self) -> Option<usize>;
    /// The number at a value of the last index.
    fn number_at(&self, index: usize) -> f64;
}

#[diagnostic::do_not_recommend]
impl<T: Number> Setting for T {
    #[inline]
    fn length(&self) -> Option<usize> {
        None
    }

    #[inline]
    fn number_at(&self, _: usize) -> f64 {
        self.real()
    }
}

macro_rules! lists {
    (@one [$($parameters:tt)*] $list:ty) => {
        #[diagnostic::do_not_recommend]
        impl<T: Number, $($parameters)*> Setting for $list {
            #[inline]
            fn length(&self) -> Option<usize> {
                Some(self.len())
            }

            #[inline]
            fn number_at(&self, index: usize) -> f64 {
                self[index].real()
            }
        }
    };
    ($parameters:tt $($list:ty),*) => {$(lists!(@one $parameters $list);)*};
}

lists!([const N: usize] [T; N], &[T; N], &&[T; N], &mut [T; N]);
lists!([][T], &[T], &mut [T], Vec<T>, &Vec<T>, &mut Vec<T>);
lists!([R: Dim, S: RawStorage<T, R, U1>] Matrix<T, R, U1, S>, &Matrix<T, R, U1, S>);

/// A setting of the right length. Its type has no bound, so a wrong one is reported only once.
pub struct Checked<'a, S: ?Sized> {
    setting: &'a S,
    number_at: fn(&S, usize) -> f64,
}

impl<S: ?Sized> Checked<'_, S> {
    /// The number at a value of the last index.
    #[inline]
    pub fn at(&self, index: usize) -> f64 {
        (self.number_at)(self.setting, index)
    }
}

/// Checks a setting against the variable's last index.
#[inline]
pub fn setting<'a, S: Setting + ?Sized, const D: usize>(
    setting: &'a S,
    variable: &Variable<D>,
    role: &str,
) -> Result<Checked<'a, S>, Error> {
    if let Some(length) = setting.length() {
        variable.fits(role, length)?;
    }
    Ok(Checked {
        setting,
        number_at: S::number_at,
    })
}
