//! Stops in a circular order, each of which knows its place.

#[derive(Clone)]
pub(super) struct Ring {
    stops: Vec<usize>,
    places: Vec<usize>,
}

impl Ring {
    /// `stops` holds each number below its length once.
    pub fn new(stops: Vec<usize>) -> Self {
        let mut places = vec![0; stops.len()];
        stops.iter().enumerate().for_each(|(place, &stop)| places[stop] = place);
        Self { stops, places }
    }

    pub fn len(&self) -> usize {
        self.stops.len()
    }

    /// The stop that lies `steps` ahead, or behind if that is negative, by one turn at most.
    pub fn walk(&self, stop: usize, steps: isize) -> usize {
        self.stops[self.wrap(self.places[stop] as isize + steps)]
    }

    /// How many steps in `direction` (1 or −1) lead from one stop to another.
    pub fn steps(&self, from: usize, to: usize, direction: isize) -> usize {
        self.wrap((self.places[to] as isize - self.places[from] as isize) * direction)
    }

    /// Replaces two edges that point the same way round by one between their tails and one
    /// between their heads. The ring's own direction may change.
    pub fn exchange(&mut self, one: [usize; 2], other: [usize; 2]) {
        let forwards = self.walk(one[0], 1) == one[1];
        let (one, other) =
            if forwards { (one, other) } else { ([other[1], other[0]], [one[1], one[0]]) };
        // Reversing either side gives the same ring, so take the shorter.
        let inside = self.steps(one[0], other[0], 1);
        if 2 * inside <= self.len() {
            self.reverse(self.places[one[1]], inside);
        } else {
            self.reverse(self.places[other[1]], self.len() - inside);
        }
    }

    fn reverse(&mut self, start: usize, length: usize) {
        for offset in 0..length / 2 {
            let low = (start + offset) % self.len();
            let high = (start + length - 1 - offset) % self.len();
            self.stops.swap(low, high);
            self.places[self.stops[low]] = low;
            self.places[self.stops[high]] = high;
        }
    }

    /// Takes a place less than one turn off the ring, which spares a division.
    fn wrap(&self, place: isize) -> usize {
        let length = self.len() as isize;
        (place + length * (isize::from(place < 0) - isize::from(place >= length))) as usize
    }
}
