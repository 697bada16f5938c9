#include "engine/reasoner/ports.hpp"

namespace ndprop {
namespace {

// Turns a table by the task's atoms into one by the plans' atoms.
template <class T>
std::vector<T> per_plan_atom(const std::vector<Atom>& atoms, const std::vector<T>& by_task_atom, T hidden,
                             T violation) {
  std::vector<T> table;
  table.reserve(atoms.size());
  for (const Atom atom : atoms)
    table.push_back(atom == kViolation ? violation : atom >= kFirstSwitch ? hidden : by_task_atom[atom]);
  return table;
}

}  // namespace

Ports::Ports(Device& device, const Task& task, const std::vector<Atom>& atoms) {
  std::vector<int> among_all(task.rules.atoms, Facts::kNoRow);
  int all_rows = 0;
  for (const Family& family : task.families) {
    std::vector<int> row_of(task.rules.atoms, Facts::kNoRow);
    int rows = 0;
    for (std::size_t c = 0; c < family.classes.size(); ++c) {
      for (const Slot& slot : family.slots) {
        row_of[slot[c]] = rows++;
        among_all[slot[c]] = all_rows++;
      }
    }
    std::vector<int> sources = per_plan_atom(atoms, row_of, Facts::kNoRow, Facts::kNoRow);
    // The switches go with the first family.
    for (std::size_t i = 0; i < atoms.size() && inputs_.empty(); ++i)
      if (atoms[i] >= kFirstSwitch && atoms[i] < kViolation)
        sources[i] = Facts::switch_for(static_cast<int>(atoms[i] - kFirstSwitch));
    inputs_.push_back({{device, sources}, rows});
  }
  input_rows_ = Buffer<int>(device, per_plan_atom(atoms, among_all, Facts::kNoRow, Facts::kNoRow));

  std::vector<int> row_of(task.rules.atoms, Facts::kNoRow);
  std::vector<Member> member_of(task.rules.atoms);
  const int groups = static_cast<int>(task.groups.size());
  int rows = 0;
  for (int group = 0; group < groups; ++group) {
    int value = 0;
    for (const Atom atom : task.groups[group].atoms) {
      member_of[atom] = {group, value++};
      row_of[atom] = rows++;
    }
  }
  outputs_ = {{device, per_plan_atom(atoms, row_of, Facts::kNoRow, rows)}, rows + 1};
  members_ = Buffer<Member>(device, per_plan_atom<Member>(atoms, member_of, {}, {groups, 0}));
}

Tensor Ports::facts(const Pass& pass) const {
  if (pass.inputs.size() != inputs_.size())
    throw Error(concat("the task has ", inputs_.size(), " families of inputs, not ", pass.inputs.size()),
                Error::Kind::internal);
  const Tensor facts = pass.tape.zeroed(pass.tape.variable(1, pass.batch.cells));
  for (std::size_t family = 0; family < inputs_.size(); ++family)
    add_facts(pass.tape, pass.batch, {inputs_[family].row_of.data(), inputs_[family].rows},
              pass.inputs[family], facts);
  return facts;
}

std::vector<RowTable> Ports::input_tables() const {
  std::vector<RowTable> tables;
  for (const Table& table : inputs_) tables.push_back({table.row_of.data(), table.rows});
  return tables;
}

Tensor Ports::outputs(const Pass& pass, const Tensor& cells) const {
  return gather_rows(pass.tape, pass.batch, {outputs_.row_of.data(), outputs_.rows}, cells);
}

std::vector<int> labels_with_violation(const Observations& observations) {
  std::vector<int> rows;
  for (std::size_t example = 0; example < observations.size(); ++example) {
    const std::span<const int> labels = observations.labels_of(example);
    rows.insert(rows.end(), labels.begin(), labels.end());
    rows.push_back(kNoneTrue);
  }
  return rows;
}

}  // namespace ndprop
