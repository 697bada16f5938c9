#pragma once
// The decision step's backward pass. A pack of cells goes through all of it while it is in cache.
#include "kernels/cpu/ops/gru.hpp"

namespace ndprop::cpu::ND_ISA {

// One thread's work on a run of cells. The gates' gradients are 4 × hidden rows: r, z, the recurrent
// part of n, and n. The operands are hidden + 4 rows: the state, the inputs, and 1 for the biases.
// All weight gradients but the head's are entries of operands · gatesᵀ.
class GruGrad {
 public:
  explicit GruGrad(const DecideGrad& op)
      : op_(op),
        hidden_(op.forward.gru.hidden),
        columns_(static_cast<int>(pieces(Size{4} * hidden_, kPanel)) * kPanel) {}

  // Sums are [operand][columns_], then a row for the head.
  Size sum_floats() const { return pieces(Size{operand_rows() + 1} * columns_, 16) * 16; }
  Size worker_floats() const { return Size{operand_rows() + 5 * hidden_ + 1 + kPanel} * kPackWidth; }

  void run(int begin, int end, float* sums, float* scratch) const {
    Vectors *operands = reinterpret_cast<Vectors*>(scratch), *gates = operands + operand_rows(),
            *head = gates + 4 * hidden_;
    memset(sums, 0, sizeof(float) * sum_floats());
    memset(head, 0, sizeof(Vectors) * (hidden_ + 1));
    for (int cell = begin; cell < end; cell += kPackWidth) {
      const int count = lesser(kPackWidth, end - cell);
      through_gates(cell, count, operands, gates, head);
      if (op_.grad_state) to_state(cell, count, gates);
      to_weights(count, operands, gates, reinterpret_cast<Vector*>(head + hidden_ + 1), sums);
    }
    for (int unit = 0; unit <= hidden_; ++unit)
      for (const Vector part : head[unit].part) sums[operand_rows() * columns_ + unit] += sum_elements(part);
  }

  void add_to_weights(const float* sums) const {
    const GruGradient& grad = op_.grad;
    const float *inputs = sums + hidden_ * columns_, *biases = inputs + kGruInputs * columns_,
                *head = biases + columns_;
    for (int row = 0; row < 3 * hidden_; ++row) {
      const int projected = row < 2 * hidden_ ? row : row + hidden_;
      for (int k = 0; k < hidden_; ++k) grad.hidden_weight[row * hidden_ + k] += sums[k * columns_ + row];
      for (int k = 0; k < kGruInputs; ++k)
        grad.input_weight[row * kGruInputs + k] += inputs[k * columns_ + projected];
      grad.hidden_bias[row] += biases[row];
      grad.input_bias[row] += biases[projected];
    }
    for (int unit = 0; unit < hidden_; ++unit) grad.head_weight[unit] += head[unit];
    grad.head_bias[0] += head[hidden_];
  }

 private:
  int operand_rows() const { return hidden_ + kGruInputs + 1; }

