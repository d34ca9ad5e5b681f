//! Calls of Rust functions that the macro refuses.
use s2qp::{Real, nlp};

fn tuple<T: Real>(x: T) -> (T, T) {
    (x, x)
}

fn main() {
    let _ = nlp! { var x; let (a, b) = tuple(x); minimize a * b; };
    let _ = nlp! { var p[2]; minimize norm(p as SVector); };
    let _ = nlp! { var p[2]; minimize length(p as SVector<_, 2>); };
}
