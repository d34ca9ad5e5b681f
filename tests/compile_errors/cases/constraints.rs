use s2qp::nlp;

fn main() {
    let n: usize = 3;
    let _ = nlp! {
        var x, y[n];
        subject to
            x < 1;
            x > 1;
            x = 1;
            x != 1;
            x =< 1;
            x => 1;
            0 <= x >= 1;
            0 <= x <= 1 <= 2;
            3 <= x <= 1;
            y[0] <= x <= 1;
            x >= 0, x <= 1;
            x in 0..=1;
            x + 1;
            1 <= 2;
            floor(i): y[i] >= 0 for i in 0..n;
            floor {i in 0..n}: y[i] >= 0;
            y[i] >= 0 for i = 1:n;
            y[i] >= 0 for i in 1:n;
            y[i] >= 0 for i in 0..n if i > 0 and i < 2;
            y[i] >= 0 for i in;
            for i in 0..n: y[i] >= 0;
            if n > 2 { x >= 0; } else { x >= 1; }
    };
    let _ = nlp! { var x; minimize x; subject to 1 <= 2; };
    let _ = nlp! { var x; minimize x; subject to n <= 2; };
}
