#include <cstdlib>
#include <string_view>
#if defined(__x86_64__) && defined(__linux__)
#include <cpuid.h>
#include <sys/syscall.h>
#include <unistd.h>
#endif

#include "kernels/cpu/device.hpp"

namespace ndprop::cpu {
namespace {

// Linux lets a process use tiles once it has asked, since they enlarge every signal's frame.
[[maybe_unused]] bool obtain_tiles() {
#if defined(__x86_64__) && defined(__linux__)
  constexpr unsigned kTilesAndBfloat = 1U << 24 | 1U << 22;
  constexpr long kRequestPermission = 0x1023, kTileData = 18;
  unsigned a = 0, b = 0, c = 0, d = 0;
  return __get_cpuid_count(7, 0, &a, &b, &c, &d) && (d & kTilesAndBfloat) == kTilesAndBfloat &&
         syscall(SYS_arch_prctl, kRequestPermission, kTileData) == 0;
#else
  return false;
#endif
}

}  // namespace

std::vector<InstructionSet> instruction_sets() {
  const char* given = std::getenv("NDPROP_INSTRUCTIONS");
  const std::string_view last = given && *given ? given : "amx";
  if (last != "baseline" && last != "avx2" && last != "avx512" && last != "amx")
    fail("NDPROP_INSTRUCTIONS is '", last, "': use baseline, avx2, avx512 or amx");
  std::vector<InstructionSet> sets{{"baseline", baseline::launch_op}};
#ifdef __x86_64__
  if (last == "baseline" || !__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return sets;
  sets.push_back({"avx2", avx2::launch_op});
  if (last == "avx2" || !__builtin_cpu_supports("avx512f") || !__builtin_cpu_supports("avx512dq") ||
      !__builtin_cpu_supports("avx512vl") || !__builtin_cpu_supports("avx512bw"))
    return sets;
  sets.push_back({"avx512", avx512::launch_op});
  if (last == "amx" && obtain_tiles()) sets.push_back({"amx", avx512::launch_op, true});
#endif
  return sets;
}

}  // namespace ndprop::cpu
