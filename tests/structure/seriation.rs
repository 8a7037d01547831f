//! Seriation through the library.

use crate::{assert_near, common, material::*};
use proptest::prelude::*;
use timbrel::structure::{Method, Profile, Seriation, seriate};

const METHODS: [Method; 2] = [Method::Fiedler, Method::Tsp];

#[test]
fn the_divergence_is_jensen_and_shannons_in_bits() {
    let shares = |tilt: f64| {
        let energies = Vec::from_iter((0..37).map(|path| tilt.powi(path)));
        Vec::from_iter(energies.iter().map(|energy| energy / energies.iter().sum::<f64>()))
    };
    let (one, other) = (shares(0.6), shares(0.9));
    let half = |own: f64, rest: f64| own * (2.0 * own / (own + rest)).log2() / 2.0;
    let expected = one.iter().zip(&other).map(|(&p, &q)| half(p, q) + half(q, p)).sum();
    let profiles = [&one, &other, &one, &vec![0.0; 37]].map(|item| Profile::new(item).unwrap());
    let seriation = seriate(&profiles, Method::Tsp).unwrap();
    assert_near(&[1, 2, 3].map(|item| seriation.divergence(0, item)), &[expected, 0.0, 1.0], 1e-6);
    assert_near(&[seriation.length_before()], &[2.0 * expected + 1.0], 1e-5);
}

#[test]
fn both_methods_put_a_shuffled_morph_back_in_order() {
    let (sound, ranks) = (morph(24.0), shuffled(24, 3));
    let pieces: Vec<&[f32]> = sound.chunks(samples(1.0)).collect();
    let profiles: Vec<Profile> = ranks.iter().map(|&rank| profile(pieces[rank])).collect();
    for method in METHODS {
        let seriation = seriate(&profiles, method).unwrap();
        let found: Vec<usize> = seriation.order().iter().map(|&item| ranks[item]).collect();
        assert!(kendall(&found).abs() >= 0.95, "{method}: {found:?}");
    }
}

#[test]
fn silences_and_strangers_do_not_upset_the_order_of_the_rest() {
    let bump =
        |centre: f64| (0..60).map(move |path| (-(f64::from(path) - centre).powi(2) / 50.0).exp());
    let centres = (0..30).map(|rank| 0.5 * f64::from(rank)).chain([55.0, 1e3, 1e3]);
    let all: Vec<Profile> =
        centres.map(|at| Profile::new(&Vec::from_iter(bump(at))).unwrap()).collect();
    let ranks = shuffled(all.len(), 4);
    let profiles: Vec<Profile> = ranks.iter().map(|&rank| all[rank].clone()).collect();
    for method in METHODS {
        let seriation = seriate(&profiles, method).unwrap();
        let found = seriation.order().iter().map(|&item| ranks[item]);
        let morph: Vec<usize> = found.filter(|&rank| rank < 30).collect();
        assert_eq!(kendall(&morph).abs(), 1.0, "{method}: {morph:?}");
    }
}

#[test]
fn the_tour_is_near_the_exact_optimum() {
    for seed in 0..20 {
        let profiles = random_profiles(12, 3 + 4 * seed as usize, seed);
        let seriation = seriate(&profiles, Method::Tsp).unwrap();
        let optimum = shortest_path(12, |one, other| seriation.divergence(one, other));
        assert_near(&[seriation.length_after() / optimum], &[1.0], 0.02);
    }
}

#[test]
fn impossible_sets_are_refused() {
    let mixed = [random_profiles(1, 3, 0), random_profiles(1, 4, 0)].concat();
    for profiles in [vec![], mixed, random_profiles(Seriation::MAX_ITEMS + 1, 2, 0)] {
        assert!(seriate(&profiles, Method::Tsp).is_err());
    }
    assert!(Profile::new(&[1.0, f64::INFINITY]).is_err());
}

proptest! {
    #![proptest_config(common::seeded(48))]

    /// Few paths and levels, so that twins and silences are common.
    #[test]
    fn every_item_comes_once_the_length_is_true_and_a_tour_is_never_longer(
        items in prop::collection::vec([0..3_u8, 0..3, 0..3], 1..25),
    ) {
        let profile = |item: &[u8; 3]| Profile::new(&item.map(f64::from)).unwrap();
        let profiles: Vec<Profile> = items.iter().map(profile).collect();
        for method in METHODS {
            let seriation = seriate(&profiles, method).unwrap();
            let mut order = seriation.order().to_vec();
            order.sort_unstable();
            prop_assert_eq!(order, Vec::from_iter(0..items.len()));
            let steps = seriation.order().windows(2);
            let length: f64 = steps.map(|step| seriation.divergence(step[0], step[1])).sum();
            prop_assert!((seriation.length_after() - length).abs() < 1e-6);
            if method == Method::Tsp {
                prop_assert!(length <= seriation.length_before() + 1e-6);
            }
            prop_assert!(seriation.order().first() <= seriation.order().last());
        }
    }
}
