//! A tokio service that hands CPU-bound work to a pool of threads, and shuts down cleanly.
//!
//! `cargo run --release --example tokio_pool`
//!
//! The bounded channel slows the clients down to the speed of the pool. To shut down, the clients
//! stop and drop their senders; the workers finish the backlog, see the disconnect and exit. Every
//! request that was accepted gets its answer.

use std::error::Error;
use std::thread;
use std::time::Duration;

use tokio::task::JoinSet;
use waitless::channel::{self, Receiver, Sender};

const WORKERS: usize = 2;
const CLIENTS: u64 = 32;
const BACKLOG: usize = 8;

/// Asks how many primes there are below a number.
struct Request {
    below: u64,
    reply: Sender<usize>,
}

fn count_primes(below: u64) -> usize {
    let is_prime = |n: &u64| (2..=n.isqrt()).all(|divisor| n % divisor != 0);
    (2..below).filter(is_prime).count()
}

/// Runs on a thread of the pool. Returns how many requests it served.
fn worker(requests: Receiver<Request>) -> usize {
    let mut served = 0;
    for request in requests {
        // A client that has gone away needs no answer.
        let _ = request.reply.send(count_primes(request.below));
        served += 1;
    }
    served
}

/// Stands in for a connection. Returns how many answers it got.
async fn client(id: u64, pool: Sender<Request>, shutdown: Receiver<()>) -> usize {
    let mut answered = 0;
    loop {
        let (reply, answer) = channel::bounded(1);
        let below = 10_000 + 100 * id;
        let accepted = tokio::select! {
            biased;
            _ = shutdown.recv_async() => false,
            // Waits while the backlog is full. If it is cancelled, nothing has been sent.
            sent = pool.send_async(Request { below, reply }) => sent.is_ok(),
        };
        // Had the pool died, it would have dropped the request, and that ends this wait too.
        if !accepted || answer.recv_async().await.is_err() {
            return answered;
        }
        answered += 1;
    }
}

async fn serve(pool: Sender<Request>) -> usize {
    // Nothing is ever sent on this one: its disconnect is the signal, and every receiver sees it.
    let (running, shutdown) = channel::unbounded();
    let mut clients = JoinSet::new();
    for id in 0..CLIENTS {
        clients.spawn(client(id, pool.clone(), shutdown.clone()));
    }

    // A real service would wait for `tokio::signal::ctrl_c()` here.
    tokio::time::sleep(Duration::from_millis(300)).await;
    println!("shutting down with {} requests queued", pool.len());
    drop(running);
    clients.join_all().await.into_iter().sum()
}

fn main() -> Result<(), Box<dyn Error>> {
    let (pool, requests) = channel::bounded(BACKLOG);
    let workers: Vec<_> = std::iter::repeat_n(requests, WORKERS)
        .map(|requests| thread::spawn(move || worker(requests)))
        .collect();

    let answered = tokio::runtime::Runtime::new()?.block_on(serve(pool));

    // The last sender went with `serve`, so the workers are on their way out.
    let mut served = 0;
    for worker in workers {
        served += worker.join().map_err(|_| "a worker panicked")?;
    }
    println!("{WORKERS} workers served {served} requests, and the clients got {answered} answers");
    assert_eq!(served, answered);
    Ok(())
}
