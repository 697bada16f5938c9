#pragma once
// Questions about the worlds in which an exact circuit's evidence holds. Each world has its probability,
// given that. A world is, for each family, a row [slot, example] of classes.
#include "autodiff/worlds.hpp"

namespace ndprop {

// See Surprises. `scores` is [class][slot, example].
Tensor surprises_of(Tape& tape, const Tensor& scores, bool are_logits);

class Questions {
 public:
  using ByFamily = std::vector<Tensor>;
  // `tables` and `surprises` are by family. Ask one question of it.
  Questions(Tape& tape, const Batch& batch, std::vector<RowTable> tables, ByFamily surprises);

  // These two give a row [example], and run the backward pass for its sum. See Observe for the world.
  Tensor log_probability(const ByFamily& world);
  Tensor entropy();

  ByFamily marginals();
  ByFamily likeliest_world();
  std::vector<ByFamily> draw_worlds(int count, std::uint32_t key);

  // After the question, a row [example] that is infinite where no world of any probability has the evidence.
  const Tensor& losses() const { return losses_; }

 private:
  SlotTable table(std::size_t family) const;
  Tensor cells_of(const ByFamily& values) const;
  Tensor family_from(float* cells, std::size_t family) const;
  // Of each family's surprises; and adds the centres to `sums`, by example.
  ByFamily recentred(bool on_mean, const Tensor& sums) const;
  void add_over_slots(const Tensor& by_column, const Tensor& sums) const;
  Walk walk(Walk op) const;
  ByFamily world_from(const Walk& walked, int draw) const;

  Tape& tape_;
  const Batch& batch_;
  std::vector<RowTable> tables_;
  ByFamily surprises_;
  Tensor losses_;
};

}  // namespace ndprop
