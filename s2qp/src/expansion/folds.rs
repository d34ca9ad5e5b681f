//! The folds that need all their items at once.

use super::list::List;
use crate::assembly::{Extreme, Pair, Recorder, Slot};
use crate::report::Error;

/// `max`, `min` or `ln_sum_exp`.
#[derive(Clone, Copy)]
#[allow(missing_docs)]
pub enum Fold {
    Max,
    Min,
    LnSumExp,
}

impl Fold {
    /// Folds data.
    pub fn of_numbers(self, items: List<f64>) -> Result<f64, Error> {
        let pair = match self {
            Self::Max => Pair::Max,
            Self::Min => Pair::Min,
            Self::LnSumExp => Pair::LnAddExp,
        };
        let result = items.iter().copied().reduce(|a, b| pair.rule(a, b)[0]);
        result.map_or_else(|| self.of_nothing(), Ok)
    }

    /// Folds values that hold variables.
    pub fn of_slots(
        self,
        recorder: &mut Recorder<'_>,
        mut items: List<Slot>,
    ) -> Result<Slot, Error> {
        Ok(match self {
            _ if items.is_empty() => {
                let slot = recorder.slot();
                recorder.constant(self.of_nothing()?, slot);
                slot
            }
            Self::Max => recorder.extremum(Extreme::Greatest, &mut items, f64::NEG_INFINITY),
            Self::Min => recorder.extremum(Extreme::Least, &mut items, f64::INFINITY),
            Self::LnSumExp => recorder.tree(&Pair::LnAddExp, &mut items),
        })
    }

    #[cold]
    fn of_nothing(self) -> Result<f64, Error> {
        let name = match self {
            Self::Max => "max",
            Self::Min => "min",
            Self::LnSumExp => return Ok(f64::NEG_INFINITY),
        };
        Err(Error::invalid(format!(
            "`{name}` has no value, because its set is empty; check the set and its conditions"
        )))
    }
}
