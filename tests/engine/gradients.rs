//! Reverse and forward mode through the whole transform, on every device.

use crate::common::{self, relative_error};
use crate::sounds::*;
use timbrel::burn::tensor::{Tensor, TensorData};
use timbrel::{Coefficients, Device, Kymatio, Padding, Plan, Transform};

fn weights(coefficients: &Coefficients) -> Vec<f32> {
    noise(coefficients.values().len(), 7).iter().map(|value| value + 1.0).collect()
}

fn with_gradient(plan: &Plan, signal: &[f32], device: &Device) -> (Coefficients, Vec<f32>) {
    let trace = plan.trace(&[signal], device).unwrap();
    let coefficients = trace.coefficients()[0].clone();
    let gradient = trace.backward(&[weights(&coefficients)]).unwrap().remove(0);
    (coefficients, gradient)
}

#[test]
fn kernels_match_the_composed_graph_for_every_transform() {
    let signal = mixture(0.4, 2_000);
    for transform in TRANSFORMS {
        let plan = Plan::new(&small(transform), 2_000).unwrap();
        let expected = with_gradient(&plan, &signal, &ndarray());
        for device in [Device::cpu()].into_iter().chain(common::gpu()) {
            let actual = with_gradient(&plan, &signal, &device);
            let errors =
                (error_by_order(&actual.0, &expected.0), relative_error(&actual.1, &expected.1));
            assert!(
                errors.0 < 2e-5 && errors.1 < 1e-3,
                "{transform} on {}: {errors:?}",
                device.kind()
            );
        }
    }
}

#[test]
fn gradients_match_finite_differences() {
    let signal = mixture(0.4, 2_000);
    for (transform, padding) in
        [(Transform::Joint, Padding::Reflect), (Transform::Spiral, Padding::Zero)]
    {
        let mut settings = small(transform);
        settings.padding = padding;
        let plan = Plan::new(&settings, 2_000).unwrap();
        for device in devices() {
            let (coefficients, gradient) = with_gradient(&plan, &signal, &device);
            // Partly along the gradient, so that the slope is well above rounding errors.
            let size = (dot(&gradient, &gradient) / gradient.len() as f64).sqrt() as f32;
            let direction: Vec<f32> =
                gradient.iter().zip(noise(800, 9)).map(|(g, n)| 0.1 * g / size + n).collect();
            let loss = |step: f32| {
                let moved: Vec<f32> =
                    signal.iter().zip(&direction).map(|(x, d)| x + step * d).collect();
                dot(plan.scatter(&moved, &device).unwrap().values(), &weights(&coefficients))
            };
            let ratio = (loss(1e-3) - loss(-1e-3)) / 2e-3 / dot(&gradient, &direction);
            assert!((ratio - 1.0).abs() < 2e-3, "{transform} on {}: {ratio}", device.kind());
        }
    }
}

#[test]
fn the_tangent_is_the_adjoints_transpose() {
    let settings = TRANSFORMS.map(small).into_iter().chain(
        ["J=5, Q=2, J_fr=2", "Scattering1D(J=5, Q=4)", "Scattering1D(J=4, T=global)"]
            .map(|text| text.parse::<Kymatio>().unwrap().into()),
    );
    // Of different lengths, and with a direction far from its signal's level.
    let signals = [mixture(0.4, 2_000), noise(333, 2)];
    let directions = [noise(800, 3), noise(333, 4).iter().map(|value| value * 1e6).collect()];
    for settings in settings {
        let plan = Plan::new(&settings, 2_000).unwrap();
        for device in devices() {
            let trace = plan.trace(&signals, &device).unwrap();
            let tangents = trace.tangent(&directions).unwrap();
            // Partly along the tangent, so that the products are far from 0.
            let pull = |tangent: &Coefficients| -> Vec<f32> {
                tangent.values().iter().zip(weights(tangent)).map(|(t, w)| t * w).collect()
            };
            let pulls: Vec<_> = tangents.iter().map(pull).collect();
            for (index, gradient) in trace.backward(&pulls).unwrap().iter().enumerate() {
                let ratio = dot(tangents[index].values(), &pulls[index])
                    / dot(&directions[index], gradient);
                assert!((ratio - 1.0).abs() < 1e-4, "{settings:?} on {}: {ratio}", device.kind());
            }
        }
    }
}

#[test]
fn a_tangent_spans_blocks_and_refuses_what_does_not_fit() {
    let (plan, signal) = (Plan::new(&small(Transform::Joint), 2_000).unwrap(), noise(70_000, 1));
    let trace = plan.trace(&[&signal], &Device::cpu()).unwrap();
    assert!(trace.tangent(&[&signal[1..]]).is_err());
    assert!(trace.tangent(&[&signal, &signal]).is_err());
    assert!(trace.tangent(&[vec![f32::NAN; signal.len()]]).is_err());
    // S(g·x) = g·S(x), so the tangent along x is S(x).
    assert!(
        error_by_order(&trace.tangent(&[&signal]).unwrap()[0], &trace.coefficients()[0]) < 4e-4
    );
}

#[test]
fn the_gradient_on_silence_is_zero() {
    let plan = Plan::new(&small(Transform::Joint), 2_000).unwrap();
    for device in devices() {
        let (coefficients, gradient) = with_gradient(&plan, &[0.0; 500], &device);
        assert!(coefficients.values().iter().chain(&gradient).all(|&value| value == 0.0));
    }
}

#[test]
fn tensors_give_what_slices_give_even_over_several_blocks() {
    let mut settings = small(Transform::Joint);
    settings.padding = Padding::Reflect;
    let plan = Plan::new(&settings, 2_000).unwrap();
    let signals = [noise(33_000, 1), mixture(16.5, 2_000)];
    for device in [Device::cpu()].into_iter().chain(common::gpu()) {
        let expected =
            signals.each_ref().map(|signal| with_gradient(&plan, signal, &Device::cpu()));
        let burn = device.burn().autodiff();
        let input = Tensor::<2>::from_data(TensorData::new(signals.concat(), [2, 33_000]), &burn)
            .require_grad();
        let output = plan.forward(input.clone()).unwrap();
        let seed = TensorData::new(weights(&expected[0].0).repeat(2), output.dims());
        let gradients = (output.clone() * Tensor::from_data(seed, &burn)).sum().backward();
        let gradient: Vec<f32> =
            input.grad(&gradients).unwrap().into_data().try_into_vec().unwrap();
        let output: Vec<f32> = output.into_data().try_into_vec().unwrap();
        assert!(
            relative_error(&output, &[expected[0].0.values(), expected[1].0.values()].concat())
                < 2e-5
        );
        assert!(relative_error(&gradient, &[&expected[0].1[..], &expected[1].1].concat()) < 1e-3);
    }
}
