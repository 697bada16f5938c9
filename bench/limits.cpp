#include "bench/limits.hpp"

#include <unistd.h>

#include <numeric>

#include <algorithm>
#include <cstring>
#include <limits>
#include <string_view>

#include "engine/stop.hpp"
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

// As for a kernel, the best of many short attempts: a long one would average in other programs' bursts.
double rate(int threads, Size count, Size rounds, double seconds) {
  const auto host = cpu::open(threads);
  const Buffer<float> values(*host, std::vector<float>(count * threads, 1.0F));
  double best = 0;
  const Stopwatch all;
  for (int attempt = 0; attempt < 3 || all.seconds() < seconds; ++attempt) {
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

constexpr double kFirstSeconds = 0.15;

double flop_rate(int threads, double seconds) { return rate(threads, 0, 100'000, seconds); }

double byte_rate(int threads, double bytes, double seconds) {
  constexpr double kBytesInAttempt = 4e7;
  return rate(threads, static_cast<Size>(bytes / 64) * 16, static_cast<Size>(kBytesInAttempt / bytes) + 1,
              seconds);
}

}  // namespace

MachineLimits::MachineLimits(int threads) : threads(threads), flops(flop_rate(threads, kFirstSeconds)) {
  const auto size = [](int name, double otherwise) {
    const long bytes = sysconf(name);
    return bytes > 0 ? static_cast<double>(bytes) : otherwise;
  };
  const double first = size(_SC_LEVEL1_DCACHE_SIZE, 32e3), second = size(_SC_LEVEL2_CACHE_SIZE, 512e3),
               third = std::max(size(_SC_LEVEL3_CACHE_SIZE, 16e6) / threads, 2 * second);
  // A limit must be a level's best, so each is read at a size only a little beyond the level before it.
  const auto level = [&](const char* name, double bytes, double read) {
    return Level{name, bytes, byte_rate(threads, read, kFirstSeconds), read};
  };
  levels = {level("L1", first, first / 2), level("L2", second, 2 * first), level("L3", third, 2 * second),
            level("memory", std::numeric_limits<double>::infinity(), std::clamp(2 * third, 64e6, 5e8))};
}

// AMX's own peak is not measured, so work that it does sets no bound.
MachineLimits::Bound MachineLimits::tightest(const Cost& cost, double seconds) const {
  const double own_bytes = cost.working_set / (cost.is_shared_out ? threads : 1);
  // A level still serves much of a working set that is twice its size.
  const Level& holder =
      *std::ranges::find_if(levels, [&](const Level& level) { return own_bytes <= 2 * level.bytes; });
  const double on_tiles = cpu::instruction_sets().back().has_tiles ? cost.tile_flops : 0;
  const auto by_level = [&](const Level& level, double bytes) {
    const bool is_quick_to_probe = &level != &levels.back();
    const double now = bytes > 0 && is_quick_to_probe ? byte_rate(threads, level.probed_bytes, seconds) : 0;
    return Bound{level.name, bytes / std::max(level.bytes_per_second, now)};
  };
  return std::max({Bound{"FMA", (cost.flops - on_tiles) / std::max(flops, flop_rate(threads, seconds))},
                   by_level(levels[0], cost.operand_bytes), by_level(holder, cost.bytes)},
                  [](const Bound& a, const Bound& b) { return a.seconds < b.seconds; });
}

}  // namespace ndprop::bench
