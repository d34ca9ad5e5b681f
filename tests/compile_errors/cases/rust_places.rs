use s2qp::nlp;

fn main() {
    let (n, data) = (3_usize, [1.0; 9]);
    let _ = nlp! {
        var s, x[n];
        var wide[s];
        var capped in 0..=s;
        var begun, start s;
        let twice = 2 * s;
        x[s] >= 0;
        data[twice] * s >= 0;
        x[i] >= 0 for i in 0..x.len();
        s >= 0 if s > 1.0;
        f((s, 1.0)) * s >= 0;
        match n { 0 => s^2, _ => s } >= 0;
        x[n^2] >= 0;
        x[i] >= 0 for i in 0..n if sqrt(i) > 1.0;
        x[sum(i for i in 0..2)] >= 0;
        f(s, [i for i in 0..2]) >= 0;
        x[i] >= 0 for i in 0..f(n +);
        s >= 0 if abs(s) <= 1;
        f(s, data @ data) >= 0;
    };
}
