//! The hazard pointers' bounds, with one thread playing every reader.

use std::sync::Arc;

use super::{GUARDS, Hazard, Peers, Reader, Scheme, Versioned};

type Local = <Hazard as Scheme>::Local;

/// Enough that it takes two retirements to pay for a scan.
const RECORDS: usize = 8;

#[derive(Default)]
struct Team([Local; RECORDS]);

impl Peers<Local> for Team {
    fn count(&self) -> usize {
        RECORDS
    }

    fn each(&self, visit: &mut dyn FnMut(&Local)) {
        self.0.iter().for_each(visit);
    }
}

impl Team {
    fn reader(&self, number: usize) -> Reader<'_, Hazard> {
        // SAFETY: the test holds one reader per record at a time, and reads one team's nodes.
        unsafe { Reader::new(&self.0[number], self) }
    }
}

#[test]
fn a_list_that_only_adopts_scanned_versions_stays_bounded() {
    let (team, versions) = (Team::default(), Arc::new(()));
    let nodes = [(); 2].map(|()| Versioned::new(Arc::clone(&versions)));
    for _ in 0..100 {
        let holder = team.reader(0);
        let held = nodes.each_ref().map(|node| node.load(&holder));
        let writer = team.reader(1);
        for node in &nodes {
            let old = node.load(&writer);
            assert!(node.replace(&old, old.draft()));
        }
        // Its scan has to keep both.
        drop(writer);
        drop(held);
        team.reader(2).adopt(&team.0[1]);
        let retired = Arc::strong_count(&versions) - 1 - nodes.len();
        assert!(
            retired < 2 * GUARDS * RECORDS,
            "{retired} versions wait to be freed"
        );
    }
}
