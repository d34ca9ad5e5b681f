use s2qp::nlp;

fn main() {
    let n: usize = 3;
    let _ = nlp! {
        var s, p[2], q[3], x[n], m[2][2], none[0], cube[2][2][2];
        p[2] >= 0;
        p[-1] >= 0;
        let [first, second, third] = p;
        none[0] >= 0;
        [s, 1][2] >= 0;
        p[0][0] + s[0] >= 0;
        m[0, 1] >= 0;
        q[1..4] >= 0;
        p + q >= 0;
        p == q;
        p + 1 >= 0;
        p * p >= 0;
        1 / p >= 0;
        2^p >= 0;
        x + 1 >= 0;
        m * x >= 0;
        cube >= 0;
        [s; 2000] >= 0;
        [x[i] for i in 0..n] >= 0;
        norm(s) >= 0;
        cross(p, q) >= 0;
        (if n > 2 { p } else { s }) >= 0;
        s @ p >= 0;
        [p, p] @ q >= 0;
        dot(m, m) >= 0;
        x.transpose() @ x >= 0;
        [..s, 1] >= 0;
        p.^2 >= 0;
        sum(s) >= 0;
        s >= 0 if p @ p > 1.0;
        row[..][..]: x >= 0;
        one[..]: s >= 0;
        cube[..][..][..]: s >= 0;
        (if n > 2 { x } else { s }) >= 0;
        minimize x;
    };
}
