#include "engine/reasoner/chance_degrees.hpp"

#include <algorithm>

namespace ndprop {

LinearMap::Matrix::Matrix(Device& device, std::vector<Entry> entries, bool is_transposed) {
  for (Entry& entry : entries)
    if (is_transposed) std::swap(entry.row, entry.column);
  std::ranges::sort(entries, {}, [](const Entry& entry) { return std::pair(entry.row, entry.column); });
  std::vector<int> own_rows, own_columns;
  std::vector<float> own_values;
  for (const auto [row, column, value] : entries) {
    own_rows.push_back(row);
    own_columns.push_back(column);
    own_values.push_back(value);
  }
  rows = {device, own_rows};
  columns = {device, own_columns};
  values = {device, own_values};
}

SparseProduct LinearMap::Matrix::times(int out_rows, const Tensor& in, const float* from, float* to) const {
  return {out_rows,      in.rows,     static_cast<int>(values.size()),
          in.columns,    rows.data(), columns.data(),
          values.data(), from,        to};
}

LinearMap::LinearMap(Device& device, std::vector<Entry> entries, const std::vector<float>& offsets)
    : forward_(device, entries, false),
      backward_(device, std::move(entries), true),
      offsets_(device, offsets) {}

// Only rounding takes a result out of range, so the gradient ignores the limits.
Tensor LinearMap::operator()(Tape& tape, const Tensor& in) const {
  const Tensor out = tape.zeroed(tape.variable(static_cast<int>(offsets_.size()), in.columns));
  if (forward_.values.size() > 0) {
    tape.run(forward_.times(out.rows, in, in.data, out.data));
    if (in.grad) tape.record(backward_.times(in.rows, out, out.grad, in.grad));
  }
  tape.run(BiasClamp{out.rows, out.columns, offsets_.data(), 0, 1, out.data});
  return out;
}

ChanceDegrees::ChanceDegrees(Device& device, const Task& task) {
  const std::vector<double> nothing_learnt(task.learnt.size());
  for (const std::vector<Chance>& family : task.chances) {
    const int slots = static_cast<int>(family.size()), classes = static_cast<int>(family[0].outcomes.size());
    std::vector<LinearMap::Entry> entries;
    std::vector<float> offsets(family.size() * classes);
    for (int slot = 0; slot < slots; ++slot) {
      const std::vector<double> fixed = degrees_of(family[slot], nothing_learnt);
      for (int c = 0; c < classes; ++c) {
        offsets[c * slots + slot] = static_cast<float>(fixed[c]);
        if (const int learnt = family[slot].outcomes[c].learnt; learnt >= 0)
          entries.insert(entries.end(),
                         {{c * slots + slot, learnt, 1}, {(classes - 1) * slots + slot, learnt, -1}});
      }
    }
    families_.push_back({LinearMap(device, std::move(entries), offsets), classes});
  }
}

std::vector<Tensor> ChanceDegrees::operator()(Tape& tape, const Tensor& learnt) const {
  std::vector<Tensor> all;
  for (const auto& [map, classes] : families_) {
    const Tensor rows = map(tape, learnt);
    all.push_back({rows.data, rows.grad, classes, rows.rows / classes * rows.columns});
  }
  return all;
}

std::vector<double> degrees_of(const Chance& chance, const std::vector<double>& learnt) {
  std::vector<double> degrees;
  double left = 1;
  for (const Chance::Outcome& outcome : chance.outcomes)
    left -= degrees.emplace_back(outcome.learnt >= 0               ? learnt[outcome.learnt]
                                 : outcome.learnt == Chance::kRest ? std::max(left, 0.0)
                                                                   : outcome.probability);
  return degrees;
}

}  // namespace ndprop
