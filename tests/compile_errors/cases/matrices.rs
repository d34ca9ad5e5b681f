//! Mistakes in shapes that only rustc can see, in the macro's words.
use s2qp::nalgebra::{Matrix2, Matrix2x3};
use s2qp::{Real, nlp};

fn first<T: Real>(x: &[T]) -> T {
    x[0]
}

fn main() {
    let (n, square, wide) = (2_usize, Matrix2::<f64>::zeros(), Matrix2x3::<f64>::zeros());
    let list = vec![1.0; 2];
    let _ = nlp! { var p[2]; square * p == 0; };
    let _ = nlp! { var x[n]; square * x == 0; };
    let _ = nlp! { var p[2]; wide @ p == 0; };
    let _ = nlp! { var x[n]; n @ x == 0; };
    let _ = nlp! { var x[n]; x + n == 0; };
    let _ = nlp! { var m[2][2]; m == wide; };
    let _ = nlp! { var x[n]; named: square @ x == list; };
    let _ = nlp! { var x[n]; named[..]: list @ x == 1; };
    let _ = nlp! { var x[n]; named[..][..]: square @ x == 1; };
    let _ = nlp! { var x[n]; minimize square @ x; };
    let _ = nlp! { var s; minimize sum(n * s); };
    let _ = nlp! { var x[n]; (square @ x).transpose() == 0; };
    let _ = nlp! { var m[n][n]; minimize first(&m); };
    let _ = nlp! { var x[n][const n]; x == 0; };
    let _ = nlp! { var p[2]; minimize p.transpose() @ square @ p; };
    let _ = nlp! { var m[2][2]; m[(0, 1)] == 0; };
    let _ = nlp! { var s; s == square[0, 1]; };
}

nlp! {
    struct Sizes<const A: usize, const B: usize>;

    var x[2][const A], y[2][const B];
    x[0] == y[0];
}

nlp! {
    struct Field { n: usize }

    var x[2][const n];
    x == 0;
}
