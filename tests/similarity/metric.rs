//! Compression and LMNN on plain matrices.

use crate::common::{self, relative_error};
use crate::support::{hidden_clusters, project, random, squared_distance};
use proptest::prelude::*;
use timbrel::similarity::{
    Compression, Matrix, Method, Metric, MetricOptions, Rank, Targets, learn_metric, lmnn_loss,
};
use timbrel::{Device, DeviceKind, Error};

/// The definition, triplet by triplet.
fn triple_loop(
    points: &Matrix,
    clusters: &[usize],
    targets: &[Vec<usize>],
    metric: &Matrix,
) -> (f64, Vec<f32>) {
    let embedded = project(points, metric);
    let distance = |a: usize, b: usize| squared_distance(&embedded[a], &embedded[b]);
    let (mut loss, mut gradient) = (0.0, vec![0.0_f64; metric.values().len()]);
    let mut add = |a: usize, b: usize, sign: f64| {
        for (at, slope) in gradient.iter_mut().enumerate() {
            let (row, column) = (at / points.columns(), at % points.columns());
            let across = points.row(a)[column] - points.row(b)[column];
            *slope += sign * f64::from((embedded[a][row] - embedded[b][row]) * across);
        }
    };
    for (x, targets) in targets.iter().enumerate() {
        for &y in targets {
            loss += distance(x, y) / 2.0;
            add(x, y, 1.0);
            for z in (0..points.rows()).filter(|&z| clusters[z] != clusters[x]) {
                let excess = 1.0 + distance(x, y) - distance(x, z);
                if excess > 0.0 {
                    loss += excess / 2.0;
                    add(x, y, 1.0);
                    add(x, z, -1.0);
                }
            }
        }
    }
    (loss, gradient.into_iter().map(|slope| slope as f32).collect())
}

/// Targets number 0 to 3 a point, and are of any cluster.
fn check_loss(count: usize, rank: usize, seed: u64, device: &Device) {
    let (points, metric) = (random(count, 4, seed), random(rank, 4, seed + 1));
    let clusters = Vec::from_iter((0..count).map(|point| point * point % 5));
    let targets = |point: usize| Vec::from_iter((1..=point % 4).map(|step| (point + step) % count));
    let targets = Vec::from_iter((0..count).map(targets));
    assert_matches_definition(&points, &clusters, &targets, &metric, device);
}

fn assert_matches_definition(
    points: &Matrix,
    clusters: &[usize],
    targets: &[Vec<usize>],
    metric: &Matrix,
    device: &Device,
) {
    let (loss, gradient) = lmnn_loss(points, clusters, targets, metric, device).unwrap();
    let (expected, slope) = triple_loop(points, clusters, targets, metric);
    assert!((loss / expected - 1.0).abs() < 1e-4, "{loss} is not {expected}");
    assert!(relative_error(gradient.values(), &slope) < 1e-3);
}

proptest! {
    #![proptest_config(common::seeded(24))]

    #[test]
    fn loss_and_gradient_equal_the_triple_loop(count in 5..30_usize, rank in 1..5_usize, seed in 0..1000_u64) {
        check_loss(count, rank, seed, &Device::cpu());
    }
}

#[test]
fn they_do_so_across_blocks_with_many_impostors_or_few() {
    check_loss(600, 2, 1, &Device::cpu());
    // Points along a line, each with its few impostors close by.
    let points =
        Matrix::new((0..1200).map(|at| (at / 2 * (at % 2)) as f32 * 0.01 - 3.0).collect(), 600, 2);
    let clusters = Vec::from_iter((0..600).map(|point| point / 10));
    let targets = Vec::from_iter((0..600).map(|point| vec![point ^ 1]));
    let metric = Matrix::new(vec![0.0, 20.0], 1, 2).unwrap();
    let (points, device) = (points.unwrap(), Device::cpu());
    let (loss, gradient) = lmnn_loss(&points, &clusters, &targets, &metric, &device).unwrap();
    let (expected, slope) = triple_loop(&points, &clusters, &targets, &metric);
    assert!((loss / expected - 1.0).abs() < 1e-2, "{loss} is not {expected}");
    assert!(relative_error(gradient.values(), &slope) < 1e-2);
}

#[test]
#[cfg(feature = "ndarray")]
fn they_do_so_in_plain_tensor_operations() {
    check_loss(23, 3, 7, &Device::new(DeviceKind::Ndarray).unwrap());
}

#[test]
fn they_do_so_on_the_gpu_which_also_trains() {
    let Some(gpu) = common::gpu() else { return };
    assert_eq!(gpu.kind(), DeviceKind::Gpu);
    check_loss(23, 3, 7, &gpu);
    let (points, clusters) = hidden_clusters(120, 1);
    let mut options = MetricOptions::default();
    options.max_steps = 3;
    let metric = learn_metric(&points, &clusters, &options, &gpu, &mut |_| true).unwrap();
    assert!(metric.steps > 0 && precision_on_new_points(&metric) > 0.9);
}

fn learn(
    points: &Matrix,
    clusters: &[usize],
    change: impl Fn(&mut MetricOptions),
) -> timbrel::Result<Metric> {
    let mut options = MetricOptions::default();
    change(&mut options);
    learn_metric(points, clusters, &options, &Device::cpu(), &mut |_| true)
}

