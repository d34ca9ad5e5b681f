use s2qp::nlp;

fn main() {
    let _ = nlp! { minimize 1; };
    let _ = nlp! { var x; minimize x; maximize x; };
    let _ = nlp! { var x; minimise x^2; };
    let _ = nlp! { var x; maximise (x - 1)^2; };
    let _ = nlp! { var x; min x; subjct to x >= 1; };
    let _ = nlp! { variable x; minimize x; };
    let _ = nlp! { var x; s.t. x >= 1; };
    let _ = nlp! { var x; subject to: x >= 1; };
    let _ = nlp! { var x; minimize cost: x; };
    let _ = nlp! { var x[2]; minimize x[i] for i in 0..2; };
    let _ = nlp! { var x[2]; for i in 0..2 { minimize x[i]; } };
    let _ = nlp! { var x; for i in 0..2 { var y; x + y >= i; } };
    let _ = nlp! { var x; output loss = x; };
    let _ = nlp! { param n := 3; var x[n]; minimize x[0]; };
    let _ = nlp! { @variable(model, x >= 0); minimize x; };
    let _ = nlp! { var x; #[inline] minimize x; };
    let _ = nlp! { var x; let mut a = 1; minimize a * x; };
    let _ = nlp! { var x; let h: f64 = 0.5; minimize h * x; };
    let _ = nlp! { var x; let f(1) = x; minimize f(1); };
    let _ = nlp! { var x; let type = x; minimize x; };
    let _ = nlp! {
        var x
        var y;
        minimize x + y
        subject to
            x >= 1
            y >= 1;
    };
}
