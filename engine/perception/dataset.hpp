#pragma once
#include "engine/perception/specialize.hpp"
#include "engine/plan/batches.hpp"

namespace ndprop {

// One specialized program for each of the examples' settings.
std::vector<Specialized> specialize(const Task& task, const Examples& examples);
bool all_exact(const std::vector<Specialized>& programs);
// Subtrees are merged wherever that cannot change a degree.
Plan compile(const Specialized& program, Logic logic);

// Examples and their plans on a device, uploaded once. `task` and `examples` must outlive it.
// The loss sees one group more than the task has: the violation of constraints, never true.
class Dataset {
 public:
  Dataset(Device& device, const Task& task, const Examples& examples,
          const std::vector<Specialized>& programs, Logic logic);

  // A network's input for a batch, [feature][slot][column].
  Tensor input(Tape& tape, std::size_t network, const Batch& batch, int shift, std::uint32_t key) const;
  // Whether the rules can make this value of a group true for an example, or (kNoneTrue) none of them.
  bool allows(std::size_t example, int group, int value) const;

  const Task& task;
  const Examples& examples;
  PlanSet plans;
  std::vector<Member> host_members;  // per atom
  Buffer<Member> members;
  Buffer<int> labels;
  std::vector<Buffer<int>> sources;  // by network, per atom

 private:
  struct Source {
    Buffer<int> items;
    Buffer<std::uint8_t> pixels;
    Buffer<float> features;
  };
  std::vector<Source> inputs_;
  std::vector<bool> certain_;  // per atom: a fact
};

}  // namespace ndprop
