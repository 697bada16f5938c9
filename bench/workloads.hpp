#pragma once
// The operations that ndprop-bench times, with their work in FLOPs and bytes.
#include "engine/check/cases.hpp"

namespace ndprop::bench {

// What a pass has to do at the least: one sweep round each loop, and only the windows that can win.
struct Cost {
  double flops, bytes;
  double working_set;         // bytes that are gone back to
  bool is_shared_out = true;  // among the threads; else each has so many
  double operand_bytes = 0;   // read again and again, so at best from the first-level cache
  double tile_flops = 0;      // those of `flops` that AMX takes over, where there is AMX
};

struct Prepared {
  std::function<Tensor()> forward;  // records its backward pass on the workbench's tape
  Cost forward_cost, backward_cost;
};

struct Workload {
  std::string name;
  std::function<Prepared(Workbench&)> prepare;
};

std::vector<Workload> workloads();        // all
std::vector<Workload> small_workloads();  // the last of them

}  // namespace ndprop::bench
