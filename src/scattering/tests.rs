//! What the public interface cannot reach: single operations, and the tuning of wavelets.

use super::blocks::Shape;
use super::{Agreement, Kymatio, Plan, Settings};
use crate::kernels::{Kind, Operation};
use crate::{Device, DeviceKind};
use burn::tensor::{Tensor, TensorData};
use rand::{RngExt, SeedableRng};
use std::io::Write;

fn devices() -> Vec<Device> {
    let open = |kind| {
        let skipped = |error: &crate::Error| {
            assert!(std::env::var("TIMBREL_NO_SKIP").as_deref() != Ok("1"), "{error}");
            writeln!(std::io::stderr(), "SKIPPED a test on {kind}: {error}").unwrap();
        };
        Device::new(kind).inspect_err(skipped).ok()
    };
    [DeviceKind::Cpu, DeviceKind::Ndarray, DeviceKind::Gpu].into_iter().filter_map(open).collect()
}

fn small() -> Settings {
    let (window_s, transposition_oct, frequencies_per_octave) = (0.1, 1.0, 6);
    Settings { window_s, transposition_oct, frequencies_per_octave, ..Settings::default() }
}

fn noise(count: usize, seed: u64) -> Vec<f32> {
    let mut random = rand_pcg::Pcg64::seed_from_u64(seed);
    (0..count).map(|_| random.random_range(-1.0..1.0)).collect()
}

fn dot(a: &[f32], b: &[f32]) -> f64 {
    a.iter().zip(b).map(|(&a, &b)| f64::from(a) * f64::from(b)).sum()
}

fn values<const D: usize>(tensor: Tensor<D>) -> Vec<f32> {
    tensor.into_data().try_into_vec().unwrap()
}

/// ⟨Jv, w⟩ = ⟨v, Jᵀw⟩, with Jv from central differences, which are exact for a linear step.
fn assert_adjoint(operation: &Operation, device: &Device) {
    let burn = device.burn().autodiff();
    let rows = |values: Vec<f32>| {
        let shape = [2, values.len() / 2];
        Tensor::<2>::from_data(TensorData::new(values, shape), &burn)
    };
    let [point, direction] = [1, 2].map(|seed| noise(2 * operation.input_length(), seed));
    let moved = |step: f32| operation.apply(rows(point.clone()) + rows(direction.clone()) * step);
    let pushed = values((moved(2e-3) - moved(-2e-3)) / 4e-3);
    // Along Jv, so that the product is far from 0 and its relative error means something.
    let pull =
        pushed.iter().zip(noise(pushed.len(), 3)).map(|(value, noise)| value * (1.0 + noise));
    let pull: Vec<f32> = pull.collect();
    let input = rows(point).require_grad();
    let gradients = (operation.apply(input.clone()) * rows(pull.clone())).sum().backward();
    let ratio = dot(&direction, &values(input.grad(&gradients).unwrap())) / dot(&pushed, &pull);
    assert!((ratio - 1.0).abs() < 1e-3, "{operation:?} on {}: {ratio}", device.kind());
    let tangent = values(operation.tangent(input.detach(), rows(direction)));
    let ratio = dot(&tangent, &pull) / dot(&pushed, &pull);
    assert!((ratio - 1.0).abs() < 1e-3, "the tangent of {operation:?} on {device}: {ratio}");
}

#[test]
fn every_adjoint_and_tangent_passes_the_dot_product_test() {
    let kymatio: Kymatio = "J=5, Q=(2,1), J_fr=2".parse().unwrap();
    for settings in [small(), kymatio.into()] {
        let plan = Plan::new(&settings, 2_000).unwrap();
        let shape: Shape = plan.cutter().block(&plan.cutter().framing(300), 0).shape;
        let graph = plan.graph(shape).unwrap();
        for device in devices() {
            graph.operations().for_each(|operation| assert_adjoint(operation, &device));
        }
    }
}

/// Round a short circle, inside a long one, in blocks, and with steps that T holds down.
#[test]
fn a_pyramid_is_taken_where_it_pays_and_gives_what_the_three_steps_give() {
    for (text, samples, expected) in [
        ("Scattering1D(J=6, Q=2)", 100, false),
        ("Scattering1D(J=6, Q=2)", 700, true),
        ("Scattering1D(J=5, Q=4)", 2_100, true),
        ("Scattering1D(J=4, Q=1)", 40_000, true),
        ("Scattering1D(J=7, Q=2, T=20)", 3_000, true),
        ("Scattering1D(J=5, max_order=1)", 700, true),
        ("Scattering1D(J=6, oversampling=2)", 700, false),
        ("Scattering1D(J=6, Q=(4,2))", 700, false),
        ("Scattering1D(J=6, T=global)", 700, false),
        ("J=5, Q=2, J_fr=1", 700, false),
    ] {
        let plan = Plan::new(&text.parse::<Kymatio>().unwrap().into(), 1).unwrap();
        let shape = plan.cutter().block(&plan.cutter().framing(samples), 0).shape;
        let graph = plan.graph(shape).unwrap();
        assert_eq!(graph.pyramid.is_some(), expected, "{text} on {samples}");
        let Some(pyramid) = &graph.pyramid else { continue };
        // A scalogram is positive.
        let bands: Vec<_> = noise(pyramid.input_length(), 1).iter().map(|n| n + 1.0).collect();
        let size = [1, bands.len()];
        let bands = Tensor::from_data(TensorData::new(bands, size), &Device::cpu().burn());
        let steps = graph.operations().skip(2).take(3);
        let three = values(steps.fold(bands.clone(), |rows, step| step.apply(rows)));
        let one = values(pyramid.apply(bands));
        let first_spins = one.chunks(shape.frames).zip(three.chunks(shape.frames)).step_by(2);
        let errors = first_spins.flat_map(|(a, b)| a.iter().zip(b).map(|(a, b)| (a - b).abs()));
        let error = errors.fold(0.0, f32::max);
        assert!(error < 4e-6, "{text} on {samples}: {error}");
    }
}

