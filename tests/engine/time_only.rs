//! Kymatio's `Scattering1D`, and its transforms with no average over time. The Python tests hold
//! them to Kymatio itself.

use crate::common::relative_error;
use crate::sounds::*;
use timbrel::{Device, Kymatio, Plan, Unaveraged};

fn arguments(text: &str) -> Kymatio {
    text.parse().unwrap()
}

#[test]
fn scattering_along_time_is_the_same_on_every_device() {
    let signal = mixture(0.3, 2_000);
    for text in ["J=5, Q=4", "J=5, Q=(2,2), T=12, oversampling=1", "J=4, T=global, max_order=1"] {
        let plan = Plan::new(&arguments(&format!("Scattering1D({text})")).into(), 1).unwrap();
        let run = |device: &Device| {
            let trace = plan.trace(&[&signal], device).unwrap();
            let found = trace.coefficients()[0].clone();
            let gradient = trace.backward(&[noise(found.values().len(), 2)]).unwrap();
            (found, gradient.concat())
        };
        let results: Vec<_> = devices().iter().map(run).collect();
        for (found, gradient) in &results[1..] {
            let errors =
                (error_by_order(found, &results[0].0), relative_error(gradient, &results[0].1));
            assert!(errors.0 < 1e-5 && errors.1 < 1e-3, "{text}: {errors:?}");
        }
    }
}

#[test]
fn unaveraged_rows_are_the_same_on_every_device_and_homogeneous() {
    let signal = mixture(0.3, 2_000);
    for text in ["Scattering1D(J=5, Q=4, oversampling=1)", "J=5, Q=2, J_fr=2"] {
        let transform = Unaveraged::new(&arguments(text), signal.len()).unwrap();
        let expected = transform.scatter(&signal, &ndarray()).unwrap();
        assert_eq!(expected[..signal.len()], signal);
        for device in devices() {
            let rows = transform.scatter(&signal, &device).unwrap();
            assert!(relative_error(&rows, &expected) < 1e-5, "{text} on {}", device.kind());
            // U(g·x) = g·U(x), so the slope of ⟨U, w⟩ along x is ⟨U, w⟩.
            let weights: Vec<f32> = noise(rows.len(), 3).iter().map(|value| value + 1.0).collect();
            let gradient = transform.gradient(&signal, &weights, &device).unwrap();
            let ratio = dot(&gradient, &signal) / dot(&rows, &weights);
            assert!((ratio - 1.0).abs() < 1e-4, "{text} on {}: {ratio}", device.kind());
            let direction: Vec<f32> =
                signal.iter().zip(noise(signal.len(), 4)).map(|(x, n)| 8.0 * (x + n)).collect();
            let tangent = transform.tangent(&signal, &direction, &device).unwrap();
            let ratio = dot(&gradient, &direction) / dot(&tangent, &weights);
            assert!(
                (ratio - 1.0).abs() < 1e-4,
                "the tangent of {text} on {}: {ratio}",
                device.kind()
            );
        }
    }
}

#[test]
fn an_unaveraged_transform_refuses_what_does_not_fit() {
    assert!(Unaveraged::new(&arguments("Scattering1D(J=5, T=8)"), 100).is_err());
    assert!(Unaveraged::new(&arguments("Scattering1D(J=5)"), 0).is_err());
    let transform = Unaveraged::new(&arguments("Scattering1D(J=5)"), 100).unwrap();
    assert!(transform.scatter(&[0.0; 99], &Device::cpu()).is_err());
    assert!(transform.scatter(&[f32::NAN; 100], &Device::cpu()).is_err());
    assert!(transform.gradient(&[0.0; 100], &[0.0; 3], &Device::cpu()).is_err());
    assert!(transform.tangent(&[0.0; 100], &[0.0; 3], &Device::cpu()).is_err());
}
