/// Each frame needs buffers of megabytes. The system's allocator returns them to the kernel, and
/// faulting them in again takes as long as filtering them.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    ebmon::main()
}
