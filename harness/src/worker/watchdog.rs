//! The time cap of a worker.

use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::{Duration, Instant};

/// The exit status of a process that reached its time cap.
pub const OUT_OF_TIME: i32 = 76;

/// Ends the process if it stays armed for too long. Arming it wakes no thread, which would compete
/// with a short run and add to its CPU time.
pub struct Watchdog(Arc<Mutex<Option<Instant>>>);

impl Watchdog {
    pub fn start(timeout: Duration) -> Self {
        let armed_at = Arc::new(Mutex::new(None::<Instant>));
        let (watched, (started, has_started)) = (armed_at.clone(), mpsc::channel());
        std::thread::spawn(move || {
            let _ = started.send(());
            loop {
                let armed_at = *watched.lock().unwrap_or_else(PoisonError::into_inner);
                match timeout.checked_sub(armed_at.map_or(Duration::ZERO, |at| at.elapsed())) {
                    Some(left) => std::thread::sleep(left),
                    None => std::process::exit(OUT_OF_TIME),
                }
            }
        });
        // The thread's own allocations are done before anything is counted.
        let _ = has_started.recv();
        Self(armed_at)
    }

    pub fn arm(&self) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(Instant::now());
    }

    pub fn disarm(&self) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = None;
    }
}
