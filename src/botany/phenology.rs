//! What a plant shows on a day of the year. Days are those of the northern hemisphere.

use serde::Deserialize;

use super::taxon::{Inflorescence, Taxon};

const YEAR: f64 = 365.0;
/// The days from a bud's burst to a leaf of full size, and from there to its summer colour.
const UNFOLDING: f64 = 21.0;
/// The days from the first tint of autumn to the height of its colour.
const TURNING: f64 = 24.0;

/// A day of the year from 1, written "MM-DD".
#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
#[serde(try_from = "String")]
pub(crate) struct Day(pub f64);

impl Day {
    /// The day of the other hemisphere's year on which plants look the same.
    pub fn opposite(self) -> Day {
        Day((self.0 + 181.0) % YEAR + 1.0)
    }

    /// 0 for March to May, and so on to 3 for December to February.
    pub fn quarter(self) -> u8 {
        [60.0, 152.0, 244.0, 335.0]
            .iter()
            .rposition(|&first| self.0 >= first)
            .unwrap_or(3) as u8
    }

    fn is_within(self, [first, last]: [Day; 2]) -> bool {
        (self.0 - first.0).rem_euclid(YEAR) <= (last.0 - first.0).rem_euclid(YEAR)
    }
}

impl TryFrom<String> for Day {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Day, Self::Error> {
        let date = format!("2001-{text}").parse::<jiff::civil::Date>();
        date.map(|date| Day(date.day_of_year().into()))
            .map_err(|_| "write a day as month and day, such as \"04-25\"")
    }
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Calendar {
    pub leaves: Persistence,
    /// When its buds burst.
    pub flush: Day,
    /// The height of its autumn colour.
    pub color: Day,
    /// When its last leaves have fallen or withered.
    pub bare: Day,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Persistence {
    Deciduous,
    Evergreen,
    /// They die in autumn, but stay until spring, as those of grasses do.
    Marcescent,
}

impl Default for Calendar {
    fn default() -> Self {
        Calendar {
            leaves: Persistence::Deciduous,
            flush: Day(110.0),
            color: Day(298.0),
            bare: Day(320.0),
        }
    }
}

/// A plant's state on a day. The shares come in eighths, so that plants on like days are shared.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Phase {
    /// The share of its leaves that it bears.
    pub cover: f64,
    /// Their length as a share of the full one.
    pub leaf_size: f64,
    /// How far they have their spring colour.
    pub freshness: f64,
    /// How far they have turned: 0 is green, 1 the height of autumn, and 2 withered.
    pub turning: f64,
    pub has_flowers: bool,
    pub has_fruit: bool,
}

impl Taxon {
    pub fn is_evergreen(&self) -> bool {
        self.calendar.leaves == Persistence::Evergreen
    }

    /// The day on which it shows a quarter of the year best: that of its blossom in spring, if it
    /// has any then, and of its colour in autumn.
    pub fn day_of(&self, quarter: u8) -> Day {
        const MIDSUMMER: Day = Day(196.0);
        const MIDWINTER: Day = Day(20.0);
        let middle =
            |[first, last]: [Day; 2]| Day(first.0 + (last.0 - first.0).rem_euclid(YEAR) / 2.0);
        let blossom = self.flower.map(|flower| middle(flower.days));
        match quarter {
            0 => blossom
                .filter(|day| day.quarter() == 0)
                .unwrap_or(Day(self.calendar.flush.0 + UNFOLDING)),
            1 => MIDSUMMER,
            2 => self.calendar.color,
            _ => MIDWINTER,
        }
    }

    pub fn phase(&self, day: Day) -> Phase {
        let shows = |organ: Option<Inflorescence>| organ.is_some_and(|it| day.is_within(it.days));
        let summer = Phase {
            cover: 1.0,
            leaf_size: 1.0,
            freshness: 0.0,
            turning: 0.0,
            has_flowers: shows(self.flower),
            has_fruit: shows(self.fruit),
        };
        let Calendar {
            leaves,
            flush,
            color,
            bare,
        } = self.calendar;
        let [now, color, bare] = [day, color, bare].map(|day| (day.0 - flush.0).rem_euclid(YEAR));
        let ramp = |from: f64, to: f64| {
            (((now - from) / (to - from).max(1.0)).clamp(0.0, 1.0) * 8.0).round() / 8.0
        };
        let fallen = ramp(color, bare);
        match leaves {
            Persistence::Evergreen => summer,
            _ => Phase {
                cover: if leaves == Persistence::Deciduous {
                    1.0 - fallen
                } else {
                    1.0
                },
                leaf_size: 0.25 + 0.75 * ramp(0.0, UNFOLDING),
                freshness: 1.0 - ramp(UNFOLDING, 2.0 * UNFOLDING),
                turning: ramp(color - TURNING, color) + fallen,
                ..summer
            },
        }
    }
}
