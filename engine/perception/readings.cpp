#include "engine/perception/readings.hpp"

#include <cmath>

#include "engine/random.hpp"
#include "engine/task/cheapest_only.hpp"
#include "engine/task/own_rules.hpp"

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

Ranking most_probable_models(const Task& task, const std::vector<Atom>& given,
                             std::vector<Uncertain> readings, const RankingRequest& request) {
  const OwnRules* own = task.rules_for(given);
  const Task& posed = own ? own->task() : task;
  Program program = posed.rules;
  for (const Atom atom : own ? own->own_facts(given) : given) program.add_normal(atom, {});
  std::vector<Slot> slots;
  for (const Slot* slot : posed.all_slots()) {
    readings[slots.size()].atoms = *slot;
    slots.push_back(*slot);
  }
  if (request.costs == Costs::kept) try {
      keep_cheapest_only(program, slots, {}, request.stop);
    } catch (const Stopped&) {
      return {.models = {}, .stopped = true};
    }
  for (std::size_t slot = 0; slot < request.world.size(); ++slot)
    program.assumptions.push_back(positive(slots[slot][request.world[slot]]));
  Ranking ranking = most_probable(std::move(program), readings, request.most, request.stop);
  for (ProbableModel& found : ranking.models)
    if (own) found.model = own->shared_model(found.model, task.rules.atoms);
  return ranking;
}

std::vector<std::vector<int>> likeliest_worlds(Device& device, const Task& task, const WorldReasoner& exact,
                                               const InputDegrees& degrees) {
  const std::size_t examples = exact.layout().plan_of.size();
  std::vector<std::vector<int>> worlds(examples);
  HostPasses(device, task, exact, first_integers(examples))
      .run(degrees, [&](Pass pass, std::span<const std::size_t> positions) {
        const NoGrad guard(pass.tape);
        std::vector<Tensor> surprises;
        for (const Tensor& input : pass.inputs) surprises.push_back(surprises_of(pass.tape, input, false));
        pass.inputs = surprises;
        pass.has_surprises = true;
        Questions questions = exact.questions(pass);
        for (const Tensor& family : questions.likeliest_world()) {
          const std::vector<float> classes = pass.tape.read(family);
          for (std::size_t i = 0; i < classes.size(); ++i)
            worlds[positions[i % positions.size()]].push_back(static_cast<int>(classes[i]));
        }
        const std::vector<float> losses = pass.tape.read(questions.losses());
        for (std::size_t i = 0; i < positions.size(); ++i)
          if (std::isinf(losses[i]) || !exact.is_possible(positions[i])) worlds[positions[i]].clear();
      });
  return worlds;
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
