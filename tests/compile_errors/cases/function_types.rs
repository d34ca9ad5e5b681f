//! Calls of Rust functions whose types do not fit.
use s2qp::nalgebra::{RealField, Vector2};
use s2qp::{Real, nlp};

fn tuple<T: Real>(x: T) -> (T, T) {
    (x, x)
}

fn plain(x: f64) -> f64 {
    x
}

fn total(x: &[f64; 2]) -> f64 {
    x[0] + x[1]
}

fn value<T: Real>(x: T) -> f64 {
    x.re()
}

fn length<T: RealField + Copy>(v: Vector2<T>) -> T {
    v.norm()
}

fn main() {
    let _ = nlp! { var x; minimize tuple(x); };
    let _ = nlp! { var x; minimize plain(x); };
    let _ = nlp! { var p[2]; minimize total(&p); };
    let _ = nlp! { var x; minimize value(x); };
    let _ = nlp! { var p[2]; minimize length(p); };
    let _ = nlp! { var x; minimize length(x as SVector); };
}
