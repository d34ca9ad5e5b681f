//! Each model has one mistake, and gets rustc's error alone.
use s2qp::nlp;

fn main() {
    let n: usize = 3;
    let _ = nlp! { var speed; minimize sped^2; };
    let _ = nlp! { var x[n]; minimize x[0]; subject to xx[1] >= n; };
    let _ = nlp! { var x; let cost(a) = a * x; minimize cots(2); };
    let _ = nlp! { var x[n]; minimize sum(x[j] for i in 0..n); };
    let _ = nlp! { var x; let a = b * x; let b = 2; minimize a; };
    let _ = nlp! { var x; minimize sine(x); };
}
