#include "frontends/cli/flags/launch.hpp"

#include <algorithm>
#include <array>
#include <cstdlib>

#include "frontends/cli/flags/options.hpp"
#include "frontends/cli/output/console.hpp"

namespace ndprop {
namespace {

// PMIX_RANK alone does not mean that there is a server to ask.
bool has_process_manager() {
  constexpr std::array kSigns{"OMPI_COMM_WORLD_SIZE", "PMI_SIZE",         "PMIX_SERVER_URI2",
                              "PMIX_SERVER_URI3",     "PMIX_SERVER_URI4", "PMIX_SERVER_URI41"};
  return std::ranges::any_of(kSigns, [](const char* name) { return std::getenv(name) != nullptr; });
}

long number_in(const char* variable) {
  const char* value = std::getenv(variable);
  return value ? std::strtol(value, nullptr, 10) : 0;
}

// That a launcher says it started; 0 if none does.
long launched_processes() {
  // A batch script has SLURM_NTASKS too, though it is one process; it has no step.
  const bool in_batch_script =
      std::getenv("SLURM_JOB_ID") && !std::getenv("SLURM_STEP_ID") && !std::getenv("SLURM_STEPID");
  return std::max({number_in("OMPI_COMM_WORLD_SIZE"), number_in("PMI_SIZE"),
                   number_in("SLURM_STEP_NUM_TASKS"), in_batch_script ? 0 : number_in("SLURM_NTASKS")});
}

}  // namespace

void warn_if_one_of_many(const char* advice) {
  const long processes = launched_processes();
  if (processes > 1 || (processes == 0 && std::getenv("PMIX_RANK")))
    warn(concat("a launcher started this as one of several processes, but each trains alone; ", advice));
}

Launch::Launch(Machine& machine, Caller& caller) {
  constexpr const char* kAdvice = "for one job, use mpirun, or srun with --mpi=pmix or --mpi=pmi2";
  if (!has_process_manager() || launched_processes() == 1) {
    warn_if_one_of_many(kAdvice);
    return;
  }
  if (!reinterpret_cast<bool (*)(MpiFunctions*)>(module_function("mpi", "ndprop_start_mpi"))(&mpi_))
    throw Error("cannot start MPI", Error::Kind::device);
  peers_ = {mpi_.rank, mpi_.count, [sum = mpi_.sum](std::span<float> values) {
              if (!sum(values.data(), static_cast<int>(values.size())))
                throw Error("lost contact with another process; resume from the last checkpoint",
                            Error::Kind::device);
            }};
  if (mpi_.count == 1) warn_if_one_of_many("the launcher and the MPI library may be of different kinds");
  connect_to_console(caller, leads());
  machine.local_rank = mpi_.local_rank;
  if (mpi_.allows_threads || machine.threads == 1) return;
  caller.log.warn("this MPI library allows no threads, so each process uses one");
  machine.threads = 1;
}

void Launch::finish() const {
  if (mpi_.finish) mpi_.finish();
}

}  // namespace ndprop
