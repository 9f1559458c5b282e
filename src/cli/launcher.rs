//! Whether a launcher has started more copies of the program than work together.

/// The variables in which launchers give the number of processes, the innermost launcher first. `SLURM_NTASKS` is not
/// among them, since a batch script has it too.
const SIZES: [&str; 6] = [
    "OMPI_COMM_WORLD_SIZE",
    "MV2_COMM_WORLD_SIZE",
    "PMI_SIZE",
    "JSM_NAMESPACE_SIZE",
    "FLUX_JOB_SIZE",
    "SLURM_STEP_NUM_TASKS",
];
/// The variables that number a process from zero. Some launchers give nothing else.
const RANKS: [&str; 6] =
    ["OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "PALS_RANKID", "ALPS_APP_PE", "SLURM_PROCID"];

/// How many processes were started, at the least.
fn copies(variable: impl Fn(&str) -> Option<String>) -> usize {
    let first = |names: &[&str]| names.iter().find_map(|name| variable(name)?.trim().parse::<usize>().ok());
    let by_rank = first(&RANKS).map_or(1, |rank| rank.saturating_add(1));
    first(&SIZES).unwrap_or(1).max(by_rank)
}

/// The warning for a process that is one of this many `ranks` of MPI, if the launcher has started more.
pub(super) fn warning(ranks: usize, has_mpi: bool) -> Option<String> {
    let copies = copies(|name| std::env::var(name).ok());
    let (fault, cure) = if has_mpi {
        ("MPI does not connect them", "use the mpirun of the MPI that hmaxwell was built with, or srun --mpi=pmix")
    } else {
        ("this build has no MPI", "build it with --features mpi")
    };
    (copies > ranks).then(|| {
        format!(
            "the launcher has started {copies} ranks or more, but {fault}, so each does all the work of its command; \
             {cure}, or give each its --part"
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_copies_are_counted_under_each_launcher() {
        for (environment, expected) in [
            ("", 1),
            ("SLURM_NTASKS=16 SLURM_PROCID=0", 1),
            ("SLURM_NTASKS=16 SLURM_STEP_NUM_TASKS=4 SLURM_PROCID=0", 4),
            ("SLURM_STEP_NUM_TASKS=4 SLURM_PROCID=2 OMPI_COMM_WORLD_SIZE=1 OMPI_COMM_WORLD_RANK=0", 1),
            ("PMI_SIZE=8 PMI_RANK=0", 8),
            ("SLURM_PROCID=0 PALS_RANKID=5", 6),
            ("PMI_SIZE=many", 1),
        ] {
            let pairs = || environment.split(' ').filter_map(|pair| pair.split_once('='));
            let variable = |wanted: &str| pairs().find(|(name, _)| *name == wanted).map(|(_, value)| value.into());
            assert_eq!(copies(variable), expected, "{environment}");
        }
    }
}
