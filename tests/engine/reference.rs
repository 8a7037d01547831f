//! Kymatio's own outputs and gradients, computed in double precision.

use crate::common::{self, relative_error};
use crate::sounds::{error_by_order, ndarray};
use serde_json::Value;
use std::path::Path;
use timbrel::{Coefficients, Device, Kymatio, Plan, formats::read_npy};

fn check(case: &Path, device: &Device) {
    let array = |name: &str| read_npy::<f32>(case.join(format!("{name}.npy"))).unwrap().values;
    let description: Value =
        serde_json::from_slice(&std::fs::read(case.join("case.json")).unwrap()).unwrap();
    let arguments: Kymatio = description["settings"].to_string().parse().unwrap();
    let plan = Plan::new(&arguments.into(), 1).unwrap();

    let rows = description["rows"].as_array().unwrap();
    assert_eq!(plan.paths().len(), rows.len());
    for ((path, ours), row) in plan.paths().iter().zip(plan.kymatio_rows()).zip(rows) {
        assert_eq!(row["order"], path.order);
        for (filter, index, centre) in
            [(ours.band, "n1", "xi1"), (ours.rate, "n2", "xi2"), (ours.scale, "n_fr", "xi_fr")]
        {
            assert_eq!(filter.map(|filter| filter.index as u64), row[index].as_u64(), "{row}");
            let miss = filter.map_or(0.0, |filter| filter.xi) - row[centre].as_f64().unwrap_or(0.0);
            assert!(miss.abs() < 1e-12, "{row}");
        }
    }

    let trace = plan.trace(&[array("input")], device).unwrap();
    let actual = &trace.coefficients()[0];
    let expected =
        Coefficients::new(array("coefficients"), plan.paths(), actual.times().to_vec()).unwrap();
    let error = error_by_order(actual, &expected);
    let gradient = trace.backward(&[array("weights")]).unwrap();
    let gradient_error = relative_error(&gradient[0], &array("gradient"));
    println!("{}: {error:.1e}, gradient {gradient_error:.1e}", case.display());
    assert!(error < 1e-4 && gradient_error < 1e-3);
}

fn check_synthetic(device: &Device) {
    for name in ["basic", "long_window", "no_frequency_average", "odd_length", "uneven_window"] {
        check(&common::fixture("kymatio").join(name), device);
    }
}

#[test]
fn the_cpu_gives_kymatios_numbers() {
    check_synthetic(&Device::cpu());
}

#[test]
fn ndarray_gives_kymatios_numbers() {
    check_synthetic(&ndarray());
}

#[test]
fn the_gpu_gives_kymatios_numbers() {
    common::gpu().iter().for_each(check_synthetic);
}

#[test]
fn every_device_gives_kymatios_numbers_on_real_strings() {
    let Some(shared) = common::shared() else { return };
    crate::sounds::devices()
        .iter()
        .for_each(|device| check(&shared.join("reference/strings"), device));
}
