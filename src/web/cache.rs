//! A small cache that forgets what has gone longest unused.

use super::lock;
use crate::Result;
use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

pub(super) struct Cache<Key, Value> {
    room: usize,
    items: Mutex<VecDeque<(Key, Arc<Value>)>>,
}

impl<Key: PartialEq, Value> Cache<Key, Value> {
    pub fn new(room: usize) -> Self {
        Self { room, items: Mutex::default() }
    }

    pub fn get(&self, key: &Key) -> Option<Arc<Value>> {
        let mut items = lock(&self.items);
        let place = items.iter().position(|item| item.0 == *key)?;
        let item = items.remove(place)?;
        let value = Arc::clone(&item.1);
        items.push_front(item);
        Some(value)
    }

    /// The lock is not held while `make` works, so slow work holds nobody else up.
    pub fn get_or_make(
        &self,
        key: Key,
        make: impl FnOnce() -> Result<Value>,
    ) -> Result<Arc<Value>> {
        if let Some(value) = self.get(&key) {
            return Ok(value);
        }
        let value = Arc::new(make()?);
        let mut items = lock(&self.items);
        items.retain(|item| item.0 != key);
        items.push_front((key, Arc::clone(&value)));
        items.truncate(self.room);
        Ok(value)
    }
}
