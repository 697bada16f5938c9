#include "engine/training/agreement.hpp"

#include <array>

namespace ndprop {
namespace {

// Peers can only add. So each adds a digest's bits, and they agree if every bit's sum is 0 or all of them.
bool all_have(const Peers& peers, const Fingerprint& digest) {
  std::array<float, 64> bits{};
  for (std::size_t i = 0; i < bits.size(); ++i) bits[i] = static_cast<float>(digest.value() >> i & 1U);
  peers.sum(bits);
  return std::ranges::all_of(bits,
                             [&](float sum) { return sum == 0 || sum == static_cast<float>(peers.count); });
}

}  // namespace

void expect_peers_to_agree(const Peers& peers, const RunSettings& settings, const Parameters& parameters,
                           int first_epoch, int epochs) {
  if (peers.count == 1) return;
  Fingerprint data, others, start;
  for (const auto& [name, value] : settings.fields())
    (name == "data" || name == "columns" ? data : others).add(concat(name, '=', value));
  others.add(std::array{epochs});
  start.add(parameters.values.read());
  start.add(std::array{first_epoch});
  if (!all_have(peers, data))
    fail("the processes of this job have read different programs or examples; each must see the same files");
  if (!all_have(peers, others))
    fail("the processes of this job have different settings; give each the same options");
  if (!all_have(peers, start))
    fail(
        "the processes of this job start from different weights; each must see the same --init file or "
        "checkpoint");
}

}  // namespace ndprop
