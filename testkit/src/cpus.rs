//! Spreads a team over the CPUs. Left alone, the scheduler often runs a short race on one of them,
//! and then nothing contends.

/// Moves this thread to one of the CPUs that it may use, taking them in turn by `number`. The
/// scheduler is free to move it again.
#[cfg(target_os = "linux")]
pub fn spread(number: usize) {
    const SIZE: usize = size_of::<libc::cpu_set_t>();
    // SAFETY: zeros are the empty set, each call is told its size, and every CPU is within it.
    unsafe {
        let (mut allowed, mut one): (libc::cpu_set_t, libc::cpu_set_t) = std::mem::zeroed();
        assert_eq!(libc::sched_getaffinity(0, SIZE, &mut allowed), 0);
        let cpus = (0..8 * SIZE).filter(|&cpu| libc::CPU_ISSET(cpu, &allowed));
        libc::CPU_SET(
            cpus.cycle().nth(number).expect("it runs on some CPU"),
            &mut one,
        );
        assert_eq!(libc::sched_setaffinity(0, SIZE, &one), 0);
        assert_eq!(libc::sched_setaffinity(0, SIZE, &allowed), 0);
    }
}

#[cfg(not(target_os = "linux"))]
pub fn spread(_number: usize) {}
