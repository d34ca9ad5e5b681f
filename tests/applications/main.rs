//! Models from several fields, written as their users would write them. Each is checked against a
//! closed form, a published optimum or a second method.

mod control;
mod fitting;
mod power;
mod process;
mod robotics;
