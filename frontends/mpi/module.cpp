#include <mpi.h>

#include "frontends/cli/flags/launch.hpp"

extern "C" __attribute__((visibility("default"))) bool ndprop_start_mpi(ndprop::MpiFunctions* mpi) {
  mpi->sum = [](float* values, int count) {
    return MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_FLOAT, MPI_SUM, MPI_COMM_WORLD) == MPI_SUCCESS;
  };
  mpi->finish = [] { MPI_Finalize(); };
  int provided = 0;
  if (MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided) != MPI_SUCCESS) return false;
  mpi->allows_threads = provided >= MPI_THREAD_FUNNELED;
  MPI_Comm machine = MPI_COMM_NULL;
  return MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN) == MPI_SUCCESS &&
         MPI_Comm_rank(MPI_COMM_WORLD, &mpi->rank) == MPI_SUCCESS &&
         MPI_Comm_size(MPI_COMM_WORLD, &mpi->count) == MPI_SUCCESS &&
         MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine) ==
             MPI_SUCCESS &&
         MPI_Comm_rank(machine, &mpi->local_rank) == MPI_SUCCESS && MPI_Comm_free(&machine) == MPI_SUCCESS;
}
