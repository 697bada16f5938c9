#include "bench/limits.hpp"

#include <unistd.h>

#include <numeric>

#include <algorithm>
#include <cstring>
#include <string_view>

#include "engine/stopwatch.hpp"
#include "kernels/cpu/device.hpp"

namespace ndprop::bench {
namespace {

constexpr int kChains = 12;

// `rounds` times over `count` floats, or with none, multiply-adds in registers. Returns the work done.
template <class Vector>
inline __attribute__((always_inline)) double probe(const float* values, Size count, Size rounds) {
  Vector sums[kChains];
  for (int i = 0; i < kChains; ++i) sums[i] = static_cast<float>(i) - Vector{};
  for (Size round = 0; round < rounds && count == 0; ++round) {
#pragma GCC unroll 12
    for (Vector& sum : sums) sum = sum * 0.5F + 0.25F;
  }
  constexpr Size kStep = kChains * kWidth<Vector>;
  for (Size round = 0; round < rounds && count > 0; ++round) {
    for (Size at = 0; at + kStep <= count; at += kStep) {
#pragma GCC unroll 12
      for (int i = 0; i < kChains; ++i) {
        Vector loaded;
        std::memcpy(&loaded, values + at + i * kWidth<Vector>, sizeof loaded);
        sums[i] += loaded;
      }
    }
  }
  Vector total{};
#pragma GCC unroll 12
  for (const Vector& sum : sums) total += sum;
  [[maybe_unused]] const volatile float kept = total[0];
  return static_cast<double>(rounds * (count == 0 ? 2 * kStep : count / kStep * kStep * 4));
}

using Four = float __attribute__((vector_size(16)));
using Eight = float __attribute__((vector_size(32)));
using Sixteen = float __attribute__((vector_size(64)));

#ifdef __x86_64__
__attribute__((target("avx2,fma"))) double probe_avx2(const float* v, Size count, Size rounds) {
  return probe<Eight>(v, count, rounds);
}
__attribute__((target("avx512f"))) double probe_avx512(const float* v, Size count, Size rounds) {
  return probe<Sixteen>(v, count, rounds);
}
#endif

double probe_widest(const float* values, Size count, Size rounds) {
#ifdef __x86_64__
  static const std::string_view set = cpu::instruction_sets().back().name;  // asking takes a system call
  if (set == "avx512" || set == "amx") return probe_avx512(values, count, rounds);
  if (set == "avx2") return probe_avx2(values, count, rounds);
#endif
  return probe<Four>(values, count, rounds);
}

double rate(int threads, Size count, Size rounds) {
  const auto host = cpu::open(threads);
  const Buffer<float> values(*host, std::vector<float>(count * threads, 1.0F));
  double best = 0;
  for (int attempt = 0; attempt < 5; ++attempt) {
    std::vector<double> done(threads);
    const Stopwatch watch;
    host->side_by_side(threads, [&](int item, int /*thread*/) {
      done[item] = probe_widest(values.data() + item * count, count, rounds);
    });
    const double work = std::accumulate(done.begin(), done.end(), 0.0);
    best = std::max(best, work / watch.seconds());
  }
  return best;
}

}  // namespace

MachineLimits::MachineLimits(int threads) : flops(rate(threads, 0, 4'000'000)) {
  const auto size = [](int name, double otherwise) {
    const long bytes = sysconf(name);
    return bytes > 0 ? static_cast<double>(bytes) : otherwise;
  };
  const double second = size(_SC_LEVEL2_CACHE_SIZE, 512e3),
               third = size(_SC_LEVEL3_CACHE_SIZE, 16e6) / threads;
  // The third level is shared with cores that we may not see, so little of it is counted on.
  levels = {{"L1", size(_SC_LEVEL1_DCACHE_SIZE, 32e3), 0},
            {"L2", second, 0},
            {"L3", std::clamp(third, 2 * second, 16 * second), 0},
            {"memory", std::clamp(4 * third, 128e6, 1e9), 0}};
  for (Level& level : levels)
    level.bytes_per_second =
        rate(threads, static_cast<Size>(level.bytes / 128) * 16, static_cast<Size>(4e8 / level.bytes) + 1);
}

const MachineLimits::Level& MachineLimits::level_for(double bytes) const {
  return *std::find_if(levels.begin(), levels.end() - 1,
                       [&](const Level& level) { return bytes <= level.bytes; });
}

}  // namespace ndprop::bench
