use s2qp::nlp;
use s2qp_tests::{assert_all_close, assert_close};

#[test]
fn first_order_reactors_in_series_are_best_equal() {
    let (tanks, rate): (u8, f64) = (4, 0.5);
    let problem = nlp! {
        var residence[i: usize::from(tanks)] in 0.., start 1 + i;
        let all = 0..tanks as usize;
        minimize sum(residence[i] for i in all);
        subject to left: product(1 / (1 + rate * residence[i]) for i in all) <= 3.0_f64.powi(-4);
    };
    assert_all_close(&problem.solve().unwrap().residence, &[4.0; 4], 1e-5);
}

#[test]
fn a_flash_is_solved_without_an_objective() {
    // Antoine's constants of benzene and toluene, for mmHg and °C.
    const ANTOINE: [(f64, f64, f64); 2] = [(6.90565, 1211.033, 220.79), (6.95464, 1344.8, 219.482)];
    let (feed, vapour) = ([0.4, 0.6], 0.5);
    let problem = nlp! {
        var t in 20..=200, start 60;
        var x[2], y[2] in 0..=1, start feed;
        let volatility(c) = 10^(c.0 - c.1 / (t + c.2)) / 760;
        subject to
            y == [volatility(ANTOINE[i]) * x[i] for i in 0..2];
            vapour * y + (1 - vapour) * x == feed;
            dot(y - x, [1, 1]) == 0;
    };
    let t = problem.solve().unwrap().t;
    let rachford_rice = ANTOINE.iter().zip(feed).map(|((a, b, c), z)| {
        let excess = 10f64.powf(a - b / (t + c)) / 760.0 - 1.0;
        z * excess / (1.0 + vapour * excess)
    });
    assert_close(rachford_rice.sum(), 0.0, 1e-7);
}

#[test]
fn haverlys_pool_earns_400() {
    #[derive(Clone, Copy, PartialEq)]
    enum Grade {
        Sour,
        Sweet,
    }
    let price = |grade| if grade == Grade::Sour { 9.0 } else { 15.0 };
    let grades = [Grade::Sour, Grade::Sweet];
    let problem = nlp! {
        var a, b, pooled[2], direct[2] in 0.., start 50;
        var sulphur in 1..=3, start 1.2;
        let made(g) = pooled[g as usize] + direct[g as usize];
        maximize sum(price(g) * made(g) - 10 * direct[g as usize] for g in grades) - 6 * a - 16 * b;
        subject to
            a + b == pooled[0] + pooled[1];
            3 * a + b == sulphur * (pooled[0] + pooled[1]);
            for g in grades {
                let most = match g { Grade::Sour => 2.5, Grade::Sweet => 1.5 };
                quality: sulphur * pooled[g as usize] + 2 * direct[g as usize] <= most * made(g);
                demand: made(g) <= if matches!(g, Grade::Sour) { 100 } else { 200 };
            }
    };
    let solution = problem.solve().unwrap();
    assert_close(solution.objective(), 400.0, 1e-7);
    assert_all_close(&solution.duals().demand, &[0.0, 2.0], 1e-6);
}

#[test]
fn compressor_stages_share_one_pressure_ratio() {
    struct Gas {
        gamma: f64,
    }
    let (gas, stages) = (Gas { gamma: 1.4 }, 3usize);
    let problem = nlp! {
        var p[stages + 1] in 1e5.., start 2e5;
        let exponent = (gas.gamma - 1) / gas.gamma;
        minimize 287 * 300 / exponent * sum((p[s] / p[s - 1]).powf(exponent) - 1 for s in (1..=stages).rev());
        subject to [p[0], p[stages]] == [1e5, 64e5];
    };
    assert_all_close(&problem.solve().unwrap().p, &[1e5, 4e5, 16e5, 64e5], 1e-4);
}
