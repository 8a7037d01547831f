//! Reuses large buffers. Fresh ones cost a page fault for every 4 KiB, about as much as the FFT
//! that fills them.

use burn::backend::{Flex, flex::FlexTensor};
use burn::tensor::Tensor;
use std::sync::Mutex;

/// Under this many numbers the allocator does as well.
const SMALLEST: usize = 1 << 15;
/// The most numbers kept idle: 160 MiB.
const MOST: usize = 40 << 20;
/// The most buffers kept idle. A traced batch holds two for each signal.
const MOST_BUFFERS: usize = 256;

/// From the longest idle to the newest. It is only ever tried, never waited for, so that a
/// process forked while another thread held it still works.
static IDLE: Mutex<Vec<Vec<f32>>> = Mutex::new(Vec::new());

/// A buffer of `length` numbers of any value.
pub fn take(length: usize) -> Vec<f32> {
    let reused = IDLE.try_lock().ok().filter(|_| length >= SMALLEST).and_then(|mut idle| {
        let fits = |&index: &usize| (length..=2 * length).contains(&idle[index].capacity());
        let best = (0..idle.len()).filter(fits).min_by_key(|&index| idle[index].capacity())?;
        Some(idle.remove(best))
    });
    match reused {
        Some(mut buffer) => {
            buffer.resize(length, 0.0);
            buffer
        }
        None => vec![0.0; length],
    }
}

/// A buffer of zeros for the graph's input. The first operation will [`give`] it, so fresh ones
/// would pile up here.
pub fn zeros(length: usize) -> Vec<f32> {
    let mut buffer = take(length);
    buffer.fill(0.0);
    buffer
}

/// [`give`], if the tensor is the CPU's.
pub fn recycle(tensor: Tensor<2>) {
    if let Ok(tensor) = tensor.try_into_primitive::<Flex>() {
        give(tensor);
    }
}

/// Keeps the tensor's buffer if nothing else uses it.
pub fn give(tensor: FlexTensor) {
    let length = tensor.layout().num_elements();
    if length < SMALLEST || !tensor.is_unique() || tensor.storage::<f32>().len() != length {
        return;
    }
    if let (Ok(buffer), Ok(mut idle)) = (tensor.into_data().try_into_vec(), IDLE.try_lock()) {
        idle.push(buffer);
        while idle.len() > MOST_BUFFERS || idle.iter().map(Vec::capacity).sum::<usize>() > MOST {
            idle.remove(0);
        }
    }
}
