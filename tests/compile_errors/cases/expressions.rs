use s2qp::nlp;

fn main() {
    let n: usize = 3;
    let _ = nlp! {
        var x, y[n];
        2x >= 0;
        2 x >= 0;
        2(x + 1) >= 0;
        (x + 1)(x - 1) >= 0;
        y(1) >= 0;
        x**2 >= 0;
        x.pow(2) >= 0;
        .5 * x >= 0;
        1.e-3 * x >= 0;
        1e999 * x >= 0;
        x .+ x >= 0;
        x | 1 >= 0;
        x + >= 0;
        x >= 1 +;
        x * n as >= 0;
        log(x) >= 0;
        sin(x, 1) + atan2(x) + min(x, 1, 2) + x.powi() >= 0;
        sum(y, y) >= 0;
        sum {i in 0..n} y[i] >= 0;
        prod(y[i] for i in 0..n) >= 0;
        y.iter().sum() >= 0;
        (x if n > 2 else 0) >= 0;
        (if n > 2 { x }) >= 0;
        ({ let a = x; a; }) >= 0;
        ({ let a = x a }) >= 0;
    };
}
