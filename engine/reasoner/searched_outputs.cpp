#include "engine/reasoner/searched_outputs.hpp"

#include "engine/search/most_probable.hpp"
#include "engine/task/cheapest_only.hpp"

namespace ndprop {

HostInputs::HostInputs(const Pass& pass) : pass_(pass) {
  for (const Tensor& input : pass.inputs) values_.push_back(pass.tape.read(input));
}

std::vector<std::vector<double>> HostInputs::of(std::size_t column) const {
  constexpr double kLeastLog = -700;  // that a double holds
  std::vector<std::vector<double>> degrees;
  for (std::size_t f = 0; f < values_.size(); ++f) {
    const std::size_t pitch = pass_.inputs[f].columns;
    for (std::size_t first = column; first < pitch; first += pass_.batch.example_count) {
      std::vector<double>& slot = degrees.emplace_back();
      for (std::size_t i = first; i < values_[f].size(); i += pitch) {
        const double value = values_[f][i];
        slot.push_back(!pass_.has_surprises      ? value
                       : value < kSurpriseOfZero ? std::exp(std::max(1 - value, kLeastLog))
                                                 : 0);
      }
    }
  }
  return degrees;
}

std::optional<LikeliestWorld> search_likeliest_world(const Task& task, const Slice& slice,
                                                     std::span<const Literal> observed,
                                                     const std::vector<std::vector<double>>& degrees,
                                                     const Stop& stop) {
  Program program = slice.rules;
  if (!program.minimize.empty()) keep_cheapest_only(program, slice.slots(task), observed, stop);
  program.assumptions.assign(observed.begin(), observed.end());
  std::vector<Uncertain> readings;
  for (const Slot& slot : slice.whole_slots(task, program))
    readings.push_back({slot, degrees[readings.size()]});
  Ranking best = most_probable(std::move(program), readings, 1, stop);
  if (best.stopped) throw Stopped{};
  if (best.models.empty()) return std::nullopt;
  LikeliestWorld world{std::move(best.models[0].model), {}};
  for (const Uncertain& reading : readings)
    world.classes.push_back(static_cast<int>(std::ranges::find(reading.atoms, reading.chosen(world.model)) -
                                             reading.atoms.begin()));
  return world;
}

SearchedOutputs::SearchedOutputs(const Task& task, std::map<int, Slice> programs, const Stop& stop)
    : ports_{.rules = {}, .names = {}, .predicates = {}, .families = task.families, .groups = task.groups},
      programs_(std::move(programs)),
      stop_(stop) {}

void SearchedOutputs::fill_in(const Pass& pass, const Tensor& outputs) const {
  Device& device = pass.tape.device();
  const std::size_t columns = outputs.columns;
  const std::vector<Placement> places = download(device, pass.batch.placements, columns);
  const HostInputs inputs(pass);
  std::vector<float> rows = pass.tape.read(outputs);
  for (std::size_t column = 0; column < columns; ++column) {
    const auto found = programs_.find(places[column].circuit);
    if (found == programs_.end()) continue;
    const Slice& slice = found->second;
    const std::optional<LikeliestWorld> best =
        search_likeliest_world(ports_, slice, {}, inputs.of(column), stop_);
    std::size_t cell = column;
    for (const Group& group : ports_.groups) {
      for (const Atom atom : group.atoms) {
        const bool holds =
            best && slice.outputs.contains(atom) && best->model[slice.outputs.at(atom).atom] != 0;
        rows[std::exchange(cell, cell + columns)] = holds ? 1 : 0;
      }
    }
    rows[cell] = best ? 0 : 1;
  }
  device.upload(outputs.data, rows.data(), rows.size() * sizeof(float));
}

}  // namespace ndprop
