#pragma once
// A learned decision rule, and solving with it.
#include <functional>

#include "engine/dprop/instance.hpp"
#include "engine/neural/storage.hpp"
#include "engine/stop.hpp"

namespace ndprop {

// How a budget of lanes × iterations is spent on a program.
struct Attempt {
  int lanes = 32;
  int iterations = 50;
  int restart = 0;        // iterations after which all lanes begin again; 0: never
  bool any_lane = false;  // check every lane after every iteration, not the chosen one at the end
  Warming warming{};
};

struct Outcome {
  std::vector<Model> models;   // distinct, and checked
  int iteration = 0;           // at which the first was found
  std::vector<float> beliefs;  // p of each of the program's atoms, in the last chosen lane
};

// Programs compiled for a device. They must outlive this.
class InstanceSet {
 public:
  InstanceSet(Device& device, const std::vector<const Program*>& programs, Logic logic);
  std::size_t size() const { return instances.size(); }

  std::vector<Instance> instances;
  PlanSet plans;
  std::vector<int> plan_of;  // the identity
};

class Policy {
 public:
  Policy(Device& device, const NdpropSettings& ndprop, const Attempt& attempt, std::uint32_t seed);
  Policy(Device& device, const TensorFile& file);
  TensorFile store() const;

  // Looks for up to `most` models of each program. `on_iteration` sees τ and φ, [atom][lane].
  using Observer = std::function<void(const Degrees&)>;
  std::vector<Outcome> solve(InstanceSet& set, const Attempt& attempt, std::uint32_t key,
                             std::size_t most = 1, const Stop& stop = {}, const Observer& on_iteration = {});

  NdpropSettings ndprop;  // as trained
  Attempt attempt;        // as it solves best
  Parameters parameters;
  GruParameters gru;
  Tape tape;
};

double solved_percent(const std::vector<Outcome>& outcomes);

}  // namespace ndprop
