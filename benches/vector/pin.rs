//! Spreads a team over the CPUs. Left alone, the scheduler often runs a short race on one of them,
//! and then nothing contends.

/// Confines this thread to one of the CPUs that it may use, taking them in turn by `number`.
#[cfg(target_os = "linux")]
pub fn pin(number: usize) {
    const SIZE: usize = size_of::<libc::cpu_set_t>();
    // SAFETY: zeros are the empty set, both calls are told its size, and every CPU is within it.
    unsafe {
        let mut set: libc::cpu_set_t = std::mem::zeroed();
        assert_eq!(libc::sched_getaffinity(0, SIZE, &mut set), 0);
        let allowed = (0..8 * SIZE).filter(|&cpu| libc::CPU_ISSET(cpu, &set));
        let cpu = allowed.cycle().nth(number).expect("it runs on some CPU");
        libc::CPU_ZERO(&mut set);
        libc::CPU_SET(cpu, &mut set);
        assert_eq!(libc::sched_setaffinity(0, SIZE, &set), 0);
    }
}

#[cfg(not(target_os = "linux"))]
pub fn pin(_number: usize) {}
