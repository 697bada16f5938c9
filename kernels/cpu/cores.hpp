#pragma once
// How many threads this process can keep running.
#include <optional>
#include <string>

namespace ndprop::cpu {

// OMP_NUM_THREADS if it is set; else the cores of the affinity mask, or fewer under a quota.
int hardware_threads();

// The cores' worth of time that the process's control groups allow, in version 1 or 2, if they set a limit.
// `root` is where /proc and /sys are.
std::optional<double> cpu_quota(const std::string& root = "");

}  // namespace ndprop::cpu
