#include "engine/reasoner/searched_outputs.hpp"

#include "engine/search/most_probable.hpp"

namespace ndprop {

SearchedOutputs::SearchedOutputs(const Task& task, std::map<int, Slice> programs, const Stop& stop)
    : ports_{.rules = {}, .names = {}, .predicates = {}, .families = task.families, .groups = task.groups},
      programs_(std::move(programs)),
      stop_(stop) {}

void SearchedOutputs::fill_in(const Pass& pass, const Tensor& outputs) const {
  Device& device = pass.tape.device();
  const std::size_t columns = outputs.columns;
  const std::vector<Placement> places = download(device, pass.batch.placements, columns);
  std::vector<std::vector<float>> scores;
  for (const Tensor& input : pass.inputs) scores.push_back(pass.tape.read(input));
  std::vector<float> rows = pass.tape.read(outputs);
  for (std::size_t column = 0; column < columns; ++column) {
    const auto found = programs_.find(places[column].circuit);
    if (found == programs_.end()) continue;
    const Slice& slice = found->second;
    Program program = slice.rules;
    program.minimize.clear();
    std::vector<Uncertain> readings;
    for (Slot& slot : slice.slots(ports_)) {
      for (Atom& atom : slot) atom = atom == kNoAtom ? program.add_atom() : atom;
      readings.push_back({std::move(slot), {}});
    }
    auto reading = readings.begin();
    for (std::size_t f = 0; f < scores.size(); ++f)
      for (std::size_t slot = 0, slots = ports_.families[f].slots.size(); slot < slots; ++slot, ++reading)
        for (std::size_t c = 0; c < reading->atoms.size(); ++c)
          reading->degrees.push_back(scores[f][(c * slots + slot) * columns + column]);
    const Ranking best = most_probable(std::move(program), readings, 1, stop_);
    if (best.stopped) throw Stopped{};
    std::size_t cell = column;
    for (const Group& group : ports_.groups) {
      for (const Atom atom : group.atoms) {
        const bool holds = !best.models.empty() && slice.outputs.contains(atom) &&
                           best.models[0].model[slice.outputs.at(atom).atom] != 0;
        rows[std::exchange(cell, cell + columns)] = holds ? 1 : 0;
      }
    }
    rows[cell] = best.models.empty() ? 1 : 0;
  }
  device.upload(outputs.data, rows.data(), rows.size() * sizeof(float));
}

}  // namespace ndprop
