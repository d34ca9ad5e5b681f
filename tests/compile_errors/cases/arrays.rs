use s2qp::nlp;

fn main() {
    let n: usize = 3;
    let _ = nlp! {
        var s, p[2], q[3], x[n], m[2][2], none[0], long[2000];
        p[2] >= 0;
        p[-1] >= 0;
        let [first, second, third] = p;
        none[0] >= 0;
        [s, 1][2] >= 0;
        p[0][0] + s[0] >= 0;
        m[0, 1] >= 0;
        q[0..2] >= 0;
        p + q >= 0;
        p == q;
        p + 1 >= 0;
        p * p >= 0;
        1 / p >= 0;
        sin(p) >= 0;
        x >= 0;
        m >= 0;
        long >= 0;
        [s; 2000] >= 0;
        [x[i] for i in 0..n] >= 0;
        norm(s) >= 0;
        cross(p, q) >= 0;
        (if n > 2 { p } else { s }) >= 0;
    };
}