/// The share of unseen points whose nearest other lies in their cluster.
fn precision_on_new_points(metric: &Metric) -> f64 {
    let (points, clusters) = hidden_clusters(100, 99);
    let embedded = project(&points, &metric.components);
    let is_hit = |&point: &usize| {
        let distance = |other: &usize| squared_distance(&embedded[point], &embedded[*other]);
        let others = (0..100).filter(|&other| other != point);
        clusters[others.min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap()]
            == clusters[point]
    };
    (0..100).filter(is_hit).count() as f64 / 100.0
}

#[test]
fn a_learnt_metric_generalises_where_the_identity_fails() {
    let (points, clusters) = hidden_clusters(200, 1);
    let score = |change: &dyn Fn(&mut MetricOptions)| {
        precision_on_new_points(&learn(&points, &clusters, change).unwrap())
    };
    assert!(score(&|options| options.method = Method::None) < 0.5);
    assert!(score(&|options| options.method = Method::Lda) > 0.95);
    assert!(score(&|_| ()) > 0.95);
    assert!(score(&|options| options.rank = Rank::Fixed(3)) > 0.95);
    assert!(score(&|options| options.targets = Targets::AnyCluster) > 0.9);
}

#[test]
fn descent_parts_clusters_that_share_a_mean() {
    // Cluster 0 lies at both ends of the first feature and cluster 1 between: LDA sees nothing.
    let noise = random(300, 12, 3);
    let place = |point: usize| [-1.0, 0.0, 1.0, 0.0][point % 4] + 0.2 * noise.row(point)[0];
    let value = |at: usize| if at.is_multiple_of(12) { place(at / 12) } else { noise.values()[at] };
    let points = Matrix::new((0..3600).map(value).collect(), 300, 12).unwrap();
    let clusters = Vec::from_iter((0..300).map(|point| point % 2));
    let start = learn(&points, &clusters, |options| options.max_steps = 0).unwrap();
    let end = learn(&points, &clusters, |_| ()).unwrap();
    let (before, after) = (start.validation.unwrap(), end.validation.unwrap());
    assert!(before < 0.7 && after > 0.85, "{before} and {after}");
}

#[test]
fn copies_of_notes_change_nothing() {
    let (points, clusters) = hidden_clusters(60, 1);
    let repeated = Matrix::new(points.values().repeat(7), 420, 40).unwrap();
    let once = learn(&points, &clusters, |_| ()).unwrap();
    assert_eq!(learn(&repeated, &clusters.repeat(7), |_| ()).unwrap(), once);
}

#[test]
fn tiny_classes_and_degenerate_points_give_a_finite_metric_of_the_rank_asked() {
    let same = Matrix::new(vec![1.0; 24], 4, 6).unwrap();
    for (points, clusters) in [
        (random(2, 6, 1), vec![0, 1]),
        (random(5, 6, 1), vec![9, 8, 7, 6, 5]),
        (random(6, 6, 1), vec![0, 0, 0, 1, 1, 2]),
        (same, vec![0, 0, 1, 1]),
    ] {
        for method in [Method::Lmnn, Method::Lda] {
            let metric =
                learn(&points, &clusters, |it| (it.method, it.rank) = (method, Rank::Full))
                    .unwrap();
            assert_eq!((metric.components.rows(), metric.validation), (6, None));
        }
    }
    let error = learn(&random(4, 6, 1), &[3; 4], |_| ()).unwrap_err();
    assert!(error.to_string().contains("two clusters"));
    assert!(learn(&random(4, 6, 1), &[0, 1], |_| ()).is_err());
}

#[test]
fn the_metric_does_not_depend_on_the_threads_and_can_be_stopped() {
    let (points, clusters) = hidden_clusters(300, 1);
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| learn(&points, &clusters, |options| options.max_steps = 4).unwrap())
    };
    assert!(relative_error(on(1).components.values(), on(3).components.values()) < 1e-3);
    let stopped =
        learn_metric(&points, &clusters, &Default::default(), &Device::cpu(), &mut |at| {
            at.done < 2
        });
    assert!(matches!(stopped, Err(Error::Interrupted)));
}

#[test]
fn compression_follows_its_formula() {
    let column = [0.0_f32, 3e-4, 0.2, 0.4, 7.0, 9e4];
    let points =
        Matrix::new(column.iter().flat_map(|&value| [value, 0.0]).collect(), 6, 2).unwrap();
    let compressed = Compression::fit(&points, Some(1e-3)).unwrap().apply(&points).unwrap();
    let logarithms = column.map(|value| (value / (1e-3 * 0.3)).ln_1p());
    let mean = logarithms.iter().sum::<f32>() / 6.0;
    let deviation = (logarithms.iter().map(|it| (it - mean).powi(2)).sum::<f32>() / 6.0).sqrt();
    let expected = Vec::from_iter(logarithms.iter().flat_map(|it| [(it - mean) / deviation, 0.0]));
    assert!(relative_error(compressed.values(), &expected) < 1e-6);
}

#[test]
fn compression_refuses_what_it_cannot_take() {
    let signed = random(4, 3, 1);
    assert!(Compression::fit(&signed, Some(1e-3)).unwrap_err().to_string().contains("negative"));
    assert!(Compression::fit(&signed, None).unwrap().apply(&random(4, 2, 1)).is_err());
    assert!(Matrix::new(vec![0.0, f32::NAN], 2, 1).is_err());
}
