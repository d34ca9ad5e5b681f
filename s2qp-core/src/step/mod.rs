//! The parts of one iteration, in their order: the predictor, the Cauchy step, an accelerator, the
//! test that accepts the step, and the next radius.

mod accelerator;
mod acceptance;
mod cauchy;
mod chord;
mod correction;
mod criticality;
mod damping;
#[cfg(test)]
mod lemmas;
mod origin;
mod predictor;
pub(crate) mod radius;

pub(crate) use accelerator::Acceleration;
pub(crate) use acceptance::{Acceptance, AcceptanceRule, Outcome};
pub(crate) use cauchy::Cauchy;
pub(crate) use chord::{NoChord, find_chord};
pub(crate) use correction::Corrector;
pub(crate) use origin::Origin;
pub(crate) use predictor::{Convexity, FINAL_ACCURACY, Prediction, PredictorQp, Request};
pub(crate) use radius::RadiusRule;
