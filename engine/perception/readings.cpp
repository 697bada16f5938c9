#include "engine/perception/readings.hpp"

#include "engine/task/cheapest_only.hpp"

namespace ndprop {

std::vector<Uncertain> readings_of(const Task& task, const Predictions& predictions, std::size_t example) {
  std::vector<Uncertain> readings;
  for (std::size_t n = 0; n < task.families.size(); ++n) {
    const Family& family = task.families[n];
    const std::size_t classes = family.classes.size();
    const float* scores = predictions.scores[n].data() + example * family.slots.size() * classes;
    for (const Slot& slot : family.slots) {
      readings.push_back({slot, {scores, scores + classes}});
      scores += classes;
    }
  }
  return readings;
}

Ranking most_probable_models(const Task& task, const Observations& observations, std::size_t example,
                             const std::vector<Uncertain>& readings, Costs costs, std::size_t most,
                             const Stop& stop) {
  Program program = task.rules;
  for (const Atom atom : observations.settings[observations.setting[example]]) program.add_normal(atom, {});
  if (costs == Costs::kept) try {
      std::vector<Slot> slots;
      for (const Slot* slot : task.all_slots()) slots.push_back(*slot);
      keep_cheapest_only(program, slots, {}, stop);
    } catch (const Stopped&) {
      return {.models = {}, .stopped = true};
    }
  return most_probable(std::move(program), readings, most, stop);
}

bool has_labels(const Task& task, const Model& model, std::span<const int> labels) {
  for (std::size_t g = 0; g < labels.size(); ++g) {
    const std::vector<Atom>& atoms = task.groups[g].atoms;
    if (labels[g] == kNoneTrue && model[atoms[0]]) return false;
    if (labels[g] >= 0 && !model[atoms[labels[g]]]) return false;
  }
  return true;
}

}  // namespace ndprop
