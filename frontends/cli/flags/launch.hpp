#pragma once
// Joins the other processes of an MPI job.
#include "engine/training/epoch.hpp"

namespace ndprop {

struct Caller;
struct Machine;

// What libndprop-mpi.so offers.
struct MpiFunctions {
  int rank, count;
  int local_rank;       // among those on this machine
  bool allows_threads;  // besides the one that calls it
  bool (*sum)(float* values, int count);
  void (*finish)();
};

// The processes that mpirun or srun started, or this one alone. MPI is finalised only on success: a process
// that fails just exits, which makes the launcher end the others.
class Launch {
 public:
  // Gives the machine its local rank, and one thread if MPI allows no more. Only the first process's caller
  // goes on hearing.
  Launch(Machine& machine, Caller& caller);
  const Peers& peers() const { return peers_; }
  bool leads() const { return peers_.leads(); }
  void finish() const;

 private:
  MpiFunctions mpi_{};
  Peers peers_;
};

// For a process that will not join the others, if a launcher started any.
void warn_if_one_of_many(const char* advice = "only ndprop train and train-policy share their work");

}  // namespace ndprop
