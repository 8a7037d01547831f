//! A sequence of dispatches: built on the host, uploaded once, and run for any batch.

use super::shader::Shader;
use super::step::{Slot, Step};
use burn::backend::TensorMetadata;
use burn::backend::wgpu::{CubeDim, CubeTensor, SourceKernel, into_contiguous};
use burn_cubecl::{CubeDevice, ops::numeric::empty_device_contiguous_dtype};
use cubecl::CubeCount;
use cubecl::server::{Handle, KernelArguments};
use std::sync::{Arc, Mutex, PoisonError};

/// Every adapter allows this many workgroups along one dimension.
const GRID_WIDTH: usize = 65_535;

pub struct Program {
    /// The length of a batch row in each [`Slot`].
    lengths: [usize; 5],
    steps: Vec<Step>,
}

impl Program {
    pub fn new(input: usize, gradient: usize, output: usize) -> Self {
        Self { lengths: [input, gradient, output, 0, 0], steps: Vec::new() }
    }

    pub fn reserve(&mut self, slot: Slot, length: usize) {
        self.lengths[slot as usize] = length;
    }

    pub fn push(&mut self, step: Step) {
        if step.workgroups > 0 {
            self.steps.push(step);
        }
    }

    fn upload(self, like: &CubeTensor) -> Uploaded {
        let upload = |step: Step| Dispatch {
            shader: step.shader,
            slots: step.slots.clone(),
            workgroups: step.workgroups,
            table: like
                .client
                .create_from_slice(bytemuck::cast_slice(&step.into_table(&self.lengths))),
        };
        let dispatches = self.steps.into_iter().map(upload).collect();
        Uploaded { device: like.device.clone(), lengths: self.lengths, dispatches }
    }
}

struct Dispatch {
    shader: Shader,
    slots: Vec<Slot>,
    workgroups: usize,
    table: Handle,
}

pub struct Uploaded {
    device: CubeDevice,
    lengths: [usize; 5],
    dispatches: Vec<Dispatch>,
}

impl Uploaded {
    pub fn run(&self, input: Option<CubeTensor>, gradient: Option<CubeTensor>) -> CubeTensor {
        let [input, gradient] = [input, gradient].map(|tensor| tensor.map(into_contiguous));
        let like = input.as_ref().or(gradient.as_ref()).expect("a program reads something");
        let (client, batch) = (&like.client, like.shape()[0]);
        let shape = [batch, self.lengths[Slot::Output as usize]].into();
        let output =
            empty_device_contiguous_dtype(client.clone(), like.device.clone(), shape, like.dtype);
        let scratch = |slot: Slot| {
            let length = self.lengths[slot as usize];
            (length > 0).then(|| client.empty(4 * batch * length))
        };
        let handle = |tensor: Option<&CubeTensor>| tensor.map(|tensor| tensor.handle.clone());
        let buffers = [
            handle(input.as_ref()),
            handle(gradient.as_ref()),
            handle(Some(&output)),
            scratch(Slot::Ping),
            scratch(Slot::Pong),
        ];
        for Dispatch { shader, slots, workgroups, table } in &self.dispatches {
            let bound = slots
                .iter()
                .map(|&slot| buffers[slot as usize].clone().expect("the slot is filled"));
            let bound = std::iter::once(table.clone()).chain(bound).map(Handle::binding);
            let height = workgroups.div_ceil(GRID_WIDTH);
            client.launch(
                Box::new(SourceKernel::new(*shader, CubeDim::new_1d(shader.threads() as u32))),
                CubeCount::Static(workgroups.div_ceil(height) as u32, height as u32, batch as u32),
                KernelArguments::new().with_buffers(bound.collect()),
            );
        }
        output
    }
}

type Cache = Mutex<Option<Arc<Uploaded>>>;

/// An operation's two programs, on the device where each last ran.
#[derive(Default)]
pub struct Tables {
    forward: Cache,
    adjoint: Cache,
}

impl Tables {
    pub fn forward(&self, like: &CubeTensor, build: impl FnOnce() -> Program) -> Arc<Uploaded> {
        cached(&self.forward, like, build)
    }

    pub fn adjoint(&self, like: &CubeTensor, build: impl FnOnce() -> Program) -> Arc<Uploaded> {
        cached(&self.adjoint, like, build)
    }
}

fn cached(cache: &Cache, like: &CubeTensor, build: impl FnOnce() -> Program) -> Arc<Uploaded> {
    let mut cache = cache.lock().unwrap_or_else(PoisonError::into_inner);
    cache.take_if(|uploaded| uploaded.device != like.device);
    cache.get_or_insert_with(|| Arc::new(build().upload(like))).clone()
}
