use s2qp::nlp;

nlp! {
    struct Clash { x: f64 }
    var x;
    minimize x;
}

fn main() {
    let n: usize = 3;
    let _ = nlp! { var x, x; minimize x; };
    let _ = nlp! { var x; let x = 1; minimize x; };
    let _ = nlp! { var x; let f(a, a) = a; minimize f(x, x); };
    let _ = nlp! { var x; floor: x >= 0; floor: x >= 1; };
    let _ = nlp! { var x; minimize x; output x: 2 * x; };
    let _ = nlp! { var x; let PI = 3; minimize PI * x; };
    let _ = nlp! { var x; let f(k) = if k == 0 { x } else { f(k - 1) }; minimize f(2); };
    let _ = nlp! { var x; let f(a, b) = a * b; minimize f(x) + f; };
    let _ = nlp! { var x, idle; minimize x; };
    let _ = nlp! { var x, idle; minimize n * x; };
}
