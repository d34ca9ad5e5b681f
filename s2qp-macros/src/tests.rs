//! Whatever its tokens, the macro ends soon, without a panic, and what it writes is Rust.

use fastrand::Rng;
use proc_macro2::{Group, TokenStream, TokenTree};

use super::expand;

const SEED: u64 = 7;
const MUTANTS: usize = 800;

const MODELS: [&str; 4] = [
    "pub struct Model<'a, const N: usize> { n: usize, dt: f64, now: &'a [f64; 2] }
     var x[k: n + 1][2] in [-1, 0]..=9, start now; var u[n], v in 0..;
     let rate(s, f) = { let w = f - 9.81 * sin(s[0]); [s[1], w] };
     minimize sum(u[k]^2 + (x[k + 1][0] - PI)^2 for k in 0..n) + v;
     subject to initial: x[0] == now;
     for k in 0..n { let m = x[k] + dt / 2 * rate(x[k], u[k]); x[k + 1] == m; output at: m[1]; }",
    "var p[3], s; let h = 1 / (n + 1); let far(i) = if i == 0 { 2.0 } else { d[i - 1] };
     maximize product(p[i] for i in 0..3) - norm(cross(p, axis)) * max(s, 0).powf(1.5);
     subject to -1 <= [p[i] * far(i) for i in 0..3] <= top; s >= 0 if h as f64 > 0.5;",
    "var y[m][m]; let inner = 1..m - 1;
     floor: f(y[i][j], real(i / 2), &self.table).at(y[j][i])[0] >= lo
         for (i, Row { lo, .. }) in rows.iter().enumerate() if i % 2 == 0, j in inner;
     dot(g(y[0][0]), w) / sum(c * y[0][0] for c in cs.iter().map(|c| c * m)) == vec![1; m][0];",
    "var a, b; minimize -a^-2 / *d + &e - [a; 2][k] + match k { 0 => 1, n => n };
     if let Some(c) = cap { a * b <= c; }",
];

const SPARE: &str = "var let minimize subject to output for in if else as start sum real PI f64 _ \
                     self struct 0 1 2.5 99999999999999999999 2x 'a \"s\" r#x () [] {} \
                     ; , : :: . .. ..= = == <= >= < > + - * / % ^ & | ! ? # @ $";

fn trees(text: &str) -> Vec<TokenTree> {
    text.parse::<TokenStream>().unwrap().into_iter().collect()
}

/// Deletes, inserts, swaps or repeats tokens at one place, which may be inside brackets.
fn mutate(tokens: &mut Vec<TokenTree>, spare: &[TokenTree], random: &mut Rng) {
    let at = random.usize(..=tokens.len());
    let other = random.usize(..=tokens.len());
    match (tokens.get(at).cloned(), random.u8(..5)) {
        (Some(TokenTree::Group(group)), 1..) => {
            let mut inside: Vec<_> = group.stream().into_iter().collect();
            mutate(&mut inside, spare, random);
            tokens[at] = Group::new(group.delimiter(), inside.into_iter().collect()).into();
        }
        (Some(_), 0) => drop(tokens.remove(at)),
        (Some(_), 1) if other < tokens.len() => tokens.swap(at, other),
        (Some(_), 2) => tokens[at] = spare[random.usize(..spare.len())].clone(),
        (Some(token), 3) => tokens.insert(other, token),
        _ => tokens.insert(at, spare[random.usize(..spare.len())].clone()),
    }
}

fn is_refused(output: &TokenStream) -> bool {
    output.to_string().contains("compile_error")
}

#[test]
fn mutated_models_expand_to_rust() {
    let (mut random, spare) = (Rng::with_seed(SEED), trees(SPARE));
    for model in MODELS {
        assert!(
            !is_refused(&expand(&quote::quote!(::s2qp), model.parse().unwrap())),
            "{model}"
        );
    }
    let mut refused = 0;
    for _ in 0..MUTANTS {
        let mut tokens = trees(MODELS[random.usize(..MODELS.len())]);
        for _ in 0..random.usize(1..4) {
            mutate(&mut tokens, &spare, &mut random);
        }
        let input: TokenStream = tokens.into_iter().collect();
        let output = expand(&quote::quote!(::s2qp), input.clone());
        refused += usize::from(is_refused(&output));
        if let Err(error) = syn::parse2::<syn::Block>(quote::quote!({ #output })) {
            panic!("{error} in the expansion of: {input}");
        }
    }
    assert!(
        refused > MUTANTS / 2,
        "most mutations break a model, not only {refused}"
    );
}

/// Runs on a stack of the size of rustc's.
fn refuses(model: String) -> bool {
    let expansion = move || is_refused(&expand(&quote::quote!(::s2qp), model.parse().unwrap()));
    let thread = std::thread::Builder::new()
        .stack_size(8 << 20)
        .spawn(expansion);
    thread.unwrap().join().unwrap()
}

#[test]
fn endless_nesting_is_refused() {
    let shapes = [
        ("", "(", "x", ")"),
        ("", "-", "x", ""),
        ("", "x^", "x", ""),
        ("", "& ", "x", ""),
        ("x", "", "", ".sin()"),
        ("x * d", "", "", " as f32"),
        ("x * f(", "|| ", "1)", ""),
        ("x * d[", "1 / ", "1]", ""),
        ("x * ", "if c { 1 } else ", "{ 2 }", ""),
    ];
    for (head, open, middle, close) in shapes {
        let body = [head, &open.repeat(2000), middle, &close.repeat(2000)].concat();
        assert!(refuses(format!("var x; minimize {body};")), "{open}{close}");
    }
}

#[test]
fn lets_that_double_or_chain_without_end_are_refused() {
    let chain = |count: usize, body: &str, last: &str| {
        let each = (1..=count).map(|k| body.replace('@', &format!("f{}", k - 1)));
        let lets: String = (1..)
            .zip(each)
            .map(|(k, body)| format!("let f{k}(v) = {body};"))
            .collect();
        format!(
            "var x[9]; let f0(v) = v; {lets} minimize {};",
            last.replace('@', &format!("f{count}"))
        )
    };
    assert!(refuses(chain(60, "@(v) + @(v + 1)", "@(x[0])")));
    assert!(refuses(chain(60, "@(v) % @(v)", "x[@(1)]")));
    assert!(refuses(chain(1000, "sum(@(v) for i in s)", "@(x[0])")));
    assert!(refuses(chain(1000, "g(@(v))", "@(1) * x[0]")));
    assert!(refuses(chain(1000, "g(@(v) as f64)", "@(1) * x[0]")));
}

#[test]
fn a_long_sum_and_deep_brackets_within_the_limit_are_accepted() {
    let terms: Vec<String> = (0..3000).map(|i| format!("{i} * x[{i}]^2")).collect();
    assert!(!refuses(format!(
        "var x[n]; minimize {};",
        terms.join(" + ")
    )));
    assert!(!refuses(format!(
        "var x; minimize {}x{};",
        "-(1 + x * ".repeat(60),
        ")".repeat(60)
    )));
    assert!(!refuses(format!(
        "var x; minimize {}x{};",
        "(1 + x * ".repeat(128),
        ")".repeat(128)
    )));
}

#[test]
fn no_stage_assumes_the_name_of_the_crate() {
    let stages = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/src")).unwrap();
    let files = stages.flat_map(|stage| stage.unwrap().path().read_dir().into_iter().flatten());
    for path in files.map(|file| file.unwrap().path()) {
        let text = std::fs::read_to_string(&path).unwrap_or_default();
        assert!(
            !text.contains("::s2qp::"),
            "write `__s2qp_root::` in {path:?}"
        );
    }
}
