#include "kernels/cpu/cores.hpp"

#include <sched.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <fstream>
#include <thread>

namespace ndprop::cpu {
namespace {

// No limit reads as "max" in version 2, and as -1 in version 1.
std::optional<double> quota_in(const std::string& folder) {
  double quota = 0, period = 0;
  if (!(std::ifstream(folder + "/cpu.max") >> quota >> period)) {
    std::ifstream(folder + "/cpu.cfs_quota_us") >> quota;
    std::ifstream(folder + "/cpu.cfs_period_us") >> period;
  }
  return quota > 0 && period > 0 ? std::optional(quota / period) : std::nullopt;
}

int cores_in_mask() {
  cpu_set_t mask;
  if (sched_getaffinity(0, sizeof mask, &mask) == 0) return CPU_COUNT(&mask);
  return static_cast<int>(std::thread::hardware_concurrency());
}

}  // namespace

// Each line is ID:CONTROLLERS:PATH. The limit of any group above counts too, and in a container only the
// top one may be visible.
std::optional<double> cpu_quota(const std::string& root) {
  std::optional<double> least;
  std::ifstream groups(root + "/proc/self/cgroup");
  std::string id, controllers, path;
  while (std::getline(groups, id, ':') && std::getline(groups, controllers, ':') &&
         std::getline(groups, path)) {
    if (!controllers.empty() && (',' + controllers + ',').find(",cpu,") == std::string::npos) continue;
    const std::string mount = root + (controllers.empty() ? "/sys/fs/cgroup" : "/sys/fs/cgroup/cpu");
    for (;;) {
      if (const std::optional<double> quota = quota_in(mount + path))
        least = std::min(*quota, least.value_or(*quota));
      if (path.find('/') == std::string::npos) break;
      path.erase(path.rfind('/'));
    }
  }
  return least;
}

int hardware_threads() {
  constexpr long kMostThreads = 1024;
  const char* given = std::getenv("OMP_NUM_THREADS");
  if (const long wanted = given ? std::strtol(given, nullptr, 10) : 0; wanted > 0)
    return static_cast<int>(std::min(wanted, kMostThreads));
  const double cores = cores_in_mask();
  return std::max(1, static_cast<int>(std::min(cores, std::ceil(cpu_quota().value_or(cores)))));
}

}  // namespace ndprop::cpu
