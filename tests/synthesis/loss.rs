//! The scattering distance on Burn tensors.

use crate::common::relative_error;
use crate::signals::{RATE, noise, phrase, scaled};
use timbrel::burn::tensor::{Tensor, TensorData};
use timbrel::synthesis::ScatteringLoss;
use timbrel::synthesis::loss::{Loss, Norm, Options, Request, Sounds, Targets};
use timbrel::{Device, Plan, Settings};

fn plan() -> Plan {
    let mut settings = Settings::default();
    settings.window_s = 0.1;
    Plan::new(&settings, RATE).unwrap()
}

fn tensor(signal: &[f32]) -> Tensor<2> {
    let data = TensorData::new(signal.to_vec(), [1, signal.len()]);
    Tensor::from_data(data, &Device::cpu().burn().autodiff())
}

fn value_and_gradient(signal: &[f32], target: &[f32]) -> (f32, Vec<f32>) {
    let variable = tensor(signal).require_grad();
    let loss = ScatteringLoss::new(&plan(), tensor(target)).unwrap();
    let value = loss.forward(variable.clone()).unwrap();
    let gradient = variable.grad(&value.backward()).unwrap();
    (value.into_data().iter().next().unwrap(), gradient.into_data().iter().collect())
}

#[test]
fn the_loss_is_the_squared_relative_error() {
    let (signal, target) = (noise(0.5, 1), phrase(0.5));
    let scatter = |signal| plan().scatter(signal, &Device::cpu()).unwrap().into_values();
    let expected = relative_error(&scatter(&signal), &scatter(&target)).powi(2);
    assert!((f64::from(value_and_gradient(&signal, &target).0) / expected - 1.0).abs() < 1e-3);
}

#[test]
fn the_gradient_along_a_gain_is_that_of_a_parabola() {
    // S(g·x) = g·S(x), so the loss is (g − 1)² and its slope at g = 3 is 4.
    let target = phrase(0.5);
    let (value, gradient) = value_and_gradient(&scaled(&target, 3.0), &target);
    let slope: f32 = gradient.iter().zip(&target).map(|(slope, sample)| slope * sample).sum();
    assert!((value - 4.0).abs() < 0.01 && (slope - 4.0).abs() < 0.01, "{value}, {slope}");
}

#[test]
fn silence_on_either_side_is_finite() {
    let (sound, silence) = (phrase(0.25), vec![0.0; 1000]);
    for (signal, target) in [(&sound, &silence), (&silence, &sound)] {
        let (value, gradient) = value_and_gradient(signal, target);
        assert!(value > 0.0 && value.is_finite() && gradient.iter().all(|slope| slope.is_finite()));
    }
}

#[test]
fn another_length_is_an_error() {
    let loss = ScatteringLoss::new(&plan(), tensor(&phrase(0.25))).unwrap();
    assert!(loss.forward(tensor(&phrase(0.5))).is_err());
}

#[test]
fn tensors_and_slices_give_one_loss_and_its_subsets_average_to_it() {
    let mut options = Options::default();
    (options.norm, options.mid_side, options.rate_subsets) = (Norm::Squared, true, 2);
    let loss = Loss::new(&[plan()], &options).unwrap();
    let sound = [noise(0.25, 1), phrase(0.25)].concat();
    let target = [phrase(0.25), noise(0.25, 2)].concat();
    let [sounds, targets] = [&sound, &target].map(|each| Sounds::new(each, 2, 1_000).unwrap());
    let mut request = Request::default();
    request.sound_gradient = true;
    let whole = loss.compare(sounds, Targets::Sounds(targets), request, &Device::cpu()).unwrap();

    for device in [Device::cpu()].into_iter().chain(crate::common::gpu()) {
        let stored = loss.coefficients(targets, &device).unwrap();
        let data = TensorData::new(sound.clone(), [1, 2, 1_000]);
        let variable = Tensor::<3>::from_data(data, &device.burn().autodiff()).require_grad();
        let [first, second] = [0, 1].map(|subset| {
            loss.forward(variable.clone(), Targets::Coefficients(&stored), Some(subset)).unwrap()
        });
        let mean = (first + second) / 2.0;
        let gradient = variable.grad(&mean.backward()).unwrap().into_data();
        let value: f32 = mean.into_data().iter().next().unwrap();
        assert!((f64::from(value) / whole.losses[0] - 1.0).abs() < 1e-4);
        assert!(relative_error(&gradient.iter().collect::<Vec<_>>(), &whole.sound_gradient) < 1e-3);
    }
}
