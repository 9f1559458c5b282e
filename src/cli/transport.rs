//! What the command line needs of MPI. The binary crate implements it, so that the library knows nothing of MPI.

/// Starts the transport, if a launcher has started this process.
pub type Connect = fn() -> Option<Box<dyn Transport>>;

/// Messages between the ranks of a job. Only the thread that connected uses it, and dropping it leaves the job.
pub trait Transport {
    /// The rank of this process, from 0.
    fn rank(&self) -> usize;

    /// How many ranks there are.
    fn size(&self) -> usize;

    /// The bytes of all ranks that share this one's memory, end to end. Every rank calls it, with as many bytes.
    fn gather_on_node(&self, bytes: &[u8]) -> Vec<u8>;

    /// Sends a message to a rank.
    fn send(&self, rank: usize, message: &[u8]);

    /// A message that has arrived, after the rank that sent it. It does not wait for one.
    fn try_receive(&self) -> Option<(usize, Vec<u8>)>;

    /// The function that ends all ranks with status 1. The allocator may call it, and has no transport at hand.
    fn abort_function(&self) -> fn() -> !;
}
