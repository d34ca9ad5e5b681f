//! A `Solver` goes on after a panic in any of the user's Rust.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

use s2qp::{Real, Solver, nlp};
use s2qp_tests::assert_all_close;

/// Panics at the call at which the fuse has burnt down.
fn burn<T>(value: T, fuse: &Cell<isize>) -> T {
    assert!(fuse.replace(fuse.get() - 1) != 0, "a planted panic");
    value
}

fn bowl<T: Real>(x: T, fuse: &Cell<isize>) -> T {
    burn(x.cosh(), fuse)
}

nlp! {
    struct Fused { n: usize, fuse: Cell<isize> }

    var x[n];
    minimize sum(bowl(x[i] - burn(i, &fuse), &fuse) for i in 0..n);
    subject to x[0] >= 0.5;
    output first: bowl(x[0], &fuse);
}

#[test]
fn the_next_solve_is_right_wherever_the_panic_came() {
    for (n, is_chosen) in [(2, false), (3, false), (3, true)] {
        let panics = (0..).take_while(|&calls| {
            let mut solver = Solver::new(Fused {
                n: 2,
                fuse: Cell::new(-1),
            });
            solver.solve().unwrap();
            solver.problem_mut().n = n;
            if is_chosen {
                solver.start_mut().unwrap().x[0] = 2.0;
            }
            solver.problem().fuse.set(calls);
            let has_panicked = catch_unwind(AssertUnwindSafe(|| drop(solver.solve()))).is_err();
            solver.problem().fuse.set(-1);
            assert_all_close(&solver.solve().unwrap().x, &[0.5, 1.0, 2.0][..n], 1e-6);
            has_panicked
        });
        assert!(panics.count() > 2 * n);
    }
}
