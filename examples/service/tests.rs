use std::collections::VecDeque;
use std::sync::Mutex;
use std::time::Duration;

use super::*;

struct Run {
    code: u8,
    out: String,
    errors: String,
}

fn capture(run: impl FnOnce(&mut dyn Write, &mut dyn Write) -> u8) -> Run {
    let (mut out, mut errors) = (Vec::new(), Vec::new());
    let code = run(&mut out, &mut errors);
    let [out, errors] = [out, errors].map(|bytes| String::from_utf8(bytes).unwrap());
    Run { code, out, errors }
}

fn words(line: &str) -> impl Iterator<Item = OsString> {
    line.split_whitespace().map(OsString::from)
}

fn service(line: &str) -> Run {
    capture(|out, errors| run(words(line), out, errors))
}

#[test]
fn every_flag_is_read() {
    let line = "--seconds 1.5 --producers 3 --workers=256 --work 70 --queue Epoch --patience 0";
    let expected = Options {
        duration: Duration::from_millis(1500),
        producers: 3,
        workers: 256,
        work: Duration::from_nanos(70),
        queue: Some(Kind::Epoch),
        patience: Some(0),
    };
    assert_eq!(Options::parse(words(line)).unwrap(), Some(expected));
}

#[test]
fn help_runs_nothing() {
    for flag in ["-h", "--help"] {
        let Run { code, out, errors } = service(flag);
        assert_eq!((code, &*out, &*errors), (0, options::HELP, ""));
    }
}

#[test]
fn a_bad_flag_or_value_gets_one_line_that_names_it() {
    let lines = [
        "--fast",
        "stray",
        "--seconds",
        "--seconds 0",
        "--seconds -1",
        "--seconds nan",
        "--seconds 1e99",
        "--producers 0",
        "--producers 257",
        "--workers two",
        "--work -1",
        "--work 1000001",
        "--patience -1",
        "--queue stack",
        "--patience 1 --queue segqueue",
    ];
    for line in lines {
        let Run { code, out, errors } = service(line);
        assert_eq!((code, &*out, errors.lines().count()), (USAGE, "", 1));
        assert!(errors.contains(line.split(' ').next().unwrap()), "{errors}");
    }
}

#[test]
fn every_queue_passes_the_check() {
    let queues = [
        ("--queue waitless --work 0", "waitless;"),
        ("--queue waitless --patience 0", "waitless, patience 0;"),
        ("--queue epoch --patience 1", "waitless, Epoch, patience 1;"),
        ("--queue segqueue --workers 5", "SegQueue;"),
        ("--queue concurrent-queue", "concurrent-queue;"),
        ("--queue mutex --producers 1", "Mutex<VecDeque>;"),
    ];
    for (flags, name) in queues {
        let Run { code, out, errors } = service(&format!("--seconds 0.1 {flags}"));
        assert_eq!((code, &*errors), (0, ""));
        assert!(out.starts_with(&format!("queue: {name}")), "{out}");
        assert!(out.lines().last().unwrap().starts_with("ok: "), "{out}");
    }
}

#[test]
fn with_no_queue_named_seg_queue_runs_beside_ours() {
    let Run { code, out, errors } = service("--seconds 0.2 --patience 3");
    assert_eq!((code, &*errors), (0, ""));
    let lines = |start| out.lines().filter(move |line| line.starts_with(start));
    let queues: Vec<_> = lines("queue: ").map(|it| it.split(';').next()).collect();
    let expected = ["queue: waitless, patience 3", "queue: SegQueue"];
    assert_eq!(queues, expected.map(Some));
    assert_eq!(lines("ok: ").count(), 2);
    assert_eq!(lines("jobs a second").count(), 1);
}

#[test]
fn a_closed_output_ends_the_run() {
    // Room for the first line only, so the threads are running when a write fails.
    let mut out: &mut [u8] = &mut [0; 60];
    assert_eq!(
        run(words("--seconds 1000"), &mut out, &mut io::sink()),
        FAILED
    );
}

/// What a faulty queue does in place of one push.
type Fault = fn(&mut VecDeque<Job>, Job);

/// A queue that mishandles one job, and meanwhile looks empty so that the fault is not missed.
struct Faulty(Mutex<(VecDeque<Job>, Option<Fault>)>);

impl Plain for Faulty {
    const LABEL: &'static str = "faulty";
    type Value = Job;

    fn create() -> Self {
        Self(Mutex::default())
    }

    fn put(&self, job: Job) {
        let (jobs, fault) = &mut *self.0.lock().unwrap();
        match fault.take_if(|_| job.serial() == 5) {
            Some(fault) => fault(jobs, job),
            None => jobs.push_back(job),
        }
    }

    fn take(&self) -> Option<Job> {
        let (jobs, fault) = &mut *self.0.lock().unwrap();
        fault.is_none().then(|| jobs.pop_front())?
    }
}

#[test]
fn a_faulty_queue_fails_the_check() {
    let faults: [(Fault, &str); 4] = [
        (|_, _| (), "were made, but"),
        (|jobs, job| jobs.extend([job, job]), "were made, but"),
        (
            |jobs, _| jobs.push_back(jobs[0]),
            "lost, and as many repeated",
        ),
        (
            |jobs, job| jobs.push_front(job),
            "out of their producer's order",
        ),
    ];
    let options = Options {
        duration: Duration::from_millis(20),
        producers: 1,
        workers: 1,
        ..Options::default()
    };
    for (fault, complaint) in faults {
        let create = || Faulty(Mutex::new((VecDeque::new(), Some(fault))));
        let run = capture(|out, errors| exit_code(serve(create, &options, out).map(drop), errors));
        assert_eq!(run.code, FAILED, "{}", run.out);
        assert!(run.errors.contains(complaint), "{}", run.errors);
        assert!(!run.out.contains("ok:"));
    }
}