  // Cells past `count` get no gradient, so they add nothing to any sum.
  void through_gates(int cell, int count, Vectors* operands, Vectors* gates, Vectors* head) const {
    const DecideGrad op = op_;
    const Gru& gru = op.forward.gru;
    const int hidden = hidden_;
    pack_state(op.forward, cell, count, operands);
    const Vectors truth = load_pack(op.forward.truth + cell, count),
                  falsity = load_pack(op.forward.falsity + cell, count),
                  from_head = load_pack(op.grad_logit + cell, count);
    const Triple<Vectors> x{truth, falsity, undecided(op.forward.logic, truth, falsity)};
    operands[hidden] = x.first;
    operands[hidden + 1] = x.second;
    operands[hidden + 2] = x.third;
    operands[hidden + 3] = splat<Vectors>(1.0F);
    head[hidden] = head[hidden] + from_head;
    Triple<Vectors> grad_x{};
    for (int unit = 0; unit < hidden; ++unit) {
      const Size at = Size{unit} * op.forward.cells + cell;
      prefetch_pack(op.forward.state + at + kPackWidth);
      prefetch_pack(op.grad_next_state + at);
      if (op.grad_state) prefetch_pack(op.grad_state + at);
      const Triple<Vectors> recurrent = recurrent_rows(gru, unit, operands);
      const GruUnit<Vectors> own(gru, unit, x, recurrent);
      const Vectors grad_next = load_pack(op.grad_next_state + at, count) + from_head * gru.head_weight[unit];
      const Triple<Vectors> grad = own.grad(operands[unit], recurrent.third, grad_next);
      head[unit] = head[unit] + from_head * own.next(operands[unit]);
      if (op.grad_state) accumulate_pack(op.grad_state + at, grad_next * own.update, count);
      gates[unit] = grad.first;
      gates[hidden + unit] = grad.second;
      gates[2 * hidden + unit] = grad.third * own.reset;
      gates[3 * hidden + unit] = grad.third;
      add_input_grad(gru, unit, grad, grad_x);
    }
    const Pair<Vectors> through = undecided_grad(op.forward.logic, truth, falsity, grad_x.third);
    if (op.grad_truth) accumulate_pack(op.grad_truth + cell, grad_x.first + through.a, count);
    if (op.grad_falsity) accumulate_pack(op.grad_falsity + cell, grad_x.second + through.b, count);
  }

  void to_state(int cell, int count, const Vectors* gates) const {
    multiply_panel<kPacked>(
        {op_.forward.gru.hidden_weight, 1, hidden_}, nullptr, 0, hidden_,
        reinterpret_cast<const Vector*>(gates), 3 * hidden_,
        [to = op_.grad_state + cell, cells = Size{op_.forward.cells}, count](int unit, int i, Vector v)
            ND_INLINE_LAMBDA {
              accumulate_some(to + unit * cells + i * kVectorWidth, v, count - i * kVectorWidth);
            });
  }

  void to_weights(int count, const Vectors* operands, const Vectors* gates, Vector* panel,
                  float* sums) const {
    for (int first = 0; first < 4 * hidden_; first += kPanel) {
      pack_transposed(panel, reinterpret_cast<const float*>(gates + first), kPackWidth, 4 * hidden_ - first,
                      kPackWidth);
      multiply_panel<2>({reinterpret_cast<const float*>(operands), kPackWidth, 1}, nullptr,
                        first < 3 * hidden_ ? 0 : hidden_, operand_rows(), panel, count,
                        [to = sums + first, columns = columns_](int row, int i, Vector v)
                            ND_INLINE_LAMBDA { accumulate(to + row * columns + i * kVectorWidth, v); });
    }
  }

  DecideGrad op_;
  int hidden_, columns_;
};

inline void launch(Workers& workers, const DecideGrad& op) {
  constexpr int kMostRuns = 64;
  const int cells = op.forward.cells, hidden = op.forward.gru.hidden;
  if (cells == 0) return;
  if (op.forward.next_falsity) launch(workers, op.update);
  const GruGrad pass(op);
  const Size length = greater(Size{2}, pieces(cells, Size{kMostRuns} * kPackWidth)) * kPackWidth;
  const Size runs = pieces(cells, length), floats = pass.sum_floats();
  float* sums = workers.scratch(floats * runs + pass.worker_floats() * workers.count());
  for_each(workers, runs, Size{cells} * hidden * (5 * hidden + 60) / kVectorWidth, false,
           [&](Size run, int worker) {
             pass.run(static_cast<int>(run * length),
                      static_cast<int>(lesser((run + 1) * length, Size{cells})), sums + floats * run,
                      sums + floats * runs + pass.worker_floats() * worker);
           });
  launch(workers, AddRows{static_cast<int>(runs) - 1, static_cast<int>(floats), floats, sums + floats, sums});
  pass.add_to_weights(sums);
}

}  // namespace ndprop::cpu::ND_ISA