#[test]
fn a_tuned_plan_and_its_gradient_agree_with_the_tuned_graph() {
    let (plan, signal) = (Plan::new(&small(), 2_000).unwrap(), noise(700, 1));
    let bands = plan.band_frequencies().len();
    let parameters = [0.0, 1.0]
        .map(|middle| noise(bands, 2).iter().map(|n| middle + 0.2 * n).collect::<Vec<f32>>());
    let total = |parameters: &[Vec<f32>; 2]| {
        let tuned = plan.tuned(&parameters[0], &parameters[1]).unwrap();
        tuned.scatter(&signal, &Device::cpu()).unwrap().energy()
    };
    for device in devices() {
        let burn = device.burn().autodiff();
        let tensors = parameters.clone().map(|each| {
            Tensor::<1>::from_data(TensorData::new(each, [bands]), &burn).require_grad()
        });
        let input = Tensor::from_data(TensorData::new(signal.clone(), [1, 700]), &burn);
        let output = plan.forward_tuned(input, tensors[0].clone(), tensors[1].clone()).unwrap();
        let energy = (output.clone() * output).sum();
        assert!((f64::from(values(energy.clone())[0]) / total(&parameters) - 1.0).abs() < 1e-3);
        let gradients = energy.backward();
        for (index, tensor) in tensors.iter().enumerate() {
            let gradient = values(tensor.grad(&gradients).unwrap());
            let moved = |step: f32| {
                let mut moved = parameters.clone();
                moved[index]
                    .iter_mut()
                    .zip(&gradient)
                    .for_each(|(value, slope)| *value += step * slope.signum());
                total(&moved)
            };
            let slope: f32 = gradient.iter().map(|slope| slope.abs()).sum();
            let ratio = (moved(0.01) - moved(-0.01)) / 0.02 / f64::from(slope);
            assert!((ratio - 1.0).abs() < 0.01, "parameter {index} on {}: {ratio}", device.kind());
        }
    }
}

#[test]
fn our_filterbanks_cover_their_band_evenly() {
    for bank in Plan::new(&Settings::preset("metamer").unwrap(), 16_000).unwrap().filterbanks() {
        assert!(bank.littlewood_paley.iter().all(|&sum| sum <= 1.0), "{:?}", bank.axis);
        let middle = &bank.littlewood_paley[bank.positions.len() / 4..bank.positions.len() / 2];
        assert!(middle.iter().all(|&sum| sum > 0.99), "{:?}", bank.axis);
    }
}

/// The longest block has chunks, thinned rows and, on a GPU, FFTs of several passes.
#[test]
fn chunks_and_thinning_have_their_adjoints_and_the_same_numbers_on_a_gpu() {
    let settings = Settings { window_s: 1.0, frequencies_per_octave: 2, ..small() };
    let (plan, signal) = (Plan::new(&settings, 8_000).unwrap(), noise(45_000, 1));
    let graph =
        plan.graph(plan.cutter().block(&plan.cutter().framing(signal.len()), 0).shape).unwrap();
    let rows = Vec::from_iter(graph.operations().flat_map(|operation| match operation.kind() {
        Kind::Spectrum(spectrum) => &spectrum.rows[..],
        _ => &[],
    }));
    assert!(rows.iter().any(|row| row.chunks > 1 && row.thinning > 1));
    assert!(rows.iter().any(|row| row.length > 4096));
    graph.operations().for_each(|operation| assert_adjoint(operation, &Device::cpu()));
    for gpu in devices().into_iter().filter(|device| device.kind() == DeviceKind::Gpu) {
        let found = Agreement::measure(&plan, &signal, &Device::cpu(), &[gpu]).unwrap()[0];
        assert!(found.by_order.iter().flatten().all(|&error| error < 1e-5), "{found:?}");
        assert!(found.gradient < 3e-4, "{found:?}");
    }
}

#[cfg(feature = "gpu")]
#[test]
fn the_mix_shader_loads_at_most_once_for_four_products() {
    let loss: Kymatio = "J=12, Q=(8,2), J_fr=3, Q_fr=2".parse().unwrap();
    for settings in [Settings::default(), loss.into()] {
        let plan = Plan::new(&settings, 44_100).unwrap();
        let graph =
            plan.graph(plan.cutter().block(&plan.cutter().framing(1 << 15), 0).shape).unwrap();
        let Some(Kind::Mix(mix)) = graph.operations().nth(4).map(Operation::kind) else {
            panic!("the fifth step is the mix");
        };
        let products = crate::kernels::gpu::products_per_load(mix);
        println!("{products:.2} multiply-adds for each load");
        assert!(products >= 4.0);
    }
}

#[test]
fn a_software_adapter_passes_the_parity_check_and_is_not_chosen() {
    for gpu in devices().into_iter().filter(Device::is_software) {
        super::automatic::check_parity(&gpu).unwrap();
        assert_eq!(Device::fastest().kind(), DeviceKind::Cpu);
    }
}
