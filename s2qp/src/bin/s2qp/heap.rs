//! Spares a short solve its page faults, which otherwise take up to a third of the process's time.

use std::path::Path;

/// A smaller file makes a model that touches less than one huge page.
const SMALLEST_FILE: u64 = 64 << 10;
const HUGE_PAGE: usize = 2 << 20;
/// glibc serves no larger block from its heap.
const LARGEST_BLOCK: usize = 32 << 20;

/// Asks that the next 30 MB of the heap be huge pages. No memory is used until it is touched, and
/// if any call is refused the heap is as good as before.
pub(crate) fn prepare_for(model: &Path) {
    if !model
        .metadata()
        .is_ok_and(|file| file.len() >= SMALLEST_FILE)
    {
        return;
    }
    let size = LARGEST_BLOCK - HUGE_PAGE / 2;
    // SAFETY: the settings and the advice change no content of memory. The advised range lies in
    // the block, which is not null, and which nothing uses after `realloc`.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, LARGEST_BLOCK as i32);
        libc::mallopt(libc::M_TRIM_THRESHOLD, i32::MAX);
        let block = libc::malloc(size);
        if block.is_null() {
            return;
        }
        let unaligned = HUGE_PAGE - block.addr() % HUGE_PAGE;
        libc::madvise(
            block.byte_add(unaligned),
            size - unaligned,
            libc::MADV_HUGEPAGE,
        );
        // The aligned part goes back to the allocator, and the part before it is never used.
        std::hint::black_box(libc::realloc(block, unaligned));
    }
}
