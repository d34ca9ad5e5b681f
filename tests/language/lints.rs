//! A crate may forbid lints, and then the expansion can neither raise nor allow them.
#![forbid(
    dead_code,
    unused_imports,
    unused_parens,
    unused_braces,
    unused_variables,
    unused_mut
)]
#![forbid(
    missing_docs,
    unreachable_pub,
    non_snake_case,
    unused_qualifications,
    trivial_casts
)]

use s2qp::{Real, nlp};
use s2qp_tests::assert_close;

fn halves<T: Real>(x: T, scale: f64) -> [T; 2] {
    [x * scale; 2]
}

nlp! {
    struct Pair { gap: f64, n: usize }

    var a, B;
    var x[I: n + 1] in (0)..=(gap + I), start { gap };
    let last = (n - 1);
    let unused = { n };
    minimize a^2 + B^2 + (x[(last)] - (gap))^2 + halves(x[0].exp2(), (gap))[0];
    subject to
        Apart: a - B >= gap;
        x[K] <= 9 for K in (0..n) if (K >= last);
    output Middle: (a + B) / 2;
}

#[test]
fn fields_and_methods_may_go_unread() {
    assert_close(Pair { gap: 2.0, n: 2 }.solve().unwrap().a, 1.0, 1e-7);
    let model = nlp! { var a, B; minimize (a - 1)^2 + B^2; output Sum: a + B; };
    assert_close(model.solve().unwrap().a, 1.0, 1e-7);
}
