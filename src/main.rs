//! The `flowtime` command.

fn main() -> std::process::ExitCode {
    flowtime::cli::main()
}

/// Asks for huge pages under large blocks. Faults on small pages are otherwise a quarter of the time
/// that a large log takes.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
mod huge_pages {
    use std::alloc::{GlobalAlloc, Layout, System};

    const LARGE: usize = 4 << 20;
    const PAGE: usize = 4 << 10;

    struct Allocator;

    #[global_allocator]
    static ALLOCATOR: Allocator = Allocator;

    #[inline]
    fn advised(block: *mut u8, size: usize) -> *mut u8 {
        if size >= LARGE && !block.is_null() {
            // All of the block's mapping, since one that is split in two cannot grow in place.
            let lead = block.addr() % PAGE;
            // SAFETY: these pages are mapped, and the advice changes no byte of them. It may fail.
            unsafe {
                libc::madvise(block.wrapping_sub(lead).cast(), lead + size, libc::MADV_HUGEPAGE)
            };
        }
        block
    }

    // SAFETY: each method hands its arguments, and so its caller's promises, to the system's own.
    unsafe impl GlobalAlloc for Allocator {
        #[inline]
        unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
            advised(unsafe { System.alloc(layout) }, layout.size())
        }

        #[inline]
        unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
            advised(unsafe { System.alloc_zeroed(layout) }, layout.size())
        }

        #[inline]
        unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
            advised(unsafe { System.realloc(block, layout, size) }, size)
        }

        #[inline]
        unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
            unsafe { System.dealloc(block, layout) }
        }
    }
}
