use s2qp::nlp;

fn main() {
    let n: usize = 3;
    let _ = nlp! { var x in 0..1; minimize x; };
    let _ = nlp! { var x in [0, 1]; minimize x; };
    let _ = nlp! { var x in 2..=1; minimize x; };
    let _ = nlp! { var x[2] in [0, 3]..=2; minimize x[0]; };
    let _ = nlp! { var x >= 0; minimize x; };
    let _ = nlp! { var x = 1; minimize x; };
    let _ = nlp! { var x, start = 1; minimize x; };
    let _ = nlp! { var x: f64; minimize x; };
    let _ = nlp! { var x, integer in 0..=1 binary; minimize x; };
    let _ = nlp! { var x in 0.., y in 1..; minimize x + y; };
    let _ = nlp! { var x[i] for i in 0..n; minimize x[0]; };
    let _ = nlp! { var x[n, n]; var y{1..n}; var z[1..=n]; };
    let _ = nlp! { var x[n][n][n][n]; };
    let _ = nlp! { var x[-1]; };
    let _ = nlp! { var x[3], start [1, 2]; minimize x[0]; };
    let _ = nlp! { var x, start [1, 2]; minimize x; };
    let _ = nlp! { var x, 2; };
    let (i, len) = (0_usize, [1_usize, 2, 3]);
    let _ = nlp! { var x[i: 3][j: len[i]]; minimize x[0][0]; };
}
