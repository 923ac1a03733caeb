//! A bank ledger, written for one thread and shared by `Universal` without a lock.
//!
//! Tellers move money between accounts while an auditor checks that none is ever in flight.
//!
//! ```sh
//! cargo run --release --example ledger
//! ```

use std::thread;

use waitless::{Sequential, Universal};

const ACCOUNTS: usize = 5;
const OPENING_BALANCE: u64 = 100;
const TELLERS: u64 = 4;
const TRANSFERS_EACH: usize = 10_000;

#[derive(Clone)]
struct Ledger {
    balances: [u64; ACCOUNTS],
}

#[derive(Debug)]
struct Transfer {
    from: usize,
    to: usize,
    amount: u64,
}

enum Refusal {
    NoSuchAccount,
    InsufficientFunds,
}

impl Sequential for Ledger {
    type Operation = Transfer;
    type Response = Result<(), Refusal>;

    fn apply(&mut self, &Transfer { from, to, amount }: &Transfer) -> Self::Response {
        if from.max(to) >= ACCOUNTS {
            return Err(Refusal::NoSuchAccount);
        }
        let left = self.balances[from].checked_sub(amount);
        self.balances[from] = left.ok_or(Refusal::InsufficientFunds)?;
        self.balances[to] += amount;
        Ok(())
    }
}

/// Returns how many transfers were refused. Chance belongs here, outside `apply`.
fn teller(ledger: &Universal<Ledger>, seed: u64) -> usize {
    let mut rng = fastrand::Rng::with_seed(seed);
    let transfers = (0..TRANSFERS_EACH).map(|_| Transfer {
        from: rng.usize(..ACCOUNTS),
        to: rng.usize(..ACCOUNTS),
        amount: rng.u64(1..=OPENING_BALANCE / 2),
    });
    transfers.filter_map(|it| ledger.apply(it).err()).count()
}

fn audit(ledger: &Universal<Ledger>) {
    let total: u64 = ledger.read(|ledger| ledger.balances.iter().sum());
    assert_eq!(total, ACCOUNTS as u64 * OPENING_BALANCE);
}

fn main() {
    let balances = [OPENING_BALANCE; ACCOUNTS];
    let ledger = &Universal::new(Ledger { balances });

    let mut audits = 0;
    let refused: usize = thread::scope(|scope| {
        let tellers: Vec<_> = (0..TELLERS)
            .map(|seed| scope.spawn(move || teller(ledger, seed)))
            .collect();
        loop {
            let is_last = tellers.iter().all(|teller| teller.is_finished());
            audit(ledger);
            audits += 1;
            if is_last {
                break tellers.into_iter().map(|t| t.join().unwrap()).sum();
            }
            thread::yield_now();
        }
    });

    let journal = ledger.operations();
    println!("{} transfers, {refused} of them refused", journal.len());
    println!("the last three:");
    for transfer in journal.rev().take(3).rev() {
        println!("  {transfer:?}");
    }
    println!("balances: {:?}", ledger.read(|ledger| ledger.balances));
    println!("{audits} audits, and the total was right in each");
}
