//! Takes a batch of rays through the scene, a few dozen at a time.
//!
//! A ray alone is slow: each step waits for the one before, for memory, and for a branch that
//! cannot be predicted. So in each round the rays are sorted by the kind of step that is due, and
//! each kind runs as one loop of independent steps, whose data was asked for a round earlier.

use super::Wide;
use super::lanes::{Lanes, prefetch};
use super::layout::Kind;
use super::walk::Walk;
use crate::trace::Ray;
use crate::trace::patience::Patience;

/// How many rays are under way at once.
pub(super) const SQUAD: usize = 32;
/// With fewer than this left, rounds cost more than they save.
const STRAGGLERS: u32 = 3;

/// One thread's rays under way.
pub(super) struct Squad(Box<[Walk; SQUAD]>);

impl Default for Squad {
    fn default() -> Self {
        Squad(Box::new(std::array::from_fn(|_| Walk::default())))
    }
}

/// A batch of rays, and what is told of each one's finished walk, in no particular order.
pub(super) struct Batch<'a, 'p> {
    pub rays: &'a [Ray],
    pub report: &'a mut dyn FnMut(usize, &Walk),
    pub patience: &'a mut Patience<'p>,
}

/// Finds the nearest spot on each ray; with `ANY`, the first that turns up.
#[inline(always)]
pub(super) fn search<L: Lanes, const ANY: bool>(wide: &Wide, batch: Batch, squad: &mut Squad) {
    let (walks, scene) = (&mut *squad.0, wide.roots.len() - 1);
    let mut kinds = [Kind::Done; SQUAD];
    let mut indices = [0; SQUAD];
    let mut waiting = batch.rays.iter().enumerate();
    // One bit for each walk that has a ray.
    let mut busy = 0_u64;
    loop {
        let done = L::matching(&kinds, Kind::Done);
        for slot in slots(done & busy) {
            (batch.report)(indices[slot], &walks[slot]);
        }
        busy &= !done;
        for (slot, (index, ray)) in slots(done).zip(&mut waiting) {
            walks[slot].begin(ray, scene as u32, wide.roots[scene]);
            (kinds[slot], indices[slot]) = (walks[slot].next().child.kind(), index);
            busy |= 1 << slot;
        }
        if busy.count_ones() < STRAGGLERS {
            break;
        }
        if batch.patience.runs_out() {
            return;
        }
        let due = kinds;
        advance::<L, ANY>(wide, Kind::Node, &due, walks, &mut kinds);
        advance::<L, ANY>(wide, Kind::Link, &due, walks, &mut kinds);
        advance::<L, ANY>(wide, Kind::Packet, &due, walks, &mut kinds);
        advance::<L, ANY>(wide, Kind::Tile, &due, walks, &mut kinds);
        advance::<L, ANY>(wide, Kind::Block, &due, walks, &mut kinds);
        advance::<L, ANY>(wide, Kind::Sphere, &due, walks, &mut kinds);
        advance::<L, ANY>(wide, Kind::Crossing, &due, walks, &mut kinds);
    }
    for slot in slots(busy) {
        let (walk, mut kind) = (&mut walks[slot], kinds[slot]);
        while kind != Kind::Done {
            if batch.patience.runs_out() {
                return;
            }
            kind = wide.step::<L, ANY>(kind, walk);
        }
        (batch.report)(indices[slot], walk);
    }
}

/// Takes one step of each walk for which that kind is due.
#[inline(always)]
fn advance<L: Lanes, const ANY: bool>(
    wide: &Wide,
    kind: Kind,
    due: &[Kind; SQUAD],
    walks: &mut [Walk; SQUAD],
    kinds: &mut [Kind; SQUAD],
) {
    for slot in slots(L::matching(due, kind)) {
        let walk = &mut walks[slot];
        kinds[slot] = wide.step::<L, ANY>(kind, walk);
        let record = wide.lines.address(walk.next().child);
        for line in 0..4 {
            prefetch(record.wrapping_add(line));
        }
    }
}

#[inline(always)]
fn slots(mut set: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let slot = (set != 0).then(|| set.trailing_zeros() as usize % SQUAD);
        set &= set.wrapping_sub(1);
        slot
    })
}
