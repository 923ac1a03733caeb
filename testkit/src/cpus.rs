//! Puts the threads of a team on different CPUs. Left alone, the scheduler often runs a short race
//! on one of them, and then nothing contends. Off Linux, it is left alone.

/// Moves this thread to one of the CPUs that it may use, taking them in turn by `number`. The
/// scheduler is free to move it again.
pub fn spread(number: usize) {
    pinned(number, || {});
}

/// The same, but the thread stays on that CPU while it does `work`.
#[cfg(target_os = "linux")]
pub fn pinned<X>(number: usize, work: impl FnOnce() -> X) -> X {
    const SIZE: usize = size_of::<libc::cpu_set_t>();
    // SAFETY: zeros are the empty set, the call is told its size, and every CPU is within it.
    let (allowed, one) = unsafe {
        let (mut allowed, mut one): (libc::cpu_set_t, libc::cpu_set_t) = std::mem::zeroed();
        assert_eq!(libc::sched_getaffinity(0, SIZE, &mut allowed), 0);
        let cpus = (0..8 * SIZE).filter(|&cpu| libc::CPU_ISSET(cpu, &allowed));
        let cpu = cpus.cycle().nth(number).expect("it runs on some CPU");
        libc::CPU_SET(cpu, &mut one);
        (allowed, one)
    };
    // SAFETY: the call is told the set's size.
    let keep_to = |cpus| assert_eq!(unsafe { libc::sched_setaffinity(0, SIZE, cpus) }, 0);
    keep_to(&raw const one);
    let result = work();
    keep_to(&raw const allowed);
    result
}

#[cfg(not(target_os = "linux"))]
pub fn pinned<X>(_number: usize, work: impl FnOnce() -> X) -> X {
    work()
}
