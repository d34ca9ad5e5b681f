//! Mistakes that only rustc can see, in the macro's words.
use s2qp::{Real, nlp};

fn pair<T: Real>(x: T) -> [T; 2] {
    [x, x]
}

fn main() {
    let (n, two, three, text) = (4_usize, [1.0; 2], [1.0; 3], "1");
    let _ = nlp! { var x; minimize text * x; };
    let _ = nlp! { var x; minimize two * x; };
    let _ = nlp! { var p[2]; minimize dot(p, vec![text; 2]); };
    let _ = nlp! { var p[2], start text; minimize p[0]; };
    let _ = nlp! { var p[2]; minimize norm(p - three); };
    let _ = nlp! { var p[2]; minimize norm(p - n); };
    let _ = nlp! { var p[2]; p == three; };
    let _ = nlp! { var x; x * two * two == 0; };
    let _ = nlp! { var x; minimize pair(x); };
    let _ = nlp! { var x; named: pair(x) == two; };
    let _ = nlp! { var x; minimize (n * x)[0]; };
    let _ = nlp! { var x; minimize pair(x, 1)[0]; };
    let _ = nlp! { var x[n]; minimize x[0.5]; };
    let _ = nlp! { var x[n]; let half = n / 2; minimize half * x[half]; };
    let _ = nlp! { var x[n]; let term(i) = i * x[i]; minimize term(n / 2); };
}
