//! A model of a run on many ranks, from the times of its solves on one thread. It measures nothing on a cluster.
//!
//! ```sh
//! hmaxwell solve CASE.toml --out DIR --threads 1
//! cargo run --release --example rank_model DIR/summary.json [RANKS...]
//! ```
//!
//! As in the scheduler, each solve goes to the rank that is free first, a batch waits for the one before it, and all
//! else is done by rank 0 alone. Messages and the start of MPI are left out.

use serde_json::Value as Json;
use std::error::Error;

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1);
    let path = arguments.next().ok_or("give the summary.json of a run on one thread")?;
    let counts: Vec<std::num::NonZeroUsize> = arguments.map(|count| count.parse()).collect::<Result<_, _>>()?;
    let counts = if counts.is_empty() { vec![2, 16, 256] } else { counts.into_iter().map(usize::from).collect() };
    let summary: Json = serde_json::from_slice(&std::fs::read(&path).map_err(|cause| format!("{path}: {cause}"))?)?;
    let batches: Vec<Vec<f64>> = serde_json::from_value(summary["batches"].clone())?;
    if summary["threads"] != 1 || summary["ranks"] != 1 || summary["frequencies_reused"] != 0 || batches.is_empty() {
        return Err("the run must have solved all its frequencies itself, on one thread".into());
    }
    let [total, storing] = ["total", "storing"].map(|key| summary["seconds"][key].as_f64().unwrap_or(f64::NAN));
    let serial = total - batches.iter().flatten().sum::<f64>();

    let solves: usize = batches.iter().map(Vec::len).sum();
    println!("Measured: {solves} solves in {} batches, {total:.2} s in all", batches.len());
    println!("Outside the solves: {:.2} %; storing: {:.2} %", 100.0 * serial / total, 100.0 * storing / total);
    println!("Model, not measured:\nranks  speed-up  efficiency");
    for ranks in counts {
        let speedup = total / (serial + batches.iter().map(|batch| makespan(batch, ranks)).sum::<f64>());
        println!("{ranks:>5}  {speedup:>8.1}  {:>8.0} %", 100.0 * speedup / ranks as f64);
    }
    if summary["frequencies_interpolated"] != 0 {
        println!("The run interpolated. Many ranks would take fewer and wider batches, and do better than this.");
    }
    Ok(())
}

/// When the last of these solves ends.
fn makespan(times: &[f64], ranks: usize) -> f64 {
    let mut ends = vec![0.0; ranks.min(times.len())];
    for time in times {
        ends.sort_by(f64::total_cmp);
        ends[0] += time;
    }
    ends.into_iter().fold(0.0, f64::max)
}
