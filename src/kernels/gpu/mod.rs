//! The GPU's kernels.
mod adapter;
use super::Operation;
use super::extension::{Adjoint, Fused};
pub use adapter::adapter;
use burn::backend::wgpu::{CubeBackend, CubeTensor};
#[derive(Default)]
pub struct Tables {}
impl Fused for CubeBackend {
    fn fused(_: CubeTensor, operation: Operation) -> CubeTensor {
        let _ = &operation.0.tables;
        todo!()
    }
}
impl Adjoint for CubeBackend {
    fn adjoint(_: Option<CubeTensor>, _: CubeTensor, _: &Operation) -> CubeTensor {
        todo!()
    }
}
