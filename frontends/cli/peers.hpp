#pragma once
// Joins the other processes of an MPI job.
#include "engine/training/epoch.hpp"

namespace ndprop {

// What libndprop-mpi.so offers.
struct MpiFunctions {
  int rank, count;
  bool (*sum)(float* values, int count);
  void (*finish)();
};

// The processes that mpirun started, or this one alone. MPI is finalised only on success: a process
// that fails just exits, which makes mpirun end the others.
class Launch {
 public:
  Launch();
  const Peers& peers() const { return peers_; }
  bool leads() const { return peers_.rank == 0; }
  void finish() const;

 private:
  MpiFunctions mpi_{};
  Peers peers_;
};

}  // namespace ndprop
