//! The long models are written by doubling.
use s2qp::nlp;

macro_rules! nested {
    ([] $inner:tt) => { nlp! { var x; minimize $inner; } };
    ([_ $($more:tt)*] $inner:tt) => { nested!([$($more)*] (((((((((($inner))))))))))) };
}

macro_rules! doubled {
    ([] [$($before:tt)*] [$($part:tt)*] [$($after:tt)*]) => { nlp! { $($before)* $($part)* $($after)* } };
    ([_ $($more:tt)*] $before:tt [$($part:tt)*] $after:tt) => { doubled!([$($more)*] $before [$($part)* $($part)*] $after) };
}

fn main() {
    let _ = nested!([_ _ _ _ _ _ _ _ _ _ _ _ _] x);
    let _ = doubled!([_ _ _ _ _ _ _ _] [var x; x >= 0 if] [true &&] [true]);
    let _ = doubled!([_ _ _ _ _ _ _ _] [var x; for a in 0..1 ] [if true] [{ x >= a; }]);
    let _ = nlp! {
        var x;
        let a(v) = sin(sin(v));
        let b(v) = a(a(a(a(a(a(a(a(v))))))));
        let c(v) = b(b(b(b(b(b(b(b(v))))))));
        minimize c(c(c(c(c(c(c(c(1)))))))) * x;
    };
    let _ = nlp! {
        var x[1000];
        let a(v) = v * v[0] + v;
        let b(v) = a(a(a(a(a(a(a(a(v))))))));
        let c(v) = b(b(b(b(b(b(b(b(v))))))));
        c(c([x[i] for i in 0..1000])) == 0;
    };
    let _ = nlp! { var x[1000]; minimize norm([x[i] for i in 0..1000]); };
}
