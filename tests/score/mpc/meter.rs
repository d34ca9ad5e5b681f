//! What the programs of race_mpc.py share: a tick's CPU time and its allocations.

use std::alloc::{GlobalAlloc, Layout, System};
use std::ffi::{c_int, c_long};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use s2qp::{Error, SolutionOf, Solvable, Solver};

pub const TICKS: usize = 120;

/// The program's first argument.
pub fn horizon() -> usize {
    std::env::args()
        .nth(1)
        .and_then(|n| n.parse().ok())
        .expect("the first argument is the horizon")
}

/// Solves, and prints a line: seconds, allocations, objective, iterations.
pub fn solve<P: Solvable>(solver: &mut Solver<P>) -> Result<&SolutionOf<P>, Error> {
    let (allocations, began) = (ALLOCATIONS.load(Relaxed), thread_seconds());
    let solution = solver.solve()?;
    let (seconds, allocations) = (
        thread_seconds() - began,
        ALLOCATIONS.load(Relaxed) - allocations,
    );
    println!(
        "{seconds} {allocations} {} {}",
        solution.objective(),
        solution.iterations()
    );
    Ok(solution)
}

/// On Linux.
fn thread_seconds() -> f64 {
    const CLOCK_THREAD_CPUTIME_ID: c_int = 3;
    unsafe extern "C" {
        safe fn clock_gettime(clock: c_int, time: &mut [c_long; 2]) -> c_int;
    }
    let mut time = [0; 2];
    assert_eq!(clock_gettime(CLOCK_THREAD_CPUTIME_ID, &mut time), 0);
    time[0] as f64 + 1e-9 * time[1] as f64
}

static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);

struct Counting;

unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.fetch_add(1, Relaxed);
        unsafe { System.alloc(layout) }
    }
    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;
