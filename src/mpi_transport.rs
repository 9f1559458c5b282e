//! The MPI of the `hmaxwell` program. This is a module of the binary crate, and not of the library.

use hmaxwell::cli::Transport;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, MatchedReceiveVec, Source};

/// Any of these shows that a launcher has started the process.
const LAUNCHER_VARIABLES: [&str; 4] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "PMI_RANK", "PMIX_RANK"];

struct Mpi {
    world: SimpleCommunicator,
    /// Dropping it ends MPI.
    _universe: Universe,
}

pub fn connect() -> Option<Box<dyn Transport>> {
    LAUNCHER_VARIABLES.into_iter().find_map(std::env::var_os)?;
    let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled)?;
    Some(Box::new(Mpi { world: universe.world(), _universe: universe }))
}

impl Transport for Mpi {
    fn rank(&self) -> usize {
        self.world.rank() as usize
    }

    fn size(&self) -> usize {
        self.world.size() as usize
    }

    fn gather_on_node(&self, bytes: &[u8]) -> Vec<u8> {
        let node = self.world.split_shared(0);
        let mut all = vec![0; bytes.len() * node.size() as usize];
        node.all_gather_into(bytes, &mut all[..]);
        all
    }

    fn send(&self, rank: usize, message: &[u8]) {
        self.world.process_at_rank(rank as i32).send(message);
    }

    fn try_receive(&self) -> Option<(usize, Vec<u8>)> {
        let (message, status) = self.world.any_process().immediate_matched_probe()?.matched_receive_vec();
        Some((status.source_rank() as usize, message))
    }

    fn abort_function(&self) -> fn() -> ! {
        || SimpleCommunicator::world().abort(1)
    }
}
