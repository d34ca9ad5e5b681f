use s2qp::nlp;

nlp! {
    struct Item { towns: Vec<String> }

    var x[town in &towns];
    minimize sum(x[town] for town in &towns);
}

fn main() {
    let (n, towns, pairs) = (2_usize, ["a", "b"], [(1, 2)]);
    let _ = nlp! {
        var s, x[town in towns], y[i in 0..n, j in 0..n];
        var two[(i, j) in pairs];
        var late[2][town in towns];
        var mixed[town in towns, 2];
        var ragged[i in 0..n][i];
        sum(x) >= 0;
        y[0, 1, 2] >= 0;
        alone[n]: s >= 0;
        inside[i in 0..n]: s >= 0;
    };
    let _ = nlp! { var x[town in towns]; minimize x[n]; };
    let _ = nlp! { var x[n]; minimize x["a"]; };
    let _ = nlp! { var x[level in [0.5_f64]]; minimize x[0.5]; };
}
